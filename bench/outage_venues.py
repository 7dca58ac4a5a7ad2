"""The venues of a run with outages: it starts them, kills their processes, and starts them again."""

import os
import secrets
import signal
import tempfile
import time
from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import msgspec

from bench.flow import Flow
from bench.hosts import pair_of, split_hosts
from bench.live_venue import host_of, venue_tables, write_tables
from bench.market import member, share_for
from bench.resuming_member import OUTAGE_MAX_S
from vorvel_hft.admin.client import NoVenue, ask
from vorvel_hft.admin.protocol import Status
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.venue.launch import RunningVenue, launch
from vorvel_hft.wire.messages import Side

MEMBER = "BROKER"
Book = list[list[tuple[int, int, int, str, int | None]]]  # each side's entries, in their priority order


class OutageVenues:
    """The gateway and the shard have a process each, so that either can die alone."""

    def __init__(self, flow: Flow, via: str, paired: bool = False) -> None:
        self.password = secrets.token_hex(16)
        self._tables = venue_tables(
            [member(MEMBER, flow.live_orders_max())], [share_for(flow)], self.password
        )
        self._tables["threads"] = [
            {"name": "gateway", "gateways": ["main"]},
            {"name": "shard", "shards": [0]},
        ]
        self._via, self._paired = via, paired
        self._resources = ExitStack()
        self._gateways: RunningVenue | None = None  # a host of their own
        self._standby: RunningVenue | None = None

    def __enter__(self) -> Self:
        with ExitStack() as self._resources:
            folder = Path(self._resources.enter_context(tempfile.TemporaryDirectory(prefix="vorvel-bench-")))
            if self._paired:
                primary, standby = pair_of(self._tables)
                self._shards = self._resources.enter_context(
                    launch(write_tables(folder / "a", primary), wait=False)
                )
                self._standby = self._launch(write_tables(folder / "b", standby))
                self._shards.await_ready()
            elif self._via == "aeron":
                shards, gateways = split_hosts(self._tables)
                shards["threads"] = self._tables["threads"][1:]
                self._shards = self._launch(write_tables(folder / "shards", shards))
                self._gateways = self._launch(write_tables(folder / "gateways", gateways))
            else:
                self._shards = self._launch(write_tables(folder, self._tables))
            self._resources = self._resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def addresses(self) -> list[str]:
        return [venue.address for venue in (self._gateways or self._shards, self._standby) if venue]

    def shards_supervisor(self) -> int:
        return self._shards.pid

    def shard_heartbeat_age_ns(self) -> int:
        """A thread's first beat comes when it has recovered."""
        host = host_of(self._shards)
        return host.now() - int(host.counters("process", "shard")[slot_of("heartbeat")])

    def kill(self, victim: str, wait: bool = True) -> int:
        """The victim is gateway, shard, or all: the shards' supervisor, whose children die with it."""
        venue = (victim == "gateway" and self._gateways) or self._shards
        workers = venue.refresh().workers
        pid = venue.pid if victim == "all" else workers.get(victim) or workers["gateways"]
        os.kill(pid, signal.SIGKILL)
        if victim == "all":
            venue.stop()
            self._shards = self._launch(venue.config.path)
        elif wait:
            self.await_open({pid}, venue)
        return pid

    def await_open(self, dead: Collection[int], venue: RunningVenue | None = None) -> None:
        """Until the supervisor has replaced those processes."""
        own = venue or self._shards
        self._await(lambda: not set(dead) & set(own.refresh().workers.values()), "open again")

    def await_standby(self) -> None:
        if standby := self._standby:
            self._await(lambda: _ask(standby, "show_standby")["whole"], "bring its standby up to date")

    def fail_over(self) -> int:
        """Gives the time at which the promotion was asked for."""
        assert self._standby
        self._shards.process.kill()
        self._shards.process.wait()
        self._shards, self._standby = self._standby, None
        asked_ns = time.monotonic_ns()
        _ask(self._shards, "promote", why="the primary was killed")
        return asked_ns

    def final_book(self) -> Book:
        """It stops the venue, and reads the snapshot which that leaves."""
        if status := self._shards.stop():
            raise UserError(f"the venue ended with status {status}\n{self._shards.stderr}".strip())
        config = self._shards.config
        folder = ShardFolder(Path(config.venue.data_dir), 0, config.venue.segment_bytes)
        engine = folder.restore(lambda: Engine(**msgspec.structs.asdict(config.capacity))).engine
        return [engine.book(1, side) for side in Side]

    def _await(self, condition: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + OUTAGE_MAX_S
        while time.monotonic() < deadline and self._shards.process.poll() is None:
            with suppress(FileNotFoundError, NoVenue):
                if condition():
                    return
            time.sleep(0.005)
        raise UserError(f"the venue did not {what}\n{self._shards.stderr}".strip())

    def _launch(self, path: Path) -> RunningVenue:
        return self._resources.enter_context(launch(path))


def _ask(venue: RunningVenue, op: str, **fields: str) -> Any:
    reply = ask(venue.refresh().admin, {"op": op, **fields})
    if reply.status != Status.DONE:
        raise UserError(f"{op}: {reply.error}")
    return msgspec.json.decode(reply.answer)
