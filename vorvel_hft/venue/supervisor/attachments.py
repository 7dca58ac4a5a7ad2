"""Pairs the processes that systemd starts with the children that the supervisor is waiting for.

One whose turn has not come, as on a standby, stays connected and is accepted the moment that it has.
"""

import select
import socket
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial

import msgspec

from vorvel_hft.admin.sockets import peer_process
from vorvel_hft.venue.ipc.channel import ControlChannel
from vorvel_hft.venue.ipc.messages import VERSION, Attach, AttachAnswer
from vorvel_hft.venue.supervisor.child import Child
from vorvel_hft.venue.supervisor.loop import Interest

_NAME_S = 1


class Attachments:
    """Only the venue's own user can reach the socket."""

    def __init__(self, listener: socket.socket, children: Mapping[str, Child]) -> None:
        self._listener, self._children = listener, children
        listener.setblocking(False)
        self._threads: Collection[str] = ()
        self._wanted: Collection[str] | None = None  # unknown until there is a plan
        self._waiting: dict[str, ControlChannel] = {}

    def expect(self, threads: Collection[str], services: Collection[str]) -> None:
        self._threads, self._wanted = threads, {*threads, *services}
        for name in self._waiting.keys() - self._wanted:
            self._waiting[name].send(AttachAnswer("not wanted"))
            self._drop(name)

    def offer(self, child: Child) -> None:
        """Gives it the process that is waiting under its name, if any."""
        if channel := self._waiting.pop(child.name, None):
            channel.send(AttachAnswer("accepted"))
            child.attach(channel, peer_process(channel.socket))

    def interests(self) -> list[Interest]:
        """A process that is waiting says nothing more, so a readable channel means that it has gone."""
        waiting = [
            (channel.socket.fileno(), select.POLLIN, partial(self._drop, name))
            for name, channel in self._waiting.items()
        ]
        return [*waiting, (self._listener.fileno(), select.POLLIN, self._accept)]

    def close(self) -> None:
        for name in list(self._waiting):
            self._drop(name)

    def _drop(self, name: str) -> None:
        if channel := self._waiting.pop(name, None):
            channel.close()

    def _accept(self) -> None:
        with suppress(OSError, msgspec.DecodeError), self._listener.accept()[0] as connection:
            channel = ControlChannel(connection)
            if request := channel.await_message(Attach, _NAME_S):
                self._answer(channel, request)

    def _answer(self, channel: ControlChannel, request: Attach) -> None:
        name = request.name
        child = known if (known := self._children.get(name)) and not known.has_ended else None
        if request.version != VERSION:
            channel.send(AttachAnswer("other version"))
        elif self._wanted is not None and name not in self._wanted:
            channel.send(AttachAnswer("not wanted"))
        elif name in self._waiting or (child and child.pid):
            channel.send(AttachAnswer("taken"))
        else:
            if not child and name not in self._threads:  # a planned thread's turn is moments away
                channel.send(AttachAnswer("idle"))
            self._waiting[name] = ControlChannel(channel.socket.dup())
            if child:
                self.offer(child)
