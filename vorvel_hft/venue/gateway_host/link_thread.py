"""The link on a gateway host, on a thread of its own: it hears every shards' host, and follows one."""

import asyncio
import logging
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, partial
from typing import Self, TypeVar

import numpy as np
import uvloop
from numpy.typing import NDArray

from vorvel_hft.aeron._aeron import CompositeAgent
from vorvel_hft.aeron.connect import channel_to, connect
from vorvel_hft.aeron.driver import DriverWatch
from vorvel_hft.aeron.reliable_channel import ReliableChannel
from vorvel_hft.aeron.settings import AeronSettings, Peer
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.transport._transport import Clock, Doorbell, Runner
from vorvel_hft.venue.children.link import protocol
from vorvel_hft.venue.gateway_host.link_client import LinkClient

_REVIEW_S = 0.1
_FAREWELL_S = 0.05  # for the driver to send the last messages
_log = logging.getLogger(__name__)

T = TypeVar("T")


class LinkThread:
    """Its methods are for its own thread: another reaches them through call(), and watches `changed`."""

    def __init__(
        self,
        settings: AeronSettings,
        run_dir: str,
        gateways: list[str],
        epoch: int,
        link_counters: NDArray[np.int64],
        driver_counters: NDArray[np.int64],
    ) -> None:
        self._settings, self._gateways, self._epoch, self._counters = settings, gateways, epoch, link_counters
        self._clock = Clock()
        self._aeron = connect(settings, run_dir, self._clock, link_counters)
        self._watch = DriverWatch(self._aeron, driver_counters)
        self._agents = CompositeAgent(self._clock)
        self._offers: dict[str, LinkClient] = {}
        self._channels = {peer.name: self._channel(peer) for peer in settings.shard_hosts}
        self._channel_to = cache(partial(channel_to, self._aeron, settings))
        self._runner: Runner | None = None
        self._loop = uvloop.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="link", daemon=True)
        self.failure: BaseException | None = None
        self.changed = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._silent = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)

    def __enter__(self) -> Self:
        self._loop.set_exception_handler(lambda _, context: self._fail(context.get("exception")))
        self._thread.start()
        self.call(partial(self.wake_on, None))
        self.call(self._review)
        return self

    def __exit__(self, *_: object) -> None:
        self.call(self._say_farewell)
        self._thread.join()
        self._aeron.close()
        self._loop.close()
        os.close(self.changed)
        os.close(self._silent)

    def call(self, function: Callable[[], T]) -> T:
        async def run() -> T:
            return function()

        future: Future[T] = asyncio.run_coroutine_threadsafe(run(), self._loop)
        return future.result()

    def clear_changed(self) -> None:
        with suppress(BlockingIOError):
            os.eventfd_read(self.changed)

    def take(self) -> LinkClient | None:
        """The offer of the highest epoch, if there is one."""
        client = next((one for one in self._offers.values() if one.handshake.epoch == self._epoch), None)
        if client:
            client.is_taken = True
            self._agents.add(client.agents)
        return client

    def wake_on(self, doorbell: Doorbell | None) -> None:
        """The gateways ring a bell that lasts only as long as they do."""
        if self._runner:
            self._runner.stop()
        doorbell = doorbell or Doorbell(np.zeros(1, np.int64), self._silent)
        self._runner = Runner([self._agents, self._aeron], self._clock, doorbell, self._settings.idle)
        self._runner.start(self._loop, self._fail)

    def _channel(self, peer: Peer) -> ReliableChannel:
        channel = ReliableChannel(
            channel_to(self._aeron, self._settings, peer, protocol.CONTROL_TOPIC),
            self._clock,
            self._settings.timeout_ms * 10**6,
            on_message=partial(self._take_message, peer),
            on_disconnect=partial(self._lose, peer),
        )
        self._agents.add(channel)
        return channel

    def _take_message(self, peer: Peer, message: bytes) -> None:
        client = self._offers.get(peer.name)
        try:
            envelope = protocol.decode(message)
            if envelope.handshake and not client:
                self._consider(peer, envelope.handshake)
            elif envelope.request and client:
                client.take_request(envelope.request)
            elif envelope.request:  # a host that was refused has no session here
                self._channels[peer.name].send(
                    protocol.encode(receipt=protocol.Receipt(serial=envelope.request.serial, present=[]))
                )
            elif envelope.first_segments and client:
                client.prune(envelope.first_segments)
        except ValueError as error:
            _log.error('the host "%s" is not followed: %s', peer.name, error)
            if client:
                client.end()
        os.eventfd_write(self.changed, 1)

    def _consider(self, peer: Peer, offered: protocol.Handshake) -> None:
        if offered.epoch < self._epoch:
            problem = f"its epoch is {offered.epoch}, and this host has seen {self._epoch}"
            raise ValueError(f"{problem}; if it is a new venue, empty this host's data folder")
        if sorted(offered.gateways) != sorted(self._gateways):
            theirs, ours = (", ".join(sorted(names)) for names in (offered.gateways, self._gateways))
            raise ValueError(f"it expects the gateways {theirs} here, not {ours}; make the two files agree")
        self._epoch = offered.epoch
        for superseded in [one for one in self._offers.values() if one.handshake.epoch < self._epoch]:
            superseded.end()
        channel, open_channel = self._channels[peer.name], partial(self._channel_to, peer)
        self._offers[peer.name] = LinkClient(peer.name, offered, channel, open_channel, self._clock)

    def _lose(self, peer: Peer) -> None:
        if client := self._offers.pop(peer.name, None):
            client.is_over = True
            self._agents.remove(client.agents)
            os.eventfd_write(self.changed, 1)

    def _review(self) -> None:
        followed = [client for client in self._offers.values() if client.is_taken]
        self._counters[slot_of("connected")] = bool(followed)
        self._counters[slot_of("lag_bytes")] = sum(client.lag_bytes for client in followed)
        self._watch.look()
        self._loop.call_later(_REVIEW_S, self._review)

    def _fail(self, error: BaseException | None) -> None:
        self.failure = self.failure or error
        os.eventfd_write(self.changed, 1)

    def _say_farewell(self) -> None:
        assert self._runner
        self._runner.stop()
        for channel in self._channels.values():
            channel.close()
        self._loop.call_later(_FAREWELL_S, self._loop.stop)
