"""Where to connect, as whom, and with what limits."""

import os
import ssl
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

StrPath = str | os.PathLike[str]
Addresses = StrPath | Sequence[StrPath]
Address = Path | tuple[str, int]

CREDENTIALS_VERSION = 1
ADDRESSES_MAX = 16


class Options(TypedDict, total=False):
    """The keyword options of `connect` and `from_credentials`."""

    cancel_on_disconnect: bool
    """The venue cancels this session's orders and quotes whenever its connection ends. Default: False."""
    timeout_s: float
    """The longest wait for a login, for room to send, and for an answer. Default: 10."""
    reconnect_s: float
    """How long to try to resume after a connection is lost; 0 for not at all. Default: 60."""
    heartbeat_ms: int
    """From 100 to 60,000. Three silent intervals end a connection. Default: 1,000."""
    reports_max: int
    """The unread reports that are kept. Default: 100,000."""
    tls: ssl.SSLContext | None
    """For a gateway whose port has TLS. Default: None."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Options, checked and with their defaults."""

    cancel_on_disconnect: bool = False
    timeout_s: float = 10.0
    reconnect_s: float = 60.0
    heartbeat_ms: int = 1000
    reports_max: int = 100_000
    tls: ssl.SSLContext | None = None

    def __post_init__(self) -> None:
        for name, holds, rule in [
            ("timeout_s", self.timeout_s > 0, "above 0"),
            ("reconnect_s", self.reconnect_s >= 0, "0 or more"),
            ("heartbeat_ms", 100 <= self.heartbeat_ms <= 60_000, "from 100 to 60000"),
            ("reports_max", self.reports_max >= 1, "1 or more"),
        ]:
            if not holds:
                raise ValueError(f"{name} is {getattr(self, name)}; it must be {rule}")


def parse_addresses(addresses: Addresses) -> list[Address]:
    given = [addresses] if isinstance(addresses, str | os.PathLike) else list(addresses)
    if not 1 <= len(given) <= ADDRESSES_MAX:
        raise ValueError(f"{len(given)} addresses were given; give 1 to {ADDRESSES_MAX}")
    return [parse_address(address) for address in given]


def parse_address(address: StrPath) -> Address:
    """A path means shared memory, and HOST:PORT means TCP."""
    if isinstance(address, str) and "://" in address:
        raise ValueError(f"{address!r} is a URL; write HOST:PORT")
    if not isinstance(address, str) or "/" in address:
        return Path(address).absolute()  # a later chdir must not move it
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise ValueError(f"{address!r} is no address; write HOST:PORT, or a socket's path with a / in it")
    try:
        host.encode("idna")  # as the resolver will, perhaps only at a failover
    except UnicodeError:
        raise ValueError(f"{address!r} has a malformed host name; write HOST:PORT") from None
    return host.removeprefix("[").removesuffix("]"), int(port)


def read_credentials(path: StrPath, session: str, shared_memory: bool) -> tuple[Addresses, str]:
    """A session's addresses and password, from the credentials.toml that `vorvel init` writes."""
    path = Path(path)
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8"))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if (version := document.get("version")) != CREDENTIALS_VERSION:
        raise ValueError(f"{path}, version: found {version!r}; this client reads {CREDENTIALS_VERSION}")
    sessions = document.get("sessions")
    sessions = sessions if isinstance(sessions, dict) else {}
    if not isinstance(entry := sessions.get(session), dict):
        raise ValueError(f"{path}: no session {session!r}; it has {', '.join(sessions) or 'none'}")
    key = "socket" if shared_memory else "address"
    places: list[Any] = entry[key] if isinstance(entry.get(key), list) else [entry.get(key)]
    if not (places and all(isinstance(place, str) for place in places)):
        raise ValueError(f"{path}, sessions.{session}.{key}: a string is needed, or a list of them")
    if not isinstance(entry.get("password"), str):
        raise ValueError(f"{path}, sessions.{session}.password: a string is needed")
    addresses: list[StrPath] = [path.parent / place if shared_memory else str(place) for place in places]
    return addresses if len(addresses) > 1 else addresses[0], entry["password"]
