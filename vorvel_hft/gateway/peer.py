"""Where a connection comes from, and which one gives way when too many have yet to log in."""

import socket
import struct
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv6Address, IPv6Network
from typing import Any, Self, TypeVar

from vorvel_hft.addresses import IpAddress, ip_address, is_allowed

FEW_WAITING = 4  # connections that may wait to log in at one listener, while descriptors are short

_CREDENTIALS = struct.Struct("iII")  # process, user, group
_LOOPBACK = ip_address("127.0.0.1"), ip_address("::1")
_SITE_PREFIX_BITS = 64

_Waiting = TypeVar("_Waiting")


@dataclass(frozen=True)
class Peer:
    name: str
    source: str  # what limits are counted by: all that one client can choose among at no cost
    addresses: tuple[IpAddress, ...]  # an allow-list must hold one of them

    def __str__(self) -> str:
        return self.name

    def is_within(self, allow: Sequence[str]) -> bool:
        return not allow or any(is_allowed(address, allow) for address in self.addresses)

    @classmethod
    def at(cls, host: str, port: int) -> Self:
        address = ip_address(host)
        if not isinstance(address, IPv6Address):
            return cls(f"{address}:{port}", str(address), (address,))
        site = address if address.is_link_local else IPv6Network((address, _SITE_PREFIX_BITS), strict=False)
        return cls(f"[{address}]:{port}", str(site), (address,))

    @classmethod
    def of(cls, connection: Any) -> Self:
        """A socket's other end, or an event loop's stand-in for one. A Unix socket counts as loopback."""
        try:
            if connection.family != socket.AF_UNIX:
                return cls.at(*connection.getpeername()[:2])
            credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        except OSError:  # it has already been reset
            return cls("unknown", "unknown", ())
        process, user, _ = _CREDENTIALS.unpack(credentials)
        return cls(f"process {process} of user {user}", f"user {user}", _LOOPBACK)


def choose_eviction(waiting: Mapping[_Waiting, Peer], is_busy: Callable[[_Waiting], bool]) -> _Waiting:
    """Of the sources that hold the most places: the oldest that is silent, or else the newest.

    So holding sockets open keeps nobody else out. The mapping has the oldest first.
    """
    places = Counter(peer.source for peer in waiting.values())
    most = max(places.values())
    candidates = [one for one, peer in waiting.items() if places[peer.source] == most]
    return next((one for one in candidates if not is_busy(one)), candidates[-1])
