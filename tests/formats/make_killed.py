"""Stores the folder that a release leaves after kill -9: python -m tests.formats.make_killed VORVEL RELEASE

VORVEL is that release's own command. killed-0.2.0.tar.xz came from a build of commit 0fbd639, and is never
made again. The venue syncs once a minute, so all that follows its snapshot is past the logs' `synced` marks.
Its processes are frozen and then killed, and the folder is packed as it lies, with what the members knew.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import closing

from tests.formats.make import FINDINGS, pack
from tests.support import small_venue
from tests.support.fix_member import FixMember
from tests.support.operator import Operator
from tests.support.shorthand import BOND, SHARE, buy, quote, sell
from tests.support.stored_formats import RESUMED_AT, archive_of
from tests.support.waiting import is_running, kill_all, metric, wait_until
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.launch import RunningVenue


def findings(operator):
    return {
        "orders": [operator.show("show_orders", member=one["member"]) for one in small_venue.MEMBERS],
        "trades": operator.show("show_trades"),
        "history": operator.show("show_history"),
    }


def trade(venue, operator, fix):
    """BROKER2 speaks FIX. Neither it nor MAKER1 reads the last of its fills."""
    operator.says(quote(BOND), session="MAKER1")
    operator.says(buy("lifts"), buy("rests", price=99), buy("share", 20, "9.9", SHARE))
    fix.log_on(venue.endpoints.gateways[0].fix, "|141=Y")
    fix.order(small_venue.SHARE, 2, 50, "10.2", id="offer")
    operator.do("snapshot")
    wait_until(lambda: metric(venue, "vorvel_shard_snapshots_total") == 2)

    operator.do("suspend", isin=small_venue.CERTIFICATE)
    fix.order(small_venue.SHARE, 2, 5, "9.9", id="hits")
    fix.rest()
    maker = operator.member("MAKER1")
    operator.says(buy("takes", 30, "10.2", SHARE), sell("tail", 7, "99.9"), buy("late", price=98))
    # A report waits until surveillance has committed, which leaves the trades in its WAL.
    subprocess.run([sys.argv[1], "report", "trades", venue.config.venue.data_dir], check=True)
    return findings(operator) | {
        "sessions": {one.name: one.resumption() for one in (operator.member("BROKER1"), maker)},
        "fix": [fix.next_out, fix.next_in],
    }


def main():
    with small_venue.short_folder() as folder, tempfile.TemporaryFile() as errors:
        path = small_venue.write_config(
            folder,
            shards=2,
            idle="block",
            gateways=[{"name": "main", "fix": {"port": 0, "ids_max": 4096}}],
            durability={"sync_interval_ms": 60_000},
            supervision={},
            venue={"clock_start": RESUMED_AT.replace(minute=0)},
        )
        process = subprocess.Popen(
            [sys.argv[1], "run", path], stdout=subprocess.PIPE, stderr=errors, cwd=folder
        )
        venue = RunningVenue(load_config(path), process, errors)
        try:
            venue.await_ready()
            with Operator(venue) as operator, closing(FixMember("BROKER2")) as fix:
                known = trade(venue, operator, fix)
                os.kill(service := venue.endpoints.services["supervision"], signal.SIGSTOP)
                kill_all(venue)
                wait_until(lambda: not is_running(service))
        finally:
            venue.stop()
        (folder / FINDINGS).write_text(json.dumps(known))
        pack(folder, archive_of(f"killed-{sys.argv[2]}"))


if __name__ == "__main__":
    main()
