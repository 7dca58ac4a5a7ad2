"""A child's end of its control channel, and its notices to systemd."""

import asyncio
import os
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from vorvel_hft.admin.sockets import short_path
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.notify import Notifier
from vorvel_hft.venue.ipc.channel import ControlChannel
from vorvel_hft.venue.ipc.messages import ATTACH_SOCKET, VERSION, Attach, AttachAnswer, Done, Message, Ready

BEAT_S = 0.5
ATTACH_S = 30
_RETRY_S = 0.1
_OBSTACLES = {
    None: "no supervisor answers; start `vorvel run --managed` with this configuration",
    "taken": "another process already runs it",
    "other version": "the supervisor is of another release; restart the whole venue",
}


class NotWanted(UserError):
    """The configuration has no such thread or service."""


class Control:
    def __init__(self, channel: ControlChannel, descriptor_names: list[str]) -> None:
        self.descriptors = dict(zip(descriptor_names, channel.descriptors, strict=True))
        self._channel, self._notifier = channel, Notifier()

    def send(self, message: Message) -> None:
        self._channel.send(message)
        if self._channel.unsent:
            asyncio.get_running_loop().add_writer(self._channel.socket.fileno(), self._flush)

    def ready(self) -> None:
        self.send(Ready())
        self._notifier.ready()

    def keep_beating(self, beat: Callable[[], None]) -> None:
        """The watchdog is fed by the thread that it watches, and only after a duty cycle has returned."""
        beat()
        self._notifier.feed_watchdog()
        self._next_beat = asyncio.get_running_loop().call_later(BEAT_S, self.keep_beating, beat)

    def stop_beating(self) -> None:
        self._next_beat.cancel()

    async def obey(self, kinds: Any, handle: Callable[[Any], Awaitable[Done | None]]) -> None:
        """Returns when the supervisor ends the channel or dies, or when systemd stops this process's unit."""
        loop, channel, readable = asyncio.get_running_loop(), self._channel, asyncio.Event()
        while not channel.has_ended:
            if command := channel.receive(kinds):
                self.send(await handle(command) or Done())
                continue
            readable.clear()
            loop.add_reader(channel.socket.fileno(), readable.set)
            try:
                await readable.wait()
            finally:
                loop.remove_reader(channel.socket.fileno())
        self._notifier.stopping()

    def _flush(self) -> None:
        self._channel.flush()
        if not self._channel.unsent:
            asyncio.get_running_loop().remove_writer(self._channel.socket.fileno())


async def first_to_end(*futures: asyncio.Future[None]) -> None:
    """Waits until one of them ends, and raises what it raised."""
    for done in (await asyncio.wait(futures, return_when=asyncio.FIRST_COMPLETED))[0]:
        done.result()


def attach(rings_folder: str, name: str) -> ControlChannel:
    """Finds the supervisor, for a process that systemd started.

    It waits for its turn without limit, but only a while for a supervisor or for its name to be free.
    """
    deadline = time.monotonic() + ATTACH_S
    while True:
        channel, answer = ControlChannel(socket.socket(socket.AF_UNIX)), None
        with suppress(OSError):
            with short_path(os.path.join(rings_folder, ATTACH_SOCKET)) as address:
                channel.socket.connect(address)
            channel.send(Attach(name.encode(errors="replace").decode(), VERSION))
            if (answer := channel.await_message(AttachAnswer)) == AttachAnswer("idle"):
                Notifier().idle("waiting until this host has work for it")
                answer = channel.await_message(AttachAnswer)
                deadline = time.monotonic() + ATTACH_S  # the supervisor may be starting over
        if (verdict := answer and answer.verdict) == "accepted":
            return channel
        channel.close()
        if verdict == "not wanted":
            raise NotWanted(f'"{name}": the configuration has no such thread or service; disable its unit')
        if time.monotonic() > deadline:
            raise UserError(f'"{name}": {_OBSTACLES[verdict]}')
        time.sleep(_RETRY_S)
