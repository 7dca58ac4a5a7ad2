"""The feed's shared memory, and its way to a subscriber: a descriptor, over a Unix socket.

The connection then stays open and silent, so that its end tells of the feed's.
"""

import asyncio
import fcntl
import mmap
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from vorvel_hft.admin.sockets import short_path
from vorvel_hft.wire import codec, feed

RETRY_S = 0.2
CLOSED = "the feed closed the connection"

_SEAL_FUTURE_WRITE = 0x10  # F_SEAL_FUTURE_WRITE, since Linux 5.1


def inner_socket(run_dir: str | os.PathLike[str]) -> Path:
    """For the venue's own processes, whatever the configuration offers to others."""
    return Path(run_dir, "feed.sock")


def create(size: int) -> tuple[mmap.mmap, int]:
    """The only writable mapping that there will ever be, and a descriptor that is safe to hand out."""
    fd = os.memfd_create("vorvel-feed", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
    try:
        os.posix_fallocate(fd, 0, size)  # or a subscriber's reading of a hole would be charged to the feed
        memory = mmap.mmap(fd, size)
        seals = fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | _SEAL_FUTURE_WRITE | fcntl.F_SEAL_SEAL
        fcntl.fcntl(fd, fcntl.F_ADD_SEALS, seals)
    except BaseException:
        os.close(fd)
        raise
    return memory, fd


def connect(path: Path) -> socket.socket:
    """It never blocks: a Unix socket is connected or refused at once."""
    connection = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
    try:
        with short_path(str(path)) as address:
            connection.connect(address)
    except BaseException:
        connection.close()
        raise
    return connection


def receive(connection: socket.socket) -> mmap.mmap:
    """Raises BlockingIOError until the feed has answered."""
    data, descriptors, _, _ = socket.recv_fds(connection, codec.FRAME_BYTES_MAX, 1, socket.MSG_CMSG_CLOEXEC)
    for descriptor in descriptors:
        try:
            return mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)
        finally:
            os.close(descriptor)
    for frame in codec.frames(data):
        if isinstance(goodbye := codec.decode(frame, feed.TEMPLATES), feed.Goodbye):
            raise ConnectionRefusedError(goodbye.text)
    raise ConnectionResetError(CLOSED)


async def follow(path: Path, on_change: Callable[[mmap.mmap | None], object]) -> None:
    """Until it is cancelled, gives the memory of each run of the feed, and None when that run is over."""
    while True:
        with suppress(OSError), connect(path) as connection:
            await readable(connection.fileno())
            on_change(receive(connection))
            try:
                await readable(connection.fileno())
            finally:
                on_change(None)
        await asyncio.sleep(RETRY_S)


async def readable(fd: int, timeout_s: float | None = None) -> None:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    timer = None if timeout_s is None else loop.call_later(timeout_s, ready.set)
    loop.add_reader(fd, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(fd)
        if timer:
            timer.cancel()
