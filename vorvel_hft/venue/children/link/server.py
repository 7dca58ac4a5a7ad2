"""The shards' side of the link to one gateway host.

Its gateways speak for their sessions only while their lane's connection lasts. When that ends, so do the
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
from vorvel_hft.venue.children.link import handshake as terms
from vorvel_hft.venue.ipc.session_table import Seating, SeatingRequest
from vorvel_hft.venue.ipc.shared_memory import SharedMemory

_PRUNING_NS = 600 * 10**9
_log = logging.getLogger(__name__)

Answer = Callable[[list[Presence]], None]


class Lease:
    def __init__(
        self,
        peer: GatewayHost,
        host: SharedMemory,
        open_channel: Callable[[str], Channel],
        crew: CompositeAgent,
        seating: Seating,
        timeout_ns: int,
        counters: NDArray[np.int64],
    ) -> None:
        plan = host.plan
        self._peer, self._host, self._crew, self._counters = peer, host, crew, counters
        self._timeout_ns = timeout_ns
        self._all_gateways = [gateway.name for gateway in plan.gateways]
        self._seating = self._own(seating)
        self._serials = count(1)
        self._unanswered: dict[int, tuple[int, Answer]] = {}  # with the time at which patience ends
        self._next_pruning = 0
        self._segments = [
            Segments(Path(plan.data_dir), shard, "events", plan.segment_bytes) for shard in range(plan.shards)
        ]
        self._logs = [host.log(shard, "events", segments) for shard, segments in enumerate(self._segments)]
        self._event_channels = [open_channel(terms.events_topic(shard)) for shard in range(plan.shards)]
        self._senders: list[LogSender] = []
        self._receivers = [
            (place, self._receiver(name, shard, open_channel(terms.commands_topic(name, shard))))
            for place, name in enumerate(peer.gateways)
            for shard in range(plan.shards)
        ]
        self.lane = ReliableChannel(
            open_channel(terms.LANE_TOPIC),
            host.clock,
            timeout_ns,
            on_message=self._take,
            on_connect=self._begin,
            on_disconnect=self._end,
            epoch=plan.epoch,
        )
        for agent in (*(receiver for _, receiver in self._receivers), self.lane):
            crew.add(agent)

    @property
    def is_in_use(self) -> bool:
        """A gateway host also keeps a connection to a host that it does not follow."""
        return any(sender.heard for sender in self._senders)

    @property
    def lag_bytes(self) -> int:
        pairs = zip(self._logs, self._senders, strict=False)
        return sum(max(log.committed - sender.confirmed, 0) for log, sender in pairs if sender.confirmed)

    def order(self, seating: Seating | None, answer: Answer) -> None:
        """The answer comes once the gateways have obeyed, or have lost the lease."""
        if seating:
            self._seating = seating = self._own(seating)
            self._allow()
        if not self.lane.connected:
            answer([])
            return
        serial = next(self._serials)
        self._unanswered[serial] = self._host.now() + 10 * self._timeout_ns, answer
        self.lane.send(terms.encode(order=SeatingRequest(serial=serial, seating=seating)))

    def review(self) -> None:
        now = self._host.now()
        if any(receiver.refused for _, receiver in self._receivers):
            self._revoke("it sent a command that its gateways may not")
        elif any(deadline < now for deadline, _ in self._unanswered.values()):
            self._revoke("its gateways do not answer")
        elif self.lane.connected and now >= self._next_pruning:
            self.lane.send(terms.encode(first_segments=self._first_segments()))

    def close(self) -> None:
        self.lane.close()

    def _receiver(self, gateway: str, shard: int, channel: Channel) -> RingReceiver:
        host = self._host
        path = Path(host.plan.run_dir, f"gateway-{gateway}-to-{shard}.sessions")
        if not path.exists() or path.stat().st_size != SESSION_TABLE_BYTES:
            path.write_bytes(bytes(SESSION_TABLE_BYTES))
        ring, bell = host.ring(self._all_gateways.index(gateway), shard), host.doorbell(host.thread_of(shard))
        return RingReceiver(channel, ring, bell, host.clock, host.plan.epoch, np.memmap(path))

    def _own(self, seating: Seating) -> Seating:
        return terms.renumbered(seating, self._all_gateways, list(self._peer.gateways))

    def _allow(self) -> None:
        """Nothing is taken back within a lease: a session that is removed has yet to be logged out."""
        for place, receiver in self._receivers:
            receiver.allow(session.number for session in self._seating.sessions if session.gateway == place)

    def _first_segments(self) -> list[int]:
        now, window = self._host.now(), self._host.plan.replay_window_bytes
        self._next_pruning = now + _PRUNING_NS
        pairs = zip(self._segments, self._logs, strict=True)
        return [first_needed_event_segment(segments, log.committed, window, now) for segments, log in pairs]

    def _begin(self) -> None:
        host, plan, token = self._host, self._host.plan, self.lane.connection
        _log.info('gateway host "%s" is connected', self._peer.name)
        for _, receiver in self._receivers:
            receiver.begin(token)
        self._allow()
        for channel, log in zip(self._event_channels, self._logs, strict=True):
            sender = LogSender(channel, log, host.clock, plan.epoch, token=token, counters=self._counters)
            self._senders.append(sender)
            self._crew.add(sender)
        offered = terms.Terms(
            epoch=plan.epoch,
            resume_epoch=plan.resume_epoch,
            paired=plan.paired,
            segment_bytes=plan.segment_bytes,
            replay_window_bytes=plan.replay_window_bytes,
            capacity=plan.capacity,
            first_segments=self._first_segments(),
            committed=[log.committed for log in self._logs],
            gateways=list(self._peer.gateways),
            seating=self._seating,
            now=host.now(),
        )
        self.lane.send(terms.encode(terms=offered))

    def _end(self) -> None:
        _log.warning('gateway host "%s" is no longer connected; its sessions are closed', self._peer.name)
        for _, receiver in self._receivers:
            receiver.finish()
        while self._senders:
            self._crew.remove(sender := self._senders.pop())
            sender.close()
        while self._unanswered:
            self._unanswered.popitem()[1][1]([])

    def _revoke(self, cause: str) -> None:
        _log.error('gateway host "%s" is cut off: %s', self._peer.name, cause)
        self.lane.reset()

    def _take(self, message: bytes) -> None:
        try:
            receipt = terms.decode(message).receipt
        except ValueError as error:
            self._revoke(str(error))
            return
        if receipt and receipt.serial in self._unanswered:
            own = {session.name for session in self._seating.sessions}
            self._unanswered.pop(receipt.serial)[1]([one for one in receipt.present if one.session in own])
