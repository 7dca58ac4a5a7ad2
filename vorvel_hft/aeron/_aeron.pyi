from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Final

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.transport._transport import Agent, Clock, Doorbell, Log, Ring

MESSAGE_BYTES_MAX: Final[int]
SESSION_TABLE_BYTES: Final[int]

_Words = NDArray[np.int64]
_Stream = tuple[str, int]  # a channel's URI, and a stream id

class AeronError(Exception): ...

class Channel:
    @property
    def connected(self) -> bool: ...
    @property
    def losses(self) -> int:
        """It rises with each image or driver that is lost."""

    def send(self, message: bytes) -> bool:
        """False under back pressure, or while nobody is connected."""

    def receive(self) -> list[bytes]: ...

class SimulatedChannel(Channel):
    up: bool
    def carry(self, message: bytes) -> bool: ...
    def deliver(self) -> list[bytes]: ...

class AeronChannel(Channel):
    @property
    def error(self) -> str:
        """Why the driver last refused it."""

    def close(self) -> None: ...

class ChannelPoller(Agent):
    def __init__(self, channel: Channel, clock: Clock) -> None: ...
    @property
    def channel(self) -> Channel: ...
    @property
    def arrivals(self) -> list[bytes]: ...
    def set_alarm(self, time: int) -> None: ...

class CompositeAgent(Agent):
    def __init__(self, clock: Clock) -> None: ...
    def add(self, agent: Agent) -> None: ...
    def remove(self, agent: Agent) -> None: ...

class Library:
    def __init__(self, path: str) -> None: ...
    @property
    def path(self) -> str: ...
    def require(self, driver: bool) -> None: ...

class Client(Agent):
    def __init__(
        self, library: Library, directory: str | PathLike[str], clock: Clock, counters: _Words | None = None
    ) -> None: ...
    @property
    def connected(self) -> bool: ...
    @property
    def directory(self) -> str: ...
    def rely_on(self, driver: Driver) -> None:
        """For the driver in its own directory, made with this thread's doorbell: they wake each other."""

    def open(self, send: _Stream | None = None, receive: _Stream | None = None) -> AeronChannel: ...
    def driver_counters(self) -> dict[str, int]:
        """Its errors, retransmits and naks. Empty without a driver."""

    def close(self) -> None: ...

class Driver:
    def __init__(
        self, library: Library, directory: str | PathLike[str], client_doorbell: Doorbell | None = None
    ) -> None:
        """It rings the doorbell whenever it has done anything."""

    def run(self, spin: bool) -> None:
        """Without the GIL, until another thread calls stop()."""

    def stop(self) -> None: ...
    def close(self) -> None: ...

class Endpoint(Agent):
    epoch: int
    @property
    def peer_epoch(self) -> int:
        """The highest heard. Once that is above its own, this end takes nothing more."""

    @property
    def heard(self) -> int:
        """The time of the last message that it took, or 0."""

    @property
    def discarded(self) -> int:
        """Messages that were damaged, or of another version, token or epoch."""

class MirrorEndpoint(Endpoint):
    @property
    def refusal(self) -> str:
        """Empty, or why the copy cannot be served: diverged, gone or segment_bytes."""

    def close(self) -> None: ...

class LogSender(MirrorEndpoint):
    def __init__(
        self,
        channel: Channel,
        log: Log,
        clock: Clock,
        epoch: int,
        *,
        token: int = 0,
        replicates: bool = False,
        doorbell: Doorbell | None = None,
        counters: _Words | None = None,
    ) -> None:
        """If it replicates, it raises the log's REPLICATED word to what is confirmed, and rings."""

    @property
    def confirmed(self) -> int: ...

class LogReceiver(MirrorEndpoint):
    def __init__(
        self,
        channel: Channel,
        log: Log,
        clock: Clock,
        epoch: int,
        *,
        token: int = 0,
        start: int = 0,
        content: str = "",
        doorbells: Sequence[Doorbell | None] = (),
        counters: _Words | None = None,
    ) -> None:
        """It goes on after the sound blocks that it has from `start`. The content is journal or events."""

    @property
    def position(self) -> int: ...
    @property
    def source_committed(self) -> int: ...

class RingSender(Endpoint):
    def __init__(
        self,
        channel: Channel,
        ring: Ring,
        clock: Clock,
        epoch: int,
        *,
        token: int,
        counters: _Words | None = None,
    ) -> None: ...

class RingReceiver(Endpoint):
    def __init__(
        self,
        channel: Channel,
        ring: Ring,
        doorbell: Doorbell | None,
        clock: Clock,
        epoch: int,
        open_sessions: NDArray[np.uint8],
    ) -> None:
        """It first closes the sessions that the table says an earlier receiver left open."""

    def begin(self, token: int) -> None:
        """Finishes any connection, and takes up a new one in which no session is yet allowed."""

    def allow(self, sessions: Iterable[int]) -> None: ...
    def finish(self) -> None:
        """Takes nothing more, and closes the open sessions as the ring has room."""

    @property
    def refused(self) -> bool:
        """The gateway sent what none may. Nothing from there on is taken."""
