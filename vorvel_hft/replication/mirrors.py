"""Carries a running host's journals to its standby, or takes them from its primary."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from vorvel_hft.aeron._aeron import Channel, CompositeAgent, LogReceiver, LogSender
from vorvel_hft.replication.role import Ends
from vorvel_hft.storage.durable_log import required_word
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import Level
from vorvel_hft.transport._transport import COMMITTED, REPLICATED, REQUIRED, Clock, Doorbell, Log

_EPOCH = 1  # the token of a connection is the fence, and is never used twice


@dataclass(frozen=True, kw_only=True)
class Journal:
    segments: Segments  # writable on a standby
    log: Log
    channel: Channel
    doorbell: Doorbell | None  # of the thread that writes it, or that applies it
    content: str = ""  # what the receiver checks each block for


class JournalMirrors:
    def __init__(
        self,
        journals: Mapping[str, Journal],
        composite: CompositeAgent,
        clock: Clock,
        venue_time_ns: Callable[[], int],
        level: Level,
        on_lead: Callable[[], None] = lambda: None,
    ) -> None:
        self._journals, self._composite, self._clock = journals, composite, clock
        self.venue_time_ns = venue_time_ns
        self._own_word = required_word("disk" if level == "replica" else level)  # without a standby
        self._on_lead = on_lead
        self._required: int | None = None
        self._agents: list[LogSender | LogReceiver] = []

    def send(self, token: int) -> None:
        sender = partial(LogSender, clock=self._clock, epoch=_EPOCH, token=token, replicates=True)
        for one in self._journals.values():
            self._add(sender(one.channel, one.log, doorbell=one.doorbell))

    def receive(self, token: int) -> None:
        receiver = partial(LogReceiver, clock=self._clock, epoch=_EPOCH, token=token)
        for one in self._journals.values():
            start, bells = one.log.committed, [one.doorbell]
            self._add(receiver(one.channel, one.log, start=start, content=one.content, doorbells=bells))

    def stop(self) -> None:
        while self._agents:
            self._composite.remove(agent := self._agents.pop())
            agent.close()

    def ends(self) -> Ends:
        return {name: end for name, one in self._journals.items() if (end := int(one.log.page[COMMITTED]))}

    def sync(self) -> None:
        for one in self._journals.values():
            one.segments.sync_running(one.log.page)

    def refusal(self) -> str:
        return next((agent.refusal for agent in self._agents if agent.refusal), "")

    def require_standby(self, required: bool) -> None:
        if self._required is None:
            self._on_lead()
        self._required = REPLICATED if required else self._own_word
        self.tend()

    def tend(self) -> None:
        """A writer that opens its log sets the word from the configuration, which knows of no release."""
        if self._required is None:
            return
        for one in self._journals.values():
            if one.log.page[REQUIRED] != self._required:
                one.log.page[REQUIRED] = self._required
                if one.doorbell:
                    one.doorbell.ring()

    def _add(self, agent: LogSender | LogReceiver) -> None:
        self._agents.append(agent)
        self._composite.add(agent)
