"""Keeps a Market up to date from the feed, through gaps, restarts and failovers."""

import asyncio
import itertools
import logging
import math
import os
import re
import select
import threading
import time
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, Self

from vorvel_hft.marketdata import memory, sources
from vorvel_hft.marketdata.instrument import Update
from vorvel_hft.marketdata.market import Market
from vorvel_hft.marketdata.sources import Source

ISINS_MAX = 256
STALE_S = 3  # three heartbeats

_SILENCE_MAX_S = 10
_NAP_MIN_S, _NAP_MAX_S = 0.0002, 0.01
_QUIET_PER_NAP = 32

Address = str | os.PathLike[str]

_log = logging.getLogger(__name__)


class _Subscriber:
    def __init__(
        self,
        address: Address | Sequence[Address],
        *,
        isins: Collection[str] = (),
        trades_kept: int = 100,
        aeron_stream: int = 1,
        aeron_directory: Address | None = None,
    ) -> None:
        """The address is host:port, a socket's path, an Aeron channel, or a list of them to try in turn.

        With ISINs it follows only those instruments. Aeron needs the directory of a running media driver.
        """
        isins = _checked(isins)
        addresses = [address] if isinstance(address, str | os.PathLike) else list(address)
        if not addresses or trades_kept < 0:
            raise ValueError("a subscriber needs an address, and a trades_kept of 0 or more")
        self.market = Market(isins, trades_kept)
        self.problem: str | None = None
        """Why the last connection failed or ended, until the market is whole again."""
        openers = [(os.fspath(one), _opener(one, isins, aeron_stream, aeron_directory)) for one in addresses]
        self._openers = itertools.cycle(openers)
        self._address = ""
        self._opening: Future[Source] | None = None
        self._source: Source | None = None
        self._next_try = self._heard = self._last_update = 0.0
        self._closed = False

    @property
    def stale(self) -> bool:
        """Whether the market may be out of date: it is not whole, or the feed has been silent."""
        return not self.market.whole or time.monotonic() - self._heard > STALE_S

    def close(self) -> None:
        self._closed = True
        if self._opening:
            self._opening.add_done_callback(lambda done: done.exception() or done.result().close())
        if self._source:
            self._source.close()
        self._source = self._opening = None

    def _step(self) -> list[Update[Any]]:
        if self._closed:
            raise ValueError("the subscriber is closed")
        now = time.monotonic()
        try:
            source = self._source or self._open(now)
            updates = source.read(self.market) if source else None
            if source and updates is None and now - self._heard > _SILENCE_MAX_S:
                raise TimeoutError(f"nothing has come for {_SILENCE_MAX_S} s")
        except (OSError, ValueError) as error:
            return self._lose(error, now)
        if updates is None:
            return []
        self._heard = now
        if any(update.instrument for update in updates):
            self._last_update = now
        if self.market.whole:
            self.problem = None
        return updates

    def _open(self, now: float) -> Source | None:
        """Names are resolved, and connections awaited, on a thread of their own."""
        if not self._opening and now >= self._next_try:
            self._address, opener = next(self._openers)
            self._opening = Future()
            threading.Thread(target=_fulfil, args=(self._opening, opener), daemon=True).start()
        if self._opening and self._opening.done():
            opening, self._opening = self._opening, None
            self._source = opening.result()
            self._heard = self._last_update = now
        return self._source

    def _lose(self, error: Exception, now: float) -> list[Update[Any]]:
        problem = f"{self._address}: {getattr(error, 'strerror', None) or error}"
        if problem != self.problem:
            _log.info("no feed from %s", problem)
        if self._source:
            self._source.close()
        self.problem, self._source, self._next_try = problem, None, now + memory.RETRY_S
        return self.market.interrupt()

    def _pause(self, deadline: float) -> tuple[int | None, float]:
        """A descriptor to wait on, if there is one, and for how long."""
        now, source = time.monotonic(), self._source
        if not source:
            wait_s = max(self._next_try - now, _NAP_MAX_S)
        elif source.fd is not None:
            wait_s = STALE_S
        elif source.has_more:
            wait_s = 0
        else:
            wait_s = min(max((now - self._last_update) / _QUIET_PER_NAP, _NAP_MIN_S), _NAP_MAX_S)
        return source.fd if source else None, max(min(wait_s, deadline - now), 0)

    def _until_whole(self, timeout: float | None) -> Iterator[float]:
        """The seconds that are left, for as long as the market is stale."""
        deadline = _deadline(timeout)
        while self.stale:
            if (left_s := deadline - time.monotonic()) <= 0:
                cause = self.problem or "no snapshot yet"
                raise TimeoutError(f"the market is not whole after {timeout} s: {cause}")
            yield left_s


