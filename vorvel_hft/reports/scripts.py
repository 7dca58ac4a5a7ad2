"""Runs a scenario, and gives what reports read of it."""

from collections.abc import Callable, Iterable
from pathlib import Path

from vorvel_hft.scenario.reader import read_script
from vorvel_hft.scenario.runner import run_through
from vorvel_hft.scenario.simulated_environment import MemoryStore
from vorvel_hft.surveillance.database import Database
from vorvel_hft.surveillance.follower import Follower
from vorvel_hft.surveillance.memory_logs import MemoryLogs
from vorvel_hft.surveillance.report_data import ReportData
from vorvel_hft.surveillance.settings import SupervisionSettings


def report_data_of_script(
    lines: Iterable[str],
    settings: SupervisionSettings | None = None,
    folder: Path = Path(),
    warn: Callable[[str], object] = lambda text: None,
) -> ReportData:
    """As of its last line. Raises ScriptError if a line cannot be read."""
    script = read_script(lines, folder)
    for warning in script.warnings.values():
        warn(warning)
    if script.error:
        raise script.error
    if not script.commands:
        return ReportData(Database.temporary(), MemoryLogs(MemoryStore(), [], []), now=0)
    venue = run_through(script)
    logs = MemoryLogs(venue.ledger, [venue.shard.log], [venue.shard.commands])
    follower = Follower(logs, Database.temporary(), settings or SupervisionSettings())
    follower.catch_up()
    return ReportData(
        follower.database, logs, venue.shard.now, lambda ref: ref and venue.directory.entry_id(ref)
    )
