"""Reads from an event log how long after its deadline each RFE timeout and end of a halt was published."""

from vorvel_hft.errors import UserError
from vorvel_hft.transport._transport import Log, LogReader
from vorvel_hft.wire.codec import Message, decode
from vorvel_hft.wire.internal import PhaseChange
from vorvel_hft.wire.messages import Phase, RfeClosed, RfeNotice, RfeOutcome

_TEMPLATES: dict[int, type[Message]] = {
    kind.HEADER.template: kind for kind in (RfeNotice, RfeClosed, PhaseChange)
}


class TimerLog:
    """Follows the log from its present end. A lateness below 0 is a timer that fired early."""

    def __init__(self, events: Log, specialist_session: int) -> None:
        self.rfe_late_ns: list[int] = []
        self.halt_late_ns: list[int] = []
        self.closed_ns: list[int] = []  # how long after its close each instrument was shown closed
        self.phases_open_max = 0
        self._readers = {session: LogReader(events, events.committed) for session in (0, specialist_session)}
        self._rfe_deadlines: dict[int, int] = {}
        self._halt_deadlines: dict[int, int] = {}

    def read(self) -> int:
        """Catches up with the log, and returns how many timers have fired so far."""
        for session, reader in self._readers.items():
            for published_ns, frame in reader.read_frames(session, _TEMPLATES):
                self.take(decode(frame, _TEMPLATES), published_ns)
        return len(self.rfe_late_ns) + len(self.halt_late_ns)

    def take(self, event: Message | None, published_ns: int) -> None:
        match event:
            case RfeNotice():
                self._rfe_deadlines[event.instrument] = event.deadline
                self.phases_open_max = max(self.phases_open_max, len(self._rfe_deadlines))
            case RfeClosed(outcome=RfeOutcome.TIMEOUT):
                self.rfe_late_ns.append(published_ns - _deadline(event, self._rfe_deadlines))
            case RfeClosed():
                raise UserError(f"the phase on instrument {event.instrument} ended as {event.outcome}")
            case PhaseChange(phase=Phase.HALTED, until=int(until)):
                self._halt_deadlines[event.instrument] = until
            case PhaseChange(phase=Phase.CLOSED):
                self.closed_ns.append(published_ns - event.time)
            case PhaseChange(phase=Phase.CONTINUOUS) if event.instrument in self._halt_deadlines:
                self.halt_late_ns.append(published_ns - _deadline(event, self._halt_deadlines))


def _deadline(ending: RfeClosed | PhaseChange, announced: dict[int, int]) -> int:
    deadline = announced.pop(ending.instrument)
    if ending.time != deadline:
        problem = f"was announced for {deadline}, but took effect at {ending.time}"
        raise UserError(f"the timer on instrument {ending.instrument} {problem}")
    return deadline
