"""A real venue's folder after two days, whose small logs have rolled on each."""

import json
import shutil
from contextlib import closing, contextmanager
from datetime import timedelta

from tests.support import small_venue
from tests.support.fix_member import FixMember
from tests.support.operator import Operator
from tests.support.shorthand import buy, cancel, sell
from tests.support.waiting import kill_all, wait_until
from vorvel_hft.cli.report import report
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.venue.launch import launch

SEGMENT_BYTES = 1 << 20
FIRST_DAY, SECOND_DAY = "2026-03-02", "2026-03-03"


def write_config(folder, **tables):
    usual = {
        "durability": {"sync_interval_ms": 10, "log_buffer_bytes": 1 << 20},
        "gateways": [{"name": "main", "fix": {"port": 0}}],
        "supervision": {},
    }
    return small_venue.write_config(folder, idle="block", **usual | tables)


@contextmanager
def running(folder, **tables):
    with launch(write_config(folder, **tables)) as venue, Operator(venue) as operator:
        yield venue, operator


def write_history(folder):
    """Each day has a trade at 99.5, then enough refusals to roll both logs. The second ends with kill -9."""
    data = folder / "data"
    with running(folder) as (venue, operator):
        _trade(operator, 10)
        with closing(FixMember("MAKER1")) as fix:
            fix.log_on(venue.endpoints.gateways[0].fix)
    registry = json.loads((data / "registry.json").read_text())
    registry["clock"]["ahead_ns"] += timedelta(1) // timedelta(microseconds=1) * 1000
    (data / "registry.json").write_text(json.dumps(registry))
    with running(folder) as (venue, operator):
        _trade(operator, 20)
        operator.says(buy("rests", price=99))
        operator.do("suspend", isin=small_venue.SHARE)
        wait_until(lambda: all(_is_synced(data, kind) for kind in ("journal", "events")))
        kill_all(venue)
    (data / "endpoints.json").unlink(missing_ok=True)


def _trade(operator, qty):
    operator.says(buy("bought", qty, "99.5"))
    operator.says(sell("sold", qty, "99.5"), session="BROKER2")
    for _ in range(165):
        operator.member("SPECIALIST1").ask(*[cancel("none")] * 100)


def _is_synced(data, kind):
    folder = ShardFolder(data, 0, SEGMENT_BYTES)
    return folder.segments(kind).read_mark() == folder.log(kind).reach(0)


def copy_of(source, target):
    return shutil.copytree(source / "data", target / "data", ignore=shutil.ignore_patterns("*.sock"))


def report_rows(data, name, *options):
    output = data.with_name("report.json")
    report([name, str(data), "--output", str(output), *options])
    return json.loads(output.read_text())
