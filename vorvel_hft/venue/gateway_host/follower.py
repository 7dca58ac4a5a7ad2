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
from vorvel_hft.venue.children.link import handshake as terms
from vorvel_hft.venue.gateway_host.link_client import Tenure
from vorvel_hft.venue.ipc.session_table import Receipt

_REVIEW_S = 0.1
_FAREWELL_S = 0.05  # for the driver to send the last messages
_log = logging.getLogger(__name__)

T = TypeVar("T")


class Follower:
    """Its methods are for its own thread: another reaches them through call(), and watches `news`."""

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
        self._client = connect(settings, run_dir, self._clock, link_counters)
        self._watch = DriverWatch(self._client, driver_counters)
        self._crew = CompositeAgent(self._clock)
        self._offers: dict[str, Tenure] = {}
        self._lanes = {peer.name: self._lane(peer) for peer in settings.shard_hosts}
        self._channel_to = cache(partial(channel_to, self._client, settings))
        self._runner: Runner | None = None
        self._loop = uvloop.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="link", daemon=True)
        self.failure: BaseException | None = None
        self.news = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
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
        self._client.close()
        self._loop.close()
        os.close(self.news)
        os.close(self._silent)

    def call(self, function: Callable[[], T]) -> T:
        async def run() -> T:
            return function()

        future: Future[T] = asyncio.run_coroutine_threadsafe(run(), self._loop)
        return future.result()

    def clear_news(self) -> None:
        with suppress(BlockingIOError):
            os.eventfd_read(self.news)

    def take(self) -> Tenure | None:
        """The offer of the highest epoch, if there is one."""
        tenure = next((one for one in self._offers.values() if one.terms.epoch == self._epoch), None)
        if tenure:
            tenure.is_taken = True
            self._crew.add(tenure.crew)
        return tenure

    def wake_on(self, doorbell: Doorbell | None) -> None:
        """The gateways ring a bell that lasts only as long as they do."""
        if self._runner:
            self._runner.stop()
        doorbell = doorbell or Doorbell(np.zeros(1, np.int64), self._silent)
        self._runner = Runner([self._crew, self._client], self._clock, doorbell, self._settings.idle)
        self._runner.start(self._loop, self._fail)

    def _lane(self, peer: Peer) -> ReliableChannel:
        lane = ReliableChannel(
            channel_to(self._client, self._settings, peer, terms.LANE_TOPIC),
            self._clock,
            self._settings.timeout_ms * 10**6,
            on_message=partial(self._take_message, peer),
            on_disconnect=partial(self._lose, peer),
        )
        self._crew.add(lane)
        return lane

    def _take_message(self, peer: Peer, message: bytes) -> None:
        tenure = self._offers.get(peer.name)
        try:
            note = terms.decode(message)
            if note.terms and not tenure:
                self._consider(peer, note.terms)
            elif note.order and tenure:
                tenure.take_order(note.order)
            elif note.order:  # a host that was refused has no session here
                self._lanes[peer.name].send(
                    terms.encode(receipt=Receipt(serial=note.order.serial, present=[]))
                )
            elif note.first_segments and tenure:
                tenure.prune(note.first_segments)
        except ValueError as error:
            _log.error('the host "%s" is not followed: %s', peer.name, error)
            if tenure:
                tenure.end()
        os.eventfd_write(self.news, 1)

    def _consider(self, peer: Peer, offered: terms.Terms) -> None:
        if offered.epoch < self._epoch:
            problem = f"its epoch is {offered.epoch}, and this host has seen {self._epoch}"
            raise ValueError(f"{problem}; if it is a new venue, empty this host's data folder")
        if sorted(offered.gateways) != sorted(self._gateways):
            theirs, ours = (", ".join(sorted(names)) for names in (offered.gateways, self._gateways))
            raise ValueError(f"it expects the gateways {theirs} here, not {ours}; make the two files agree")
        self._epoch = offered.epoch
        for superseded in [one for one in self._offers.values() if one.terms.epoch < self._epoch]:
            superseded.end()
        lane, open_channel = self._lanes[peer.name], partial(self._channel_to, peer)
        self._offers[peer.name] = Tenure(peer.name, offered, lane, open_channel, self._clock)

    def _lose(self, peer: Peer) -> None:
        if tenure := self._offers.pop(peer.name, None):
            tenure.is_over = True
            self._crew.remove(tenure.crew)
            os.eventfd_write(self.news, 1)

    def _review(self) -> None:
        followed = [tenure for tenure in self._offers.values() if tenure.is_taken]
        self._counters[slot_of("connected")] = bool(followed)
        self._counters[slot_of("lag_bytes")] = sum(tenure.lag_bytes for tenure in followed)
        self._watch.look()
        self._loop.call_later(_REVIEW_S, self._review)

    def _fail(self, error: BaseException | None) -> None:
        self.failure = self.failure or error
        os.eventfd_write(self.news, 1)

    def _say_farewell(self) -> None:
        assert self._runner
        self._runner.stop()
        for lane in self._lanes.values():
            lane.close()
        self._loop.call_later(_FAREWELL_S, self._loop.stop)
