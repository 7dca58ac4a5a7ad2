"""A gateway host's side of one lease: the agents that copy the event logs and carry the commands."""

import queue
from collections.abc import Callable

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from vorvel_hft.aeron._aeron import Channel, CompositeAgent, LogReceiver, RingSender
from vorvel_hft.aeron.reliable_channel import ReliableChannel
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import Clock
from vorvel_hft.venue.children.link import handshake as terms
from vorvel_hft.venue.ipc.session_table import Receipt, SeatingRequest
from vorvel_hft.venue.ipc.shared_memory import SharedMemory


class Tenure:
    """The link's thread runs it. The supervisor's reads its attributes and takes its orders."""

    def __init__(
        self,
        peer: str,
        offered: terms.Terms,
        lane: ReliableChannel,
        open_channel: Callable[[str], Channel],
        clock: Clock,
    ) -> None:
        self.peer, self.terms = peer, offered
        self.clock_offset_ns = offered.now - clock.now()
        self.is_taken = self.is_over = False
        self.orders: queue.SimpleQueue[SeatingRequest] = queue.SimpleQueue()
        self._lane, self._open_channel, self._clock = lane, open_channel, clock
        self._receivers: list[LogReceiver] = []
        self._copies: list[Segments] = []
        self.crew = CompositeAgent(clock)

    @property
    def has_caught_up(self) -> bool:
        pairs = zip(self._receivers, self.terms.committed, strict=True)
        return not self.refusal and all(one.source_committed and one.position >= end for one, end in pairs)

    @property
    def refusal(self) -> str:
        return next((receiver.refusal for receiver in self._receivers if receiver.refusal), "")

    @property
    def lag_bytes(self) -> int:
        return sum(max(receiver.source_committed - receiver.position, 0) for receiver in self._receivers)

    def start(
        self, host: SharedMemory, copies: list[tuple[Segments, int]], counters: NDArray[np.int64]
    ) -> None:
        if self.is_over:
            return
        plan, clock, token = host.plan, self._clock, self._lane.connection
        bells = [
            host.doorbell(thread) for thread in plan.threads if thread.gateways and thread.idle == "block"
        ]
        for shard, (segments, start) in enumerate(copies):
            channel, log = self._open_channel(terms.events_topic(shard)), host.log(shard, "events", segments)
            self._copies.append(segments)
            receiver = LogReceiver(
                channel, log, clock, plan.epoch, token=token, start=start, content="events", doorbells=bells
            )
            self._receivers.append(receiver)
            self.crew.add(receiver)
            for place, gateway in enumerate(plan.gateways):
                channel = self._open_channel(terms.commands_topic(gateway.name, shard))
                ring = host.ring(place, shard)
                self.crew.add(RingSender(channel, ring, clock, plan.epoch, token=token, counters=counters))

    def take_order(self, order: SeatingRequest) -> None:
        if order.seating:
            terms.check_seating(order.seating, self.terms)
        if self.is_taken:
            self.orders.put(order)
            return
        self.terms = replace(self.terms, seating=order.seating or self.terms.seating)
        self.answer(Receipt(serial=order.serial, present=[]))

    def answer(self, receipt: Receipt) -> None:
        if not self.is_over:
            self._lane.send(terms.encode(receipt=receipt))

    def prune(self, first_segments: list[int]) -> None:
        for segments, receiver, first in zip(self._copies, self._receivers, first_segments, strict=False):
            for index in segments.indexes():
                if index < min(first, receiver.position // segments.segment_bytes - 1):
                    segments.path(index).unlink(missing_ok=True)

    def end(self) -> None:
        if not self.is_over:
            self._lane.reset()
