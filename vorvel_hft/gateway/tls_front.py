"""Ends TLS on a thread of its own, so that no handshake or cipher runs on a trading thread.

The acceptor gets one end of a socket pair for each connection, and treats it as plain TCP. Each direction
holds one read at a time, so a side that stops reading stops the other from writing.
"""

import asyncio
import contextlib
import logging
import os
import select
import socket
import ssl
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import partial
from typing import Any

from vorvel_hft.gateway.connection_log import RateLimitedLog
from vorvel_hft.gateway.peer import FEW_WAITING, Peer, choose_eviction
from vorvel_hft.monitor.descriptors import REFUSAL, RESERVE, Margin

READ_BYTES = 1 << 16
BACKLOG = 128
LINGER_S = 2.0  # for a member to take what the venue sent before it closed
ACCEPT_PAUSE_S = 0.1  # while there are no descriptors left

_CORES = os.sched_getaffinity(0)  # as they were before a trading thread was pinned

HandOver = Callable[[socket.socket, Peer], Coroutine[Any, Any, None]]


class TlsFront:
    """It is made, stopped and closed on the acceptor's event loop, where it also calls `hand_over`."""

    def __init__(
        self,
        listener: socket.socket,
        context: ssl.SSLContext,
        hand_over: HandOver,
        handshake_s: float,
        handshakes_max: int,
    ) -> None:
        self._listener = listener
        self._context = context
        self._hand_over = hand_over
        self._handshake_s = handshake_s
        self._handshakes_max = handshakes_max
        self._log = RateLimitedLog()
        self._acceptor_loop = asyncio.get_running_loop()
        self._loop = asyncio.SelectorEventLoop()
        self._shaking: dict[asyncio.Task[None], Peer] = {}  # oldest first
        self._tasks: set[asyncio.Task[None]] = set()
        self._ended: Future[None] = Future()
        self._closing = asyncio.Event()
        listener.setblocking(False)
        listener.listen(BACKLOG)
        self._accepting = self._loop.create_task(self._accept())
        threading.Thread(target=self._run, name="tls", daemon=True).start()

    def stop_listening(self) -> None:
        self._loop.call_soon_threadsafe(self._accepting.cancel)

    async def close(self) -> None:
        """Returns once the last words of the connections that the acceptor has closed are out."""
        self._loop.call_soon_threadsafe(self._closing.set)
        await asyncio.wrap_future(self._ended)

    def _run(self) -> None:
        try:
            with contextlib.suppress(OSError):
                os.sched_setaffinity(0, _CORES - os.sched_getaffinity(0) or _CORES)
            self._loop.run_until_complete(self._wind_up())
            self._loop.close()
        finally:
            self._ended.set_result(None)

    async def _wind_up(self) -> None:
        await asyncio.wait([self._accepting])
        self._listener.close()
        for task in self._shaking:
            task.cancel()
        await self._closing.wait()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=LINGER_S)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _accept(self) -> None:
        while True:
            await _ready(self._listener)
            try:
                connection, address = self._listener.accept()
            except (BlockingIOError, ConnectionError):
                continue
            except OSError as error:
                self._log.note(logging.WARNING, f"a connection cannot be accepted: {error.strerror}")
                await asyncio.sleep(ACCEPT_PAUSE_S)
                continue
            peer = Peer.at(*address[:2])
            task = asyncio.create_task(self._serve(connection, peer))
            task.add_done_callback(partial(self._forget, connection))
            self._tasks.add(task)
            self._shaking[task] = peer
            if len(self._shaking) > self._handshakes_max:
                self._evict(f"more than {self._handshakes_max} are under way")
            elif RESERVE.refuses(Margin.CROWD if len(self._shaking) > FEW_WAITING else Margin.CONNECTION):
                self._evict(REFUSAL)

    def _evict(self, cause: str) -> None:
        idlest = choose_eviction(self._shaking, lambda _: False)
        self._refuse(self._shaking.pop(idlest), cause)
        idlest.cancel()

    def _forget(self, connection: socket.socket, task: asyncio.Task[None]) -> None:
        connection.close()  # if the task was cancelled before it began
        self._tasks.discard(task)
        self._shaking.pop(task, None)

    def _refuse(self, peer: Peer, cause: str) -> None:
        self._log.note(logging.INFO, f"a TLS handshake from {peer} failed: {cause}")

    async def _serve(self, connection: socket.socket, peer: Peer) -> None:
        tunnel = _Tunnel(connection, self._context)
        try:
            async with asyncio.timeout(self._handshake_s):
                await tunnel.shake_hands()
            if RESERVE.refuses():  # handshakes that end together would each take three more
                return
            plain, acceptors_end = socket.socketpair()
        except TimeoutError:
            self._refuse(peer, f"it was not done within {self._handshake_s:g} s")
            return
        except OSError as error:
            self._refuse(
                peer, str(getattr(error, "reason", None) or error.strerror).lower().replace("_", " ")
            )
            return
        del self._shaking[asyncio.current_task()]  # type: ignore[arg-type]
        with plain:
            asyncio.run_coroutine_threadsafe(self._hand_over(acceptors_end, peer), self._acceptor_loop)
            await tunnel.carry(plain)


