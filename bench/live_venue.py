"""A real venue on one core, and compiled clients on another."""

import os
import secrets
import socket
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from decimal import Decimal
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from bench._loops import Link
from bench.hosts import pair_of, split_hosts
from bench.market import CLOCK_START, capacity_for
from vorvel_hft.client._pipe import MemberPipe
from vorvel_hft.errors import UserError
from vorvel_hft.operations.ports import Access
from vorvel_hft.reference import Instrument, MarketSettings
from vorvel_hft.reference.data import MemberSettings
from vorvel_hft.venue.config import hash_password, render_config
from vorvel_hft.venue.config.planning import make_plan
from vorvel_hft.venue.folders.data_folder import REGISTRY_FILE
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.venue.launch import RunningVenue, launch
from vorvel_hft.wire import codec, messages

WINDOW = 4096
_HEARTBEAT_MS = 60_000  # the longest, since a link sends none
_LOGIN_TIMEOUT_S = 30

Tables = Mapping[str, Any]
# The benchmarks' venue is bare: a gateway and a shard, with its log buffers in shared memory.
WHOLE: Tables = {  # every service that `vorvel init` turns on
    "gateways": [{"name": "main", "port": 0, "socket": "gateway.sock", "fix": {"port": 0}}],
    "feed": {"port": 0, "socket": "feed.sock"},
    "supervision": {},
    "web": {"port": 0},
}
BUFFER_IN_DATA_FOLDER: Tables = {"durability": {"log_buffer": "data_folder"}}


class Cores(NamedTuple):
    client: int
    server: int


def choose_cores() -> Cores:
    """The last two that this process may use, since the first ones take most of a host's interrupts."""
    allowed = sorted(os.sched_getaffinity(0))
    if len(allowed) < 2:
        raise UserError("this benchmark needs two cores, one for the venue and one for its client")
    return Cores(*allowed[-2:])


@contextmanager
def pinned(core: int) -> Iterator[None]:
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def settle(pause_s: float) -> None:
    """What the last venue left behind must not count against the next server.

    Two seconds after memory is freed, a virtual machine gives it back to its host, and stalls meanwhile.
    """
    time.sleep(pause_s)


class LiveVenue:
    def __init__(self, venue: RunningVenue, password: str, resources: ExitStack) -> None:
        self.venue = venue
        self.password = password
        self._resources = resources

    def log_in(self, member: str, via: str) -> Link:
        connection = self._resources.enter_context(self._connect(via))
        login = messages.LoginRequest(session_name=member, password=self.password, heartbeat_ms=_HEARTBEAT_MS)
        connection.sendall(login.encode())
        data, pipe = b"", None
        while not (length := codec.frame_length(data)):
            more, descriptors, _, _ = socket.recv_fds(connection, codec.FRAME_BYTES_MAX, 1)
            if not more:
                raise ConnectionError("the venue closed the connection at the login")
            data += more
            for descriptor in descriptors:
                pipe = MemberPipe(descriptor)
                os.close(descriptor)
        answer = codec.decode(data[:length], messages.TEMPLATES)
        if not isinstance(answer, messages.LoginResponse):
            raise ConnectionError(f"the venue refused the login: {answer}")
        return Link(connection, pipe, answer.window)

    def host(self) -> SharedMemory:
        """The running venue's clock, logs and counters."""
        return host_of(self.venue)

    def _connect(self, via: str) -> socket.socket:
        if via != "shm":
            host, _, port = self.venue.address.rpartition(":")
            connection = socket.create_connection((host, int(port)), _LOGIN_TIMEOUT_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        else:
            connection = socket.socket(socket.AF_UNIX)
            connection.settimeout(_LOGIN_TIMEOUT_S)
            connection.connect(str(self.venue.socket))
        return connection


def host_of(venue: RunningVenue) -> SharedMemory:
    config = venue.config
    registry = msgspec.json.decode(Path(config.venue.data_dir, REGISTRY_FILE).read_bytes(), type=Registry)
    return SharedMemory(make_plan(config, registry, Access(sessions=(), rates={}, session_members={})))


def venue_tables(
    members: list[MemberSettings],
    instruments: list[Instrument],
    password: str,
    market: MarketSettings | None = None,
) -> dict[str, Any]:
    """Each member has one session of its own name. Sessions and instruments are numbered from 1 as given."""
    session = {"password_hash": hash_password(password, cheap=True), "window": WINDOW}
    tables = {
        "venue": {"data_dir": "data", "clock_start": CLOCK_START.isoformat()},
        "capacity": capacity_for(members, instruments),
        "market": market,
        "durability": {"log_buffer": "shared_memory"},
        "gateways": [{"name": "main", "port": 0, "socket": "gateway.sock"}],
        "members": members,
        "sessions": [{"name": each.member, "member": each.member} | session for each in members],
        "instruments": instruments,
    }
    return dict(msgspec.to_builtins(tables, builtin_types=[Decimal]))


def write_tables(folder: Path, tables: dict[str, Any]) -> Path:
    folder.mkdir(exist_ok=True)
    path = folder / "venue.toml"
    path.write_text(render_config(tables), encoding="utf-8")
    return path


@contextmanager
def running_venue(
    members: list[MemberSettings],
    instruments: list[Instrument],
    market: MarketSettings | None = None,
    more: Tables | None = None,
    two_hosts: bool = False,
    paired: bool = False,
) -> Iterator[LiveVenue]:
    """Meanwhile the caller is pinned to the client's core. `more` is laid over the configuration's tables."""
    cores = choose_cores()
    password = secrets.token_hex(16)
    tables = venue_tables(members, instruments, password, market)
    tables["threads"] = [
        {"name": "main", "gateways": ["main"], "shards": [0], "core": cores.server, "idle": "spin"}
    ]
    for name, table in (more or {}).items():
        tables[name] = (tables.get(name) or {}) | table if isinstance(table, dict) else table
    with tempfile.TemporaryDirectory(prefix="vorvel-bench-") as folder, ExitStack() as hosts:
        if two_hosts:
            shards, tables = split_hosts(tables)
            hosts.enter_context(launch(write_tables(Path(folder, "shards"), shards)))
        elif paired:  # no thread spins, since the two hosts and their links share the cores
            tables, standby = pair_of(tables | {"threads": None})
            hosts.enter_context(launch(write_tables(Path(folder, "standby"), standby), wait=False))
        venue = hosts.enter_context(launch(write_tables(Path(folder), tables)))
        if page := venue.endpoints.addresses.get("web.http"):  # the last service to finish its start
            with closing(HTTPConnection(page, timeout=_LOGIN_TIMEOUT_S)) as visitor:
                visitor.request("HEAD", "/")
                visitor.getresponse()
        try:
            with pinned(cores.client), ExitStack() as resources:
                yield LiveVenue(venue, password, resources)
        except ConnectionError as error:
            venue.stop()
            raise UserError(f"{error}\n{venue.stderr}".strip()) from None
        if status := venue.stop():
            raise UserError(f"the venue ended with status {status}\n{venue.stderr}".strip())
