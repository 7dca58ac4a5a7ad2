"""The shards' side of the link to one gateway host.

Its gateways speak for their sessions only while the link's connection lasts. When that ends, so do the
sessions, and members resume as after any other disconnect.
"""

import logging
from collections.abc import Callable
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.aeron._aeron import SESSION_TABLE_BYTES, Channel, CompositeAgent, LogSender, RingReceiver
from vorvel_hft.aeron.reliable_channel import ReliableChannel
from vorvel_hft.aeron.settings import GatewayHost
from vorvel_hft.gateway.login import Presence
from vorvel_hft.storage.retention import first_needed_event_segment
from vorvel_hft.storage.segments import Segments
from vorvel_hft.venue.children.link import protocol
from vorvel_hft.venue.ipc.messages import SessionTable
from vorvel_hft.venue.ipc.shared_memory import SharedMemory

_PRUNING_NS = 600 * 10**9
_log = logging.getLogger(__name__)

Answer = Callable[[list[Presence]], None]


class LinkServer:
    def __init__(
        self,
        peer: GatewayHost,
        memory: SharedMemory,
        open_channel: Callable[[str], Channel],
        agents: CompositeAgent,
        timeout_ns: int,
        counters: NDArray[np.int64],
    ) -> None:
        plan = memory.plan
        self._peer, self._memory, self._agents, self._counters = peer, memory, agents, counters
        self._timeout_ns = timeout_ns
        self._all_gateways = [gateway.name for gateway in plan.gateways]
        self._table = self._own(SessionTable.of(plan))
        self._serials = count(1)
        self._unanswered: dict[int, tuple[int, Answer]] = {}  # with the time at which patience ends
        self._next_pruning = 0
        self._segments = [
            Segments(Path(plan.data_dir), shard, "events", plan.segment_bytes) for shard in range(plan.shards)
        ]
        self._logs = [memory.log(shard, "events", segments) for shard, segments in enumerate(self._segments)]
        self._event_channels = [open_channel(protocol.events_topic(shard)) for shard in range(plan.shards)]
        self._senders: list[LogSender] = []
        self._receivers = [
            (place, self._receiver(name, shard, open_channel(protocol.commands_topic(name, shard))))
            for place, name in enumerate(peer.gateways)
            for shard in range(plan.shards)
        ]
        self.channel = ReliableChannel(
            open_channel(protocol.CONTROL_TOPIC),
            memory.clock,
            timeout_ns,
            on_message=self._take,
            on_connect=self._begin,
            on_disconnect=self._end,
            epoch=plan.epoch,
        )
        for agent in (*(receiver for _, receiver in self._receivers), self.channel):
            agents.add(agent)

    @property
    def is_in_use(self) -> bool:
        """A gateway host also keeps a connection to a host that it does not follow."""
        return any(sender.heard for sender in self._senders)

    @property
    def lag_bytes(self) -> int:
        pairs = zip(self._logs, self._senders, strict=False)
        return sum(max(log.committed - sender.confirmed, 0) for log, sender in pairs if sender.confirmed)

    def request(self, table: SessionTable | None, answer: Answer) -> None:
        """The answer comes once the gateways have obeyed, or have lost the link."""
        if table:
            self._table = table = self._own(table)
            self._allow()
        if not self.channel.connected:
            answer([])
            return
        serial = next(self._serials)
        self._unanswered[serial] = self._memory.now() + 10 * self._timeout_ns, answer
        self.channel.send(protocol.encode(request=protocol.Request(serial=serial, table=table)))

    def review(self) -> None:
        now = self._memory.now()
        if any(receiver.refused for _, receiver in self._receivers):
            self._cut_off("it sent a command that its gateways may not")
        elif any(deadline < now for deadline, _ in self._unanswered.values()):
            self._cut_off("its gateways do not answer")
        elif self.channel.connected and now >= self._next_pruning:
            self.channel.send(protocol.encode(first_segments=self._first_segments()))

    def close(self) -> None:
        self.channel.close()

    def _receiver(self, gateway: str, shard: int, channel: Channel) -> RingReceiver:
        memory = self._memory
        path = Path(memory.plan.run_dir, f"gateway-{gateway}-to-{shard}.sessions")
        if not path.exists() or path.stat().st_size != SESSION_TABLE_BYTES:
            path.write_bytes(bytes(SESSION_TABLE_BYTES))
        ring, bell = (
            memory.ring(self._all_gateways.index(gateway), shard),
            memory.doorbell(memory.thread_of(shard)),
        )
        return RingReceiver(channel, ring, bell, memory.clock, memory.plan.epoch, np.memmap(path))

    def _own(self, table: SessionTable) -> SessionTable:
        return protocol.renumbered(table, self._all_gateways, list(self._peer.gateways))

    def _allow(self) -> None:
        """Nothing is taken back during a connection: a removed session has yet to be logged out."""
        for place, receiver in self._receivers:
            receiver.allow(session.number for session in self._table.sessions if session.gateway == place)

    def _first_segments(self) -> list[int]:
        now, window = self._memory.now(), self._memory.plan.replay_window_bytes
        self._next_pruning = now + _PRUNING_NS
        pairs = zip(self._segments, self._logs, strict=True)
        return [first_needed_event_segment(segments, log.committed, window, now) for segments, log in pairs]

    def _begin(self) -> None:
        memory, plan, token = self._memory, self._memory.plan, self.channel.connection
        _log.info('gateway host "%s" is connected', self._peer.name)
        for _, receiver in self._receivers:
            receiver.begin(token)
        self._allow()
        for channel, log in zip(self._event_channels, self._logs, strict=True):
            sender = LogSender(channel, log, memory.clock, plan.epoch, token=token, counters=self._counters)
            self._senders.append(sender)
            self._agents.add(sender)
        offered = protocol.Handshake(
            epoch=plan.epoch,
            resume_epoch=plan.resume_epoch,
            paired=plan.paired,
            segment_bytes=plan.segment_bytes,
            replay_window_bytes=plan.replay_window_bytes,
            capacity=plan.capacity,
            first_segments=self._first_segments(),
            committed=[log.committed for log in self._logs],
            gateways=list(self._peer.gateways),
            table=self._table,
            now=memory.now(),
        )
        self.channel.send(protocol.encode(handshake=offered))

    def _end(self) -> None:
        _log.warning('gateway host "%s" is no longer connected; its sessions are closed', self._peer.name)
        for _, receiver in self._receivers:
            receiver.finish()
        while self._senders:
            self._agents.remove(sender := self._senders.pop())
            sender.close()
        while self._unanswered:
            self._unanswered.popitem()[1][1]([])

    def _cut_off(self, cause: str) -> None:
        _log.error('gateway host "%s" is cut off: %s', self._peer.name, cause)
        self.channel.reset()

    def _take(self, message: bytes) -> None:
        try:
            receipt = protocol.decode(message).receipt
        except ValueError as error:
            self._cut_off(str(error))
            return
        if receipt and receipt.serial in self._unanswered:
            own = {session.name for session in self._table.sessions}
            self._unanswered.pop(receipt.serial)[1]([one for one in receipt.present if one.session in own])