class _Tunnel:
    """One connection. Only one task at a time writes to the member's socket."""

    def __init__(self, connection: socket.socket, context: ssl.SSLContext) -> None:
        self._loop = asyncio.get_running_loop()
        self._member = connection
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._sending = asyncio.Lock()

    async def shake_hands(self) -> None:
        self._member.setblocking(False)
        self._member.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        while True:
            try:
                return self._tls.do_handshake()
            except ssl.SSLWantReadError:
                pass
            finally:
                await self._send()  # after a failure, the alert that says why
            await self._receive()

    async def carry(self, plain: socket.socket) -> None:
        """Until the acceptor closes its end, which it does within its own time limits if the member goes."""
        plain.setblocking(False)
        inwards, outwards = (asyncio.create_task(way(plain)) for way in (self._inwards, self._outwards))
        try:
            await _hung_up(plain)
            await asyncio.wait([inwards, outwards], timeout=LINGER_S)
        finally:
            inwards.cancel()
            outwards.cancel()
            await asyncio.wait([inwards, outwards])

    async def _inwards(self, plain: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := await self._read():
                with contextlib.suppress(ConnectionError):  # unread input would reset the member's socket
                    await self._loop.sock_sendall(plain, data)
        with contextlib.suppress(OSError):
            plain.shutdown(socket.SHUT_WR)

    async def _outwards(self, plain: socket.socket) -> None:
        try:
            with contextlib.suppress(ConnectionResetError):  # the acceptor left input unread
                while data := await _receive(plain):
                    self._tls.write(data)
                    await self._send()
            with contextlib.suppress(ssl.SSLError):  # it would wait for the member's own close_notify
                self._tls.unwrap()
            await self._send()
            self._member.shutdown(socket.SHUT_WR)
        except OSError:
            with contextlib.suppress(OSError):
                plain.shutdown(socket.SHUT_RDWR)

    async def _read(self) -> bytes:
        while True:
            try:
                return self._tls.read(READ_BYTES)
            except ssl.SSLWantReadError:
                if self._outgoing.pending:  # an answer to a change of keys
                    await self._send()
                await self._receive()

    async def _receive(self) -> None:
        if data := await _receive(self._member):
            self._incoming.write(data)
        else:
            self._incoming.write_eof()

    async def _send(self) -> None:
        async with self._sending:
            if data := self._outgoing.read():
                await self._loop.sock_sendall(self._member, data)


async def _receive(connection: socket.socket) -> bytes:
    """It always goes through the event loop, so a busy connection starves no other."""
    while True:
        await _ready(connection)
        with contextlib.suppress(BlockingIOError):
            return connection.recv(READ_BYTES)


async def _hung_up(connection: socket.socket) -> None:
    """Until the other end will write no more, even if what it wrote is still unread."""
    with select.epoll() as watcher:
        watcher.register(connection, select.EPOLLRDHUP)
        await _ready(watcher)


async def _ready(source: "socket.socket | select.epoll") -> None:
    loop, ready, fd = asyncio.get_running_loop(), asyncio.Event(), source.fileno()
    loop.add_reader(fd, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(fd)
