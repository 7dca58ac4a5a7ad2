"""The operator's end of the admin socket."""

import socket
import time
from collections.abc import Mapping
from contextlib import suppress

import msgspec

from vorvel_hft.admin.protocol import Reply, Status, encode_request, reply
from vorvel_hft.admin.sockets import peer_user, short_path
from vorvel_hft.errors import UserError

TIMEOUT_S = 120


class NoVenue(UserError):
    """Nothing was sent."""


def ask(
    path: str, request: Mapping[str, object], *, owner: int | None = None, timeout_s: float = TIMEOUT_S
) -> Reply:
    """The request is an action's or a query's fields, with its `op`. Raises NoVenue, or protocol.Invalid.

    With an owner, it goes only to a venue that runs as that user.
    """
    line, deadline = encode_request(request), time.monotonic() + timeout_s
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as connection:
        connection.settimeout(timeout_s)
        try:
            with short_path(path) as address:
                connection.connect(address)
        except OSError as error:
            raise NoVenue(f"no venue answers at {path}: {error.strerror or error}") from None
        if owner is not None and (user := peer_user(connection)) != owner:
            raise NoVenue(f"{path} is served by user {user}, but the venue is user {owner}'s")
        try:
            with suppress(ConnectionError):  # a venue that stops reading has said why
                connection.sendall(line)
            return msgspec.json.decode(_read_line(connection, deadline), type=Reply)
        except TimeoutError:
            return reply(Status.UNKNOWN, error=f"the venue did not answer within {timeout_s:g} s")
        except (OSError, msgspec.DecodeError):
            return reply(Status.UNKNOWN, error="the venue closed the connection without an answer")


def _read_line(connection: socket.socket, deadline: float) -> bytearray:
    data = bytearray()
    while not data.endswith(b"\n"):
        connection.settimeout(max(deadline - time.monotonic(), 0.001))
        if not (more := connection.recv(1 << 18)):
            raise ConnectionResetError
        data += more
    return data
