"""The agent that drives a Pair: the channel to the other host, whose heartbeats also run its timers."""

from collections.abc import Callable
from random import Random

from vorvel_hft.aeron._aeron import Channel
from vorvel_hft.aeron.reliable_channel import ReliableChannel
from vorvel_hft.replication.pair import Pair
from vorvel_hft.transport._transport import Clock


class PairChannel(ReliableChannel):
    pair: Pair  # it needs the channel first, so it is set afterwards

    def __init__(
        self,
        channel: Channel,
        clock: Clock,
        timeout_ns: int,
        after_work: Callable[[], None],
        random: Random | None = None,
    ) -> None:
        super().__init__(
            channel,
            clock,
            timeout_ns,
            on_message=lambda message: self.pair.hear(message),
            on_connect=lambda: self.pair.connected(),
            on_disconnect=lambda: self.pair.disconnected(),
            random=random,
        )
        self._after_work = after_work

    def attend(self) -> None:
        super().attend()
        self.pair.tend()
        self._after_work()
