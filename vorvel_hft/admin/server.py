"""The venue's end of the admin socket. It runs on its own thread, and passes on only valid requests."""

import asyncio
import os
import pwd
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

import msgspec

from vorvel_hft.admin import protocol
from vorvel_hft.admin.protocol import AnyRequest, Invalid, Reply, Status, reply
from vorvel_hft.admin.sockets import peer_user
from vorvel_hft.monitor.descriptors import RESERVE

Submit = Callable[[AnyRequest], Future[Reply]]

_USER_LENGTH_MAX = 32
_LAST_REPLIES_S = 1
_ACCEPT_RETRY_S = 0.1


@contextmanager
def serve_admin(listener: socket.socket, submit: Submit) -> Iterator[None]:
    """Afterwards the listener is closed, and each request that was not begun has been told so."""
    stop: Future[None] = Future()
    server = _Server(listener, submit)
    thread = threading.Thread(target=lambda: asyncio.run(server.run(stop)), name="admin", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set_result(None)
        thread.join()


class _Server:
    def __init__(self, listener: socket.socket, submit: Submit) -> None:
        self._listener, self._submit = listener, submit
        self._calls: dict[asyncio.Task[None], None] = {}
        self._unspoken: dict[asyncio.Task[None], None] = {}  # no whole request has come; oldest first

    async def run(self, stop: Future[None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._stopping = asyncio.wrap_future(stop)
        accepting = asyncio.create_task(self._accept())
        await self._stopping
        for task in (accepting, *self._unspoken):
            task.cancel()
        await asyncio.wait([accepting, *self._calls], timeout=_LAST_REPLIES_S)
        self._listener.close()

    async def _accept(self) -> None:
        """At the limit a silent connection gives way, so that none can keep the kill function out."""
        self._listener.setblocking(False)
        while True:
            try:
                connection, _ = await self._loop.sock_accept(self._listener)
            except OSError:  # no descriptor is free, for now
                await asyncio.sleep(_ACCEPT_RETRY_S)
                continue
            if self._unspoken and (len(self._calls) >= protocol.CONNECTIONS_MAX or RESERVE.refuses()):
                oldest = next(iter(self._unspoken))
                oldest.cancel()
                await asyncio.wait([oldest])
            if len(self._calls) >= protocol.CONNECTIONS_MAX:
                error = f"{protocol.CONNECTIONS_MAX} other requests are waiting; try again"
                with connection, suppress(OSError):
                    connection.send(_line(reply(Status.BUSY, error=error)))
                continue
            task = asyncio.create_task(self._call(connection))
            self._calls[task] = self._unspoken[task] = None
            task.add_done_callback(self._forget)
            await asyncio.sleep(0)  # it reads what has already come, before the next can push it out

    def _forget(self, task: asyncio.Task[None]) -> None:
        del self._calls[task]
        self._unspoken.pop(task, None)

    async def _call(self, connection: socket.socket) -> None:
        with connection, suppress(OSError):
            try:
                answer = await self._answer(connection)
            except Invalid as error:
                answer = reply(Status.INVALID, error=str(error))
            except asyncio.CancelledError:
                if asyncio.current_task() in self._unspoken:
                    connection.send(_line(reply(Status.BUSY, error="the request was not read; try again")))
                raise
            async with asyncio.timeout(protocol.TRANSFER_S):
                await self._loop.sock_sendall(connection, _line(answer))

    async def _answer(self, connection: socket.socket) -> Reply:
        if (user := peer_user(connection)) not in (os.geteuid(), 0):
            return reply(Status.REFUSED, error=f"only the venue's own user and root may ask, not user {user}")
        line = await self._read(connection)
        if task := asyncio.current_task():
            del self._unspoken[task]
        job = self._submit(protocol.decode_request(line, _name_of(user)))
        answered = asyncio.wrap_future(job)
        ends: list[asyncio.Future[Reply] | asyncio.Future[None]] = [answered, self._stopping]
        await asyncio.wait(ends, timeout=protocol.QUEUE_S, return_when=asyncio.FIRST_COMPLETED)
        if not job.cancel():
            return await answered
        cause = "is stopping" if self._stopping.done() else f"was busy for {protocol.QUEUE_S} s"
        return reply(Status.BUSY, error=f"the venue {cause}, and the request was not begun")

    async def _read(self, connection: socket.socket) -> bytes:
        data = bytearray()
        try:
            async with asyncio.timeout(protocol.TRANSFER_S):
                while b"\n" not in (more := await self._loop.sock_recv(connection, 1 << 18)):
                    if not more:
                        raise Invalid("the request was cut short; end it with a line feed")
                    data += more
                    if len(data) >= protocol.REQUEST_BYTES_MAX:
                        break
                else:
                    data += more[: more.index(b"\n")]
        except TimeoutError:
            raise Invalid(f"no whole request came within {protocol.TRANSFER_S} s") from None
        if len(data) >= protocol.REQUEST_BYTES_MAX:
            raise Invalid(f"the request has more than {protocol.REQUEST_BYTES_MAX >> 20} MiB")
        return bytes(data)


def _line(answer: Reply) -> bytes:
    return msgspec.json.encode(answer) + b"\n"


def _name_of(user: int) -> str:
    try:
        return pwd.getpwuid(user).pw_name[:_USER_LENGTH_MAX]
    except KeyError:
        return f"user {user}"
