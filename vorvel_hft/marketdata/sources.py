"""A subscriber's three ways to the feed. Once open, none blocks."""

import os
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from vorvel_hft.marketdata import memory
from vorvel_hft.marketdata._subscriber import Subscription
from vorvel_hft.marketdata.instrument import Update
from vorvel_hft.marketdata.market import Market
from vorvel_hft.wire import codec, feed

CONNECT_TIMEOUT_S = 3

_READ_BYTES_MAX = 1 << 16
_EMPTY_READS_MAX = 256  # in a row; each passes over up to 1,024 messages of other instruments
_LOOK_AT_SOCKET_S = 0.05


class Source(ABC):
    fd: int | None = None
    """What to wait on, or None if it must be polled."""
    has_more = False
    """The last read may have left something."""

    @abstractmethod
    def read(self, market: Market) -> list[Update[Any]] | None:
        """None if nothing came. It raises OSError or ValueError when it is of no more use."""

    @abstractmethod
    def close(self) -> None: ...


class MemorySource(Source):
    def __init__(self, path: Path, isins: Collection[str]) -> None:
        self._socket = memory.connect(path)
        self._isins = isins
        self._subscription: Subscription | None = None
        self._next_look = 0.0

    def read(self, market: Market) -> list[Update[Any]] | None:
        if not self._subscription:
            try:
                self._subscription = Subscription(memory.receive(self._socket), self._isins)
            except BlockingIOError:
                return None
        if frames := self._next_frames(self._subscription):
            return market.apply(frames, filtered=bool(self._isins))
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _LOOK_AT_SOCKET_S
            with suppress(BlockingIOError):
                self._socket.recv(1)
                raise ConnectionResetError(memory.CLOSED)
        return None

    def close(self) -> None:
        self._socket.close()
        self._subscription = None  # unmaps the memory

    def _next_frames(self, subscription: Subscription) -> bytes:
        """A writer that has stopped within a message leaves the reader neither drained nor moving."""
        for _ in range(_EMPTY_READS_MAX):
            place = subscription.place
            frames = subscription.read()
            self.has_more = not subscription.drained and subscription.place != place
            if frames or not self.has_more:
                break
        return frames


class TcpSource(Source):
    def __init__(self, host: str, port: int, isins: Collection[str]) -> None:
        request = feed.Subscribe(instruments=tuple(feed.SubscribeInstrument(isin=isin) for isin in isins))
        self._socket = socket.create_connection((host, port), CONNECT_TIMEOUT_S)
        self._filtered = bool(isins)
        self._rest = b""
        self.fd = self._socket.fileno()
        with suppress(OSError):  # reading meets it again, after any Goodbye that explains it
            self._socket.sendall(request.encode())
        self._socket.setblocking(False)

    def read(self, market: Market) -> list[Update[Any]] | None:
        try:
            data = self._socket.recv(_READ_BYTES_MAX)
        except BlockingIOError:
            return None
        if not data:
            raise ConnectionResetError(memory.CLOSED)
        data, end = self._rest + data, 0
        while length := codec.frame_length(data, end):
            end += length
        self._rest = data[end:]
        return market.apply(data[:end], filtered=self._filtered)

    def close(self) -> None:
        self._socket.close()


class AeronSource(Source):
    """It listens to snapshots only while it needs one, and the feed sends them only while somebody does."""

    def __init__(self, channel: str, stream: int, directory: str | os.PathLike[str]) -> None:
        from vorvel_hft.aeron._aeron import AeronChannel, Client
        from vorvel_hft.aeron.library import load_library
        from vorvel_hft.transport._transport import Clock

        self._client = Client(load_library(""), directory, Clock())
        self._live = self._client.open(receive=(channel, stream))
        self._snapshot_stream = (channel, stream + 1)
        self._snapshots: AeronChannel | None = None

    def read(self, market: Market) -> list[Update[Any]] | None:
        self._client.work()
        if self._live.error:
            raise ConnectionRefusedError(self._live.error)
        if self._snapshots and market.whole:
            self._snapshots.close()
            self._snapshots = None
        elif not self._snapshots and not market.whole:
            self._snapshots = self._client.open(receive=self._snapshot_stream)
        live = b"".join(self._live.receive())
        aside = b"".join(self._snapshots.receive()) if self._snapshots else b""
        self.has_more = bool(live or aside)
        return market.apply(live) + market.apply(aside, aside=True) if self.has_more else None

    def close(self) -> None:
        self._client.close()
