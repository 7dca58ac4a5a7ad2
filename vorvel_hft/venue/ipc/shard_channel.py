"""The venue's own commands to one shard, and their answers from its event log."""

import time
from collections.abc import Callable

from vorvel_hft.errors import UserError
from vorvel_hft.transport._transport import LogReader
from vorvel_hft.venue.ipc.shared_memory import CONTROL, SharedMemory
from vorvel_hft.wire import internal, messages
from vorvel_hft.wire.codec import Message, decode

_POLL_S = 0.001
_ANSWERS = {
    kind.HEADER.template: kind
    for kind in (
        messages.InstrumentInfo,
        messages.Done,
        messages.Reject,
        internal.ControlRefused,
        internal.Period,
        internal.Action,
        internal.Holdings,
        messages.OrderReport,
        messages.QuoteReport,
        messages.RfqReport,
    )
}


class ShardChannel:
    """It takes one call at a time."""

    def __init__(self, memory: SharedMemory, shard: int, keep_waiting: Callable[[], bool]) -> None:
        self._clock = memory.clock
        self._ring = memory.ring(CONTROL, shard)
        self._doorbell = memory.doorbell(memory.thread_of(shard))
        events = memory.log(shard, "events")
        self._reader = LogReader(events, events.committed)
        self._keep_waiting = keep_waiting

    def send(self, message: Message) -> None:
        frame = message.encode()
        while not self._ring.offer(frame, self._clock.now()):
            self._wait()
        self._doorbell.ring()

    def ask(self, instrument: int = 0) -> list[Message]:
        token = self._clock.now()  # unlike that of any request that a crash left unanswered in the journal
        self.send(messages.InstrumentRequest(seq=token, instrument=instrument))
        answers: list[Message] = []
        before: Message | None = None  # what is restated bears no token, but its neighbour does
        while True:
            for _, frame in self._reader.read_frames(0, _ANSWERS):
                match message := decode(frame, _ANSWERS):
                    case internal.ControlRefused() | internal.Holdings():
                        answers.append(message)
                    case messages.OrderReport() | messages.QuoteReport() | messages.RfqReport():
                        answers.append(message)
                    case messages.InstrumentInfo(command_seq=seq) as info if seq == token:
                        answers.append(info)
                    case internal.Period(restated=True) as period if answers and before is answers[-1]:
                        answers.append(period)
                    case messages.Done(command_seq=seq) if seq == token:
                        restated = isinstance(before, internal.Action) and before.restated
                        return [*answers, before] if before and restated else answers
                    case messages.Reject(command_seq=seq) as reject if seq == token:
                        raise UserError(f"the shard cannot describe instrument {instrument}: {reject.reason}")
                before = message
            self._wait()

    def close(self) -> None:
        self._reader.close()

    def _wait(self) -> None:
        if not self._keep_waiting():
            raise InterruptedError("the venue is stopping")
        time.sleep(_POLL_S)
