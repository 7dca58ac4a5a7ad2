"""One real engine with a simulated clock, its event log, and the admin service's channel to it."""

from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.wire import codec, internal, messages

_VENUE_SESSION = 0
_TEMPLATES = messages.TEMPLATES | internal.TEMPLATES
_Answer = (
    messages.InstrumentInfo
    | messages.Reject
    | messages.OrderReport
    | messages.QuoteReport
    | messages.RfqReport
    | messages.RfqAnswerReport
    | internal.ControlRefused
    | internal.Holdings
)


class SimulatedShard:
    def __init__(self, engine: Engine, now: int, *, check: bool = False, budget: int = 256) -> None:
        self.engine = engine
        self.now = now
        self.top_ticks: dict[int, int] = {}
        """By instrument, the tick of its highest prices today."""
        self.log: list[tuple[int, bytes]] = []
        self.commands: list[tuple[int, int, bytes]] = []
        """The members', each with its time and session."""
        self._check = check
        self._advance = internal.Advance(budget=budget).encode()
        self._events: list[codec.Message] = []
        self._answers: list[codec.Message] = []

    def execute(self, message: codec.Message, session: int = _VENUE_SESSION) -> None:
        self._execute(message.encode(), session)

    def move_to(self, time: int) -> None:
        """Does all the work that is due by then."""
        # A time in the hour that March skips reads as an hour later; the clock must not run back from it.
        self.now = max(self.now, time)
        while self.engine.due <= self.now:
            self._execute(self._advance, _VENUE_SESSION)

    def take_events(self) -> list[codec.Message]:
        """All since the last call, except what `ask` gives."""
        events, self._events = self._events, []
        return events

    def send(self, message: codec.Message) -> None:
        if isinstance(message, internal.StartDay):
            self.top_ticks[message.instrument] = message.ticks[-1].tick
        self.execute(message)

    def ask(self, instrument: int = 0) -> list[codec.Message]:
        self.execute(messages.InstrumentRequest(instrument=instrument))
        self.move_to(self.now)
        answers, self._answers = self._answers, []
        for answer in answers:
            if isinstance(answer, messages.Reject):
                raise UserError(f"the shard cannot describe instrument {instrument}: {answer.reason}")
        return answers

    def close(self) -> None:
        """A round leaves nothing open."""

    def _execute(self, frame: bytes, session: int) -> None:
        output = self.engine.execute(frame, self.now, session)
        if self._check:
            self.engine.check()
        if session != _VENUE_SESSION:
            self.commands.append((self.now, session, frame))
        if output:
            self.log.append((self.now, output))
        for each in codec.frames(output):
            if message := codec.decode(each, _TEMPLATES):
                (self._answers if _is_for_admin(message) else self._events).append(message)


def _is_for_admin(message: codec.Message) -> bool:
    if isinstance(message, internal.Period | internal.Action):
        return message.restated
    return isinstance(message, _Answer) and message.session == _VENUE_SESSION
