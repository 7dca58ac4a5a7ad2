"""What both ends of the admin socket need of Unix sockets."""

import os
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager

_CREDENTIALS = struct.Struct("iII")  # process, user, group


@contextmanager
def short_path(path: str) -> Iterator[str]:
    """Another name for it, which fits in a socket's 107 bytes however deep its folder is."""
    folder = os.open(os.path.dirname(path) or ".", os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{os.path.basename(path)}"
    finally:
        os.close(folder)


def peer_user(connection: socket.socket) -> int:
    """As the kernel vouches for it."""
    return _credentials(connection)[1]


def peer_process(connection: socket.socket) -> int:
    return _credentials(connection)[0]


def _credentials(connection: socket.socket) -> tuple[int, ...]:
    return _CREDENTIALS.unpack(
        connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    )
