"""`vorvel doctor`: works out what a configuration needs of the host, and prints the findings."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from vorvel_hft.cli.output import writing
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.doctor import Finding, Machine, Needs, examine
from vorvel_hft.reference.files.faults import printable
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.ipc.shared_memory import ring_need


def doctor(config_path: Path | None, format: str) -> int:
    """Returns the exit status: 1 if the venue could not run here."""
    if format not in ("table", "json"):
        raise UserError(f'--format: there is no "{format}"; give table or json')
    findings = examine(_needs(config_path) if config_path else Needs(), Machine())
    with writing("the output"):
        print(*_lines(findings, format), sep="\n")
    return any(finding.grade == "fault" for finding in findings)


def _lines(findings: Sequence[Finding], format: str) -> Iterator[str]:
    if format == "json":
        yield json.dumps([finding._asdict() for finding in findings], indent=2)
        return
    for finding in findings:
        yield f"{finding.grade:8} {finding.check:14} {printable(finding.found)}"
        if finding.mend:
            yield f"{'':23} mend: {finding.mend}"


def _needs(config_path: Path) -> Needs:
    config = load_config(config_path)
    rings_bytes = 2 * config.venue.shards * ring_need(session.window for session in config.sessions)
    placed = [*config.threads, config.feed, config.standby]
    return Needs(
        threads=len(config.threads) or config.venue.shards,
        pinned={one.core for one in placed if one and one.core is not None},
        data_dir=Path(config.venue.data_dir),
        run_dir=Path(config.venue.run_dir).resolve(),
        shared_bytes=Needs.shared_bytes + rings_bytes,
        lock_memory=config.venue.lock_memory,
        aeron=config.aeron is not None,
    )
