"""One venue as two hosts on the loopback: shards and gateways, or a pair, with Aeron's UDP between."""

import secrets
import socket
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

Tables = dict[str, Any]

_TIMEOUT_MS = 10_000  # both hosts and the client share the cores, so any of them can be held up
_PORTS = range(20_000, 32_000)
_given_ports: set[int] = set()


def free_port(kind: socket.SocketKind = socket.SOCK_STREAM) -> int:
    """Below those that the kernel hands out, so that no other socket takes it before or between its uses."""
    while True:
        with socket.socket(type=kind) as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port := secrets.choice(_PORTS)))
            if port not in _given_ports:
                _given_ports.add(port)
                return port


def free_channel() -> str:
    return f"aeron:udp?endpoint=127.0.0.1:{free_port(socket.SOCK_DGRAM)}"


def split_hosts(tables: Mapping[str, Any]) -> tuple[Tables, Tables]:
    """The tables of the shards' host and of the gateway host, each for a folder of its own.

    No thread spins or is pinned, since the drivers and the links need the cores too.
    """
    core, edge = ({"name": name, "channel": free_channel()} for name in ("core", "edge"))
    names = [gateway["name"] for gateway in tables["gateways"]]
    patience = {"timeout_ms": _TIMEOUT_MS}
    shards = {key: table for key, table in tables.items() if key != "threads"}
    shards |= {"gateways": [], "aeron": core | patience | {"gateway_hosts": [edge | {"gateways": names}]}}
    return shards, {"gateways": tables["gateways"], "aeron": edge | patience | {"shard_hosts": [core]}}


def pair_of(tables: Tables) -> tuple[Tables, Tables]:
    """The tables of a primary and of its standby, at level replica."""
    a, b = ({"name": name, "channel": free_channel()} for name in "ab")
    tables = tables | {"durability": {"level": "replica"}}
    return (
        tables | {"aeron": a, "standby": {"first_role": "primary", "peer": b}},
        tables | {"aeron": b, "standby": {"first_role": "standby", "peer": a}},
    )
