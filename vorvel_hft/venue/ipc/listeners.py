"""Binds the venue's sockets. The supervisor does it before anything starts, so that a clash is one line."""

import errno
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

from vorvel_hft.admin.sockets import short_path
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config.settings import Config

_BACKLOG = 1024


class Listeners:
    """Every listening socket, by its owner's name, a dot and its own. They close with the stack.

    They outlast the children that serve them, so a caller waits in the queue while one is started again.
    """

    def __init__(self, config: Config, stack: ExitStack) -> None:
        self.sockets: dict[str, socket.socket] = {}

        def add(name: str, listener: AbstractContextManager[socket.socket]) -> None:
            self.sockets[name] = stack.enter_context(listener)

        for index, gateway in enumerate(config.gateways):
            name, key = f"gateway-{index}", f"gateways[{index}]"
            add(f"{name}.tcp", listen_tcp(gateway.host, gateway.port, key))
            if fix := gateway.fix:
                add(f"{name}.fix", listen_tcp(fix.host or gateway.host, fix.port, f"{key}.fix"))
            if gateway.socket:
                add(f"{name}.unix", listen_unix(gateway.socket, gateway.socket_mode, f"{key}.socket"))
        add("metrics.http", listen_tcp(config.metrics.host, config.metrics.port, "metrics"))
        if feed := config.feed:
            add("feed.tcp", listen_tcp(feed.host, feed.port, "feed"))
            if feed.socket:
                add("feed.unix", listen_unix(feed.socket, feed.socket_mode, "feed.socket"))
        if web := config.web:
            add("web.http", listen_tcp(web.host, web.port, "web"))

    def descriptors(self, *owners: str) -> dict[str, int]:
        return {name: one.fileno() for name, one in self.sockets.items() if name.partition(".")[0] in owners}

    def addresses(self) -> dict[str, str]:
        return {
            name: one.getsockname() if one.family == socket.AF_UNIX else bound_address(one)
            for name, one in self.sockets.items()
        }


def format_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def bound_address(listener: socket.socket) -> str:
    return format_address(*listener.getsockname()[:2])


def listen_tcp(host: str, port: int, key: str) -> socket.socket:
    """The key is that of the table which holds the host and the port."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise Fault(f"{key}.host", f'"{host}" is no IP address, and no name that resolves') from None
    family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    listener = None
    try:
        listener = socket.socket(family, kind, protocol)
        # A restart must not wait for the last run's connections to leave TIME_WAIT.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(_BACKLOG)
    except OSError as error:
        if listener:
            listener.close()
        wanted = format_address(host, port)
        if error.errno == errno.EADDRINUSE:
            cause = f"{wanted} is already in use; stop what listens there, or choose another port"
        else:
            cause = f"cannot listen on {wanted}: {error.strerror}"
        at_fault = "port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "host"
        raise Fault(f"{key}.{at_fault}", cause) from None
    return listener


@contextmanager
def listen_unix(path: str, mode: int, key: str) -> Iterator[socket.socket]:
    """Listens at the path, and removes it afterwards."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as listener:
        try:
            remove_stale_socket(path, key)
            listener.bind(path)
            # Nobody can connect before listen, so the mode is never too wide.
            os.chmod(path, mode)
            listener.listen(_BACKLOG)
            made = os.lstat(path)
        except OSError as error:
            raise Fault(key, f"cannot listen on {path}: {error.strerror or error}") from None
        try:
            yield listener
        finally:
            with suppress(OSError):
                if os.path.samestat(made, os.lstat(path)):
                    os.unlink(path)


@contextmanager
def listen_privately(path: str) -> Iterator[socket.socket]:
    """For this user alone, in a folder that starts empty and is removed afterwards."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as listener:
        with short_path(path) as address:
            listener.bind(address)
        os.chmod(path, 0o600)
        listener.listen(_BACKLOG)
        yield listener


def remove_stale_socket(path: str, key: str) -> None:
    try:
        if not stat.S_ISSOCK(os.lstat(path).st_mode):
            raise Fault(key, f"{path} exists and is not a socket; move it, or choose another path")
    except FileNotFoundError:
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as probe:
        probe.setblocking(False)
        if probe.connect_ex(path) != errno.ECONNREFUSED:
            raise Fault(key, f"{path} is already in use; stop what listens there, or choose another path")
    os.unlink(path)
