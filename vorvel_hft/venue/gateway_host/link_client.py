"""A gateway host's side of one link: the agents that copy the event logs and carry the commands."""

import queue
from collections.abc import Callable

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from vorvel_hft.aeron._aeron import Channel, CompositeAgent, LogReceiver, RingSender
from vorvel_hft.aeron.reliable_channel import ReliableChannel
from vorvel_hft.storage.durable_log import DurableLog
from vorvel_hft.transport._transport import SYNCED, Clock
from vorvel_hft.venue.children.link import protocol
from vorvel_hft.venue.ipc.shared_memory import SharedMemory


class LinkClient:
    """The link's thread runs it. The supervisor's reads its attributes and takes its requests."""

    def __init__(
        self,
        peer: str,
        offered: protocol.Handshake,
        channel: ReliableChannel,
        open_channel: Callable[[str], Channel],
        clock: Clock,
    ) -> None:
        self.peer, self.handshake = peer, offered
        self.clock_offset_ns = offered.now - clock.now()
        self.is_taken = self.is_over = False
        self.requests: queue.SimpleQueue[protocol.Request] = queue.SimpleQueue()
        self._channel, self._open_channel, self._clock = channel, open_channel, clock
        self._receivers: list[LogReceiver] = []
        self._copies: list[DurableLog] = []
        self.agents = CompositeAgent(clock)

    @property
    def has_caught_up(self) -> bool:
        pairs = zip(self._receivers, self.handshake.committed, strict=False)
        is_started = len(self._receivers) == self.handshake.shards
        return is_started and all(one.source_committed and one.position >= end for one, end in pairs)

    @property
    def refusal(self) -> str:
        return next((receiver.refusal for receiver in self._receivers if receiver.refusal), "")

    @property
    def lag_bytes(self) -> int:
        return sum(max(receiver.source_committed - receiver.position, 0) for receiver in self._receivers)

    def start(self, memory: SharedMemory, copies: list[DurableLog], counters: NDArray[np.int64]) -> None:
        if self.is_over:
            return
        plan, clock, token = memory.plan, self._clock, self._channel.connection
        bells = [
            memory.doorbell(thread) for thread in plan.threads if thread.gateways and thread.idle == "block"
        ]
        self._copies = copies
        for shard, copy in enumerate(copies):
            channel, log = self._open_channel(protocol.events_topic(shard)), copy.log
            # A log can end at the start of a segment, so its last block may be in the one before.
            start = max(
                copy.segments.first_position(), (copy.end // plan.segment_bytes - 1) * plan.segment_bytes
            )
            receiver = LogReceiver(
                channel, log, clock, plan.epoch, token=token, start=start, content="events", doorbells=bells
            )
            self._receivers.append(receiver)
            self.agents.add(receiver)
            for place, gateway in enumerate(plan.gateways):
                channel = self._open_channel(protocol.commands_topic(gateway.name, shard))
                ring = memory.ring(place, shard)
                self.agents.add(RingSender(channel, ring, clock, plan.epoch, token=token, counters=counters))

    def take_request(self, request: protocol.Request) -> None:
        if request.table:
            protocol.check_table(request.table, self.handshake)
        if self.is_taken:
            self.requests.put(request)
            return
        self.handshake = replace(self.handshake, table=request.table or self.handshake.table)
        self.answer(protocol.Receipt(serial=request.serial, present=[]))

    def answer(self, receipt: protocol.Receipt) -> None:
        if not self.is_over:
            self._channel.send(protocol.encode(receipt=receipt))

    def prune(self, first_segments: list[int]) -> None:
        for copy, first in zip(self._copies, first_segments, strict=False):
            for index in copy.segments.indexes():
                if index < min(first, copy.log.page[SYNCED] // copy.segments.segment_bytes - 1):
                    copy.segments.path(index).unlink(missing_ok=True)

    def cause_of_end(self) -> str:
        if self.refusal:
            return f'the host "{self.peer}" cannot go on from this copy of its events ({self.refusal})'
        return f'the link to the host "{self.peer}" is lost'

    def end(self) -> None:
        if not self.is_over:
            self._channel.reset()
