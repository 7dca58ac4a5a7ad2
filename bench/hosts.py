"""One venue as two hosts on the loopback: shards and gateways, or a pair, with Aeron's UDP between."""

import socket
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

Tables = dict[str, Any]

_TIMEOUT_MS = 10_000  # both hosts and the client share the cores, so any of them can be held up


def free_channels(count: int) -> list[str]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [f"aeron:udp?endpoint=127.0.0.1:{probe.getsockname()[1]}" for probe in probes]


def split_hosts(tables: Mapping[str, Any]) -> tuple[Tables, Tables]:
    """The tables of the shards' host and of the gateway host, each for a folder of its own.

    No thread spins or is pinned, since the drivers and the links need the cores too.
    """
    core, edge = (
        {"name": name, "channel": channel}
        for name, channel in zip(("core", "edge"), free_channels(2), strict=True)
    )
    names = [gateway["name"] for gateway in tables["gateways"]]
    patience = {"timeout_ms": _TIMEOUT_MS}
    shards = {key: table for key, table in tables.items() if key != "threads"}
    shards |= {"gateways": [], "aeron": core | patience | {"gateway_hosts": [edge | {"gateways": names}]}}
    return shards, {"gateways": tables["gateways"], "aeron": edge | patience | {"shard_hosts": [core]}}


def pair_of(tables: Tables) -> tuple[Tables, Tables]:
    """The tables of a primary and of its standby, at level replica."""
    a, b = ({"name": name, "channel": channel} for name, channel in zip("ab", free_channels(2), strict=True))
    tables = tables | {"durability": {"level": "replica"}}
    return (
        tables | {"aeron": a, "standby": {"first_role": "primary", "peer": b}},
        tables | {"aeron": b, "standby": {"first_role": "standby", "peer": a}},
    )