class Subscriber(_Subscriber):
    """It reads only while it is polled, so its market never changes under its caller."""

    def poll(self, timeout: float | None = None) -> list[Update[Any]]:
        """What has come, already applied to the market. Empty at the time-out."""
        deadline = _deadline(timeout)
        while not (updates := self._step()) and time.monotonic() < deadline:
            fd, wait_s = self._pause(deadline)
            if fd is None:
                time.sleep(wait_s)
            else:
                waiter = select.poll()
                waiter.register(fd, select.POLLIN)
                waiter.poll(1000 * wait_s)
        return updates

    def synchronize(self, timeout: float | None = 30) -> None:
        """Polls until the market is whole, or raises TimeoutError."""
        for left_s in self._until_whole(timeout):
            self.poll(left_s)

    def __iter__(self) -> Iterator[Update[Any]]:
        while not self._closed:
            yield from self.poll()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncSubscriber(_Subscriber):
    """A Subscriber for one task at a time. A poll that is cancelled loses nothing."""

    async def poll(self, timeout: float | None = None) -> list[Update[Any]]:
        deadline = _deadline(timeout)
        await asyncio.sleep(0)  # a busy feed must not starve the other tasks
        while not (updates := self._step()) and time.monotonic() < deadline:
            fd, wait_s = self._pause(deadline)
            wait_s = wait_s and max(wait_s, 0.001)  # an event loop's timers may count whole milliseconds
            await (asyncio.sleep(wait_s) if fd is None else memory.readable(fd, wait_s))
        return updates

    async def synchronize(self, timeout: float | None = 30) -> None:
        for left_s in self._until_whole(timeout):
            await self.poll(left_s)

    async def __aiter__(self) -> AsyncIterator[Update[Any]]:
        while not self._closed:
            for update in await self.poll():
                yield update

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()


def _deadline(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


def _fulfil(future: Future[Source], opener: Callable[[], Source]) -> None:
    try:
        future.set_result(opener())
    except Exception as error:
        future.set_exception(error)


def _checked(isins: Collection[str]) -> tuple[str, ...]:
    isins = (isins,) if isinstance(isins, str) else tuple(dict.fromkeys(isins))
    if len(isins) > ISINS_MAX:
        raise ValueError(f"{len(isins)} ISINs are more than {ISINS_MAX}; give none, to get the whole market")
    for isin in isins:
        if not (0 < len(isin) <= 12 and isin.isascii() and isin.isprintable()):
            raise ValueError(f"{isin!r} is not an ISIN")
    return isins


def _opener(
    address: Address, isins: Collection[str], stream: int, directory: Address | None
) -> Callable[[], Source]:
    if isinstance(address, str) and address.startswith(("aeron:udp", "aeron:ipc")):
        if directory is None:
            raise ValueError(f"{address} needs the directory of a running Aeron media driver")
        return partial(sources.AeronSource, address, stream, directory)
    if not isinstance(address, str) or "/" in address or address.endswith(".sock"):
        return partial(sources.MemorySource, Path(address), isins)
    host, _, port = address.rpartition(":")
    if not (host and re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
        raise ValueError(f"{address!r} is no address; give host:port, a socket's path or an Aeron channel")
    return partial(sources.TcpSource, host.strip("[]"), int(port), isins)
