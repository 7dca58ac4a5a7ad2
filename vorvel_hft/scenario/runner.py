"""Runs a script's commands, one line at a time."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from vorvel_hft.operations.actions import Action
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.reference import auction
from vorvel_hft.scenario import commands, events, to_wire
from vorvel_hft.scenario.directory import UNKNOWN_INSTRUMENT
from vorvel_hft.scenario.events import Event
from vorvel_hft.scenario.operations import Operation
from vorvel_hft.scenario.reader import Script, read_script
from vorvel_hft.scenario.rfqs import Rfqs
from vorvel_hft.scenario.simulated_venue import SimulatedVenue
from vorvel_hft.wire import messages
from vorvel_hft.wire.messages import RejectReason, Side


def replay(
    lines: Iterable[str],
    *,
    check: bool = False,
    budget: int = 256,
    folder: Path = Path(),
    warn: Callable[[str], object] = warnings.warn,
) -> Iterator[Event]:
    """The script's events. A line that cannot be read raises ScriptError, after the events before it.

    With `check`, the engine tests its invariants after every command. `budget` is the size of its slices of
    bulk work, which changes no event. A file that a line names is found from `folder`. `warn` is told of each
    unknown field that was ignored, and of a provider that cannot quote.
    """
    script = read_script(lines, folder)
    for warning in script.warnings.values():
        warn(warning)
    if script.commands:
        runner = _Runner(script, check, budget)
        for line, command in script.commands:
            yield from runner.run(line, command)
    if script.error:
        raise script.error


def run_through(script: Script) -> SimulatedVenue:
    """The venue as the script leaves it. It must have a command."""
    runner = _Runner(script, check=False, budget=256)
    for line, command in script.commands:
        deque(runner.run(line, command), maxlen=0)
    return runner.venue


class _Runner:
    def __init__(self, script: Script, check: bool, budget: int) -> None:
        self.venue = SimulatedVenue(script, check=check, budget=budget)
        self._directory = self.venue.directory
        self._rfqs = Rfqs(self._directory)
        self._translator = events.Translator(self._directory, self._rfqs)

    def run(self, line: int, command: commands.Command) -> Iterator[Event]:
        yield from self._translator.translate(line, self.venue.move_clock(command.at))
        if isinstance(command, commands.Query):
            yield self._answer(line, command)
        elif isinstance(command, Operation):
            yield from self._operate(line, command)
        elif isinstance(command, commands.MemberCommand):
            answers = self.venue.send(self._directory.session(command.member), self._to_wire(command))
            self._rfqs.learn(command, answers)
            for answer in answers:
                if isinstance(answer, messages.Reject):
                    yield events.refusal(line, command, answer.reason)
            yield from self._translator.translate(line, answers, command.at)

    def _operate(self, line: int, command: Operation) -> Iterator[Event]:
        if isinstance(command.op, Action):
            yield events.action(line, command, self.venue.perform(command.op, command.edits))
            yield from self._translator.translate(line, self.venue.shard.take_events(), command.at)
            return
        try:
            yield events.answer(line, command, self.venue.query(command.op, command.edits))
        except Refusal as refusal:
            yield events.refused_query(line, command, refusal)

    def _answer(self, line: int, query: commands.Query) -> Event:
        id = self._directory.instrument(query.isin, rfq=query.segment == "rfq")
        if id == UNKNOWN_INSTRUMENT or query.segment not in (None, self._directory.instruments[id].segment):
            return events.refusal(line, query, RejectReason.UNKNOWN_INSTRUMENT)
        if isinstance(query, commands.Book):
            book = self.venue.engine.book
            return self._translator.book(line, query, book(id, Side.BUY), book(id, Side.SELL))
        info, period = state = self.venue.describe(id)
        if isinstance(query, commands.Params):
            return events.params(line, query, state)
        if period is None:
            return events.refusal(line, query, RejectReason.NOT_PERMITTED)
        if isinstance(query, commands.Indicative):
            return events.indicative(line, query, info)
        calendar = self.venue.admin.state.planner.calendar
        return events.share_status(line, query, auction.share_status(period, info, query.at.day, calendar))

    def _to_wire(self, command: commands.MemberCommand) -> messages.Command:
        is_rfq = isinstance(command, commands.RfqCommand)
        target = self.venue.target(self._directory.instrument(command.isin, rfq=is_rfq))
        match command:
            case commands.RfqCommand():
                return self._rfqs.to_wire(command, target)
            case commands.Order():
                return to_wire.new_order(command, target, self._directory.ref(command.id))
            case commands.Modify():
                return to_wire.modify(command, target, self._directory.ref(command.id))
            case commands.Cancel():
                return to_wire.cancel(target, self._directory.ref(command.id))
            case commands.Quote():
                return to_wire.quote(command, target)
            case commands.CancelQuote():
                return to_wire.cancel_quote(command, target)
        raise AssertionError(f"no message for {command}")
