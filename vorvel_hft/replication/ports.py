"""What the decisions of a pair need of the world around them. A live host and a simulated one supply it."""

import enum
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random
from typing import Protocol

import msgspec

from vorvel_hft.replication.messages import Digests, Message, Piece, encode
from vorvel_hft.replication.role import Ends, Role
from vorvel_hft.wire.behaviour import FIRST_BEHAVIOUR, NEWEST_BEHAVIOUR

IN_FLIGHT_BYTES_MAX = 1 << 22  # of files and ledger, so that a beat never waits long behind them
PIECE_BYTES_MAX = 1 << 19


class Mode(enum.StrEnum):
    WAIT = "wait"  # no shard may run
    FOLLOW = "follow"
    LEAD = "lead"
    START_OVER = "start_over"  # the shards must stop, since the folder has to change under them


class RoleState(msgspec.Struct, frozen=True, kw_only=True):
    """What the pair asks of the rest of its host."""

    mode: Mode = Mode.WAIT
    admitting: bool = False  # members may be logged in
    ledger_bytes: int = 0  # a primary may deliver the entries up to here, and a standby has them
    behaviour: int = FIRST_BEHAVIOUR  # the version that a primary's shards are to move to


class PeerChannel(Protocol):
    """To the other host: each message once and in order, for as long as one connection lasts."""

    @property
    def connection(self) -> int: ...
    @property
    def unconfirmed_bytes(self) -> int: ...
    def send(self, message: bytes, /) -> None: ...
    def reset(self) -> None: ...


class Folder(Protocol):
    """The data folder. What a method has written survives a power cut, but for `put`."""

    def read_role(self) -> Role | None: ...
    def write_role(self, role: Role) -> None: ...
    def epochs(self) -> tuple[int, int]:
        """The epoch and the resume epoch; zeros if there is no registry yet."""

    def raise_epoch(self, above: int, keep_positions: bool) -> None: ...
    def read_registry(self) -> bytes: ...
    def has_registry(self, registry: bytes) -> bool: ...
    def write_registry(self, registry: bytes) -> None: ...
    def read_ledger(self, offset: int, size: int) -> bytes: ...
    def write_ledger(self, offset: int, data: bytes) -> None: ...
    def digests(self) -> Digests: ...
    def can_continue(self, starts: Ends, ends: Ends) -> bool:
        """Whether a standby that has the logs up to these starts is best served from the journals."""

    def copy(self, ends: Ends) -> Iterator[Piece]:
        """For an empty folder: each shard's latest snapshot, and the logs that must go with it."""

    def tails(self, starts: Ends, ends: Ends) -> Iterator[Piece]: ...

    # The rest is only for while no shard runs.

    def ends(self) -> Ends: ...
    def put(self, piece: Piece) -> None: ...
    def sync(self) -> None:
        """Of all that was put."""

    def cut(self, ends: Ends) -> None: ...
    def clear(self, keep_aside: bool) -> None: ...


class Mirrors(Protocol):
    """The journals of a running host, and the agents that carry them. Only equal tokens hear each other."""

    def send(self, token: int) -> None: ...
    def receive(self, token: int) -> None: ...
    def stop(self) -> None: ...
    def ends(self) -> Ends: ...
    def venue_time_ns(self) -> int:
        """What this host's shards would stamp on a command now."""

    def sync(self) -> None:
        """Puts the journals on this host's disk, which is about to be their only safeguard."""

    def refusal(self) -> str:
        """Why the primary cannot continue this copy, if it has said so."""

    def require_standby(self, required: bool) -> None:
        """Whether a journal is durable once the standby confirms it, or at this host's own level."""


@dataclass(frozen=True, kw_only=True)
class HostPorts:
    """One host of a pair."""

    folder: Folder
    channel: PeerChannel
    now_ns: Callable[[], int]  # monotonic, and running while the host is suspended
    random: Random
    shape: dict[str, str]
    at_replica: bool
    lease_ns: int
    behaviour_max: int = NEWEST_BEHAVIOUR

    def send(self, message: Message) -> None:
        self.channel.send(encode(message))

    def send_some(self, messages: Iterator[Message]) -> bool:
        """As many as the channel has room for. True if none is left."""
        while self.channel.unconfirmed_bytes < IN_FLIGHT_BYTES_MAX:
            if (message := next(messages, None)) is None:
                return True
            self.send(message)
        return False
