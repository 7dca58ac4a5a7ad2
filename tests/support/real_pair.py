"""A real pair on loopback, with an operator's words to drive it."""

import os
import signal
from contextlib import ExitStack
from pathlib import Path

import msgspec

from bench.hosts import free_channel, free_port
from tests.support.small_venue import PASSWORD, write_config
from tests.support.waiting import is_running, metric, wait_until
from vorvel_hft.admin import client
from vorvel_hft.client import Client
from vorvel_hft.venue.folders.endpoints import read_endpoints
from vorvel_hft.venue.launch import launch

WAIT_S = 60


class Host:
    """Its gateway keeps its port from one start to the next."""

    def __init__(self, folder, stack):
        self.folder, self.data, self._stack = folder, folder / "data", stack
        self.channel = free_channel()
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"

    def configure(
        self, first_role, peer, level="replica", lease_ms=600_000, timeout_ms=30_000, gateway=None, **tables
    ):
        self.config = write_config(
            self.folder,
            gateways=[{"name": "main", "port": self.port} | (gateway or {})],
            durability={"level": level} | tables.pop("durability", {}),
            aeron={"name": self.folder.name, "channel": self.channel, "timeout_ms": timeout_ms},
            standby={
                "first_role": first_role,
                "peer": {"name": peer.folder.name, "channel": peer.channel},
                "lease_ms": lease_ms,
            },
            logs={"level": "info"},
            **tables,
        )

    def start(self):
        self.venue = self._stack.enter_context(launch(self.config, wait=False))

    def stop(self):
        assert self.venue.stop() == 0, self.venue.stderr

    def pids(self):
        endpoints = read_endpoints(self.data)
        return [endpoints.pid, *endpoints.workers.values(), *endpoints.services.values()]

    def signal(self, number):
        for pid in self.pids():
            os.kill(pid, number)

    def kill(self):
        pids = self.pids()
        for pid in pids:  # or one might see its supervisor go, and log its members out before it is killed
            os.kill(pid, signal.SIGSTOP)
        os.kill(self.venue.pid, signal.SIGKILL)  # its processes go with it
        wait_until(lambda: not any(map(is_running, pids)))
        self.venue.stop()

    def ask(self, op, **fields):
        """The reply, or None while the host has no admin socket."""
        signed = {} if op.startswith("show") or op == "status" else {"why": "a test"}
        try:
            return client.ask(read_endpoints(self.data).admin, {"op": op, **signed, **fields})
        except (FileNotFoundError, client.NoVenue):
            return None

    def do(self, op, **fields):
        reply = self.ask(op, **fields)
        assert reply.status == "done", reply.error
        return msgspec.json.decode(reply.answer)

    def refusal(self, op, **fields):
        reply = self.ask(op, **fields)
        assert reply.status in ("refused", "busy"), reply
        return reply.error

    def until(self, condition=lambda _: True, **expected):
        """Gives its status, once that has these values."""
        seen = {}

        def holds():
            assert self.venue.process.poll() is None, self.venue.stderr
            reply = self.ask("show_standby")
            seen.update(msgspec.json.decode(reply.answer) if reply and reply.status == "done" else {})
            return reply and reply.status == "done" and expected.items() <= seen.items() and condition(seen)

        try:
            wait_until(holds, WAIT_S)
        except AssertionError as error:
            raise AssertionError(f"{self.folder.name} is {seen}\n{self.venue.stderr}") from error
        return seen

    def journal_bytes(self):
        self.venue.refresh()
        return metric(self.venue, "vorvel_shard_journal_bytes")

    def await_open(self):
        wait_until(lambda: (reply := self.ask("status")) and reply.status == "done", WAIT_S)
        self.venue.refresh()


class Pair(ExitStack):
    def __init__(self, folder, **terms):
        super().__init__()
        self.a, self.b = Host(Path(folder, "a"), self), Host(Path(folder, "b"), self)
        self.a.configure("primary", self.b, **terms)
        self.b.configure("standby", self.a, **terms)

    def start(self):
        self.a.start()
        self.b.start()
        self.b.until(following=True)
        self.a.await_open()

    def connect(self, session, **options):
        addresses = [self.a.address, self.b.address]
        return self.enter_context(Client.connect(addresses, session, PASSWORD, timeout_s=WAIT_S, **options))
