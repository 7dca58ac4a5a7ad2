"""Asks the shards what they hold."""

from collections.abc import Collection, Iterable
from contextlib import closing
from typing import NamedTuple

from vorvel_hft.errors import UserError
from vorvel_hft.operations.ports import Channel, Environment
from vorvel_hft.operations.state import State
from vorvel_hft.wire import internal
from vorvel_hft.wire.codec import Message
from vorvel_hft.wire.internal import ControlRefused, Holdings, MemberRequest, Period
from vorvel_hft.wire.messages import InstrumentInfo

_SINGLE_ASKS_MAX = 32  # for more instruments, one request for all is quicker


class Listed(NamedTuple):
    """An instrument as its shard has it."""

    info: InstrumentInfo
    period: Period | None = None


class Round:
    """One exchange with one shard."""

    def __init__(self, channel: Channel, shard: int, first_id: int) -> None:
        self.shard = shard
        self.send = channel.send
        self.close = channel.close
        self._channel = channel
        self._first_id = first_id

    def send_all(self, commands: Iterable[Message]) -> None:
        for command in commands:
            self.send(command)

    def look(self, ids: Collection[int] | None = None) -> dict[int, Listed]:
        """Those of the instruments that the shard has; by default, all."""
        if ids is not None and len(ids) <= _SINGLE_ASKS_MAX:
            answers = [answer for id in ids for answer in self._ask(id)]
        else:
            answers = self._channel.ask()
        found: dict[int, Listed] = {}
        for answer in self.checked(answers):
            if isinstance(answer, InstrumentInfo):
                found[answer.instrument] = Listed(answer)
            elif isinstance(answer, Period):
                found[answer.instrument] = Listed(found[answer.instrument].info, answer)
        return found if ids is None else {id: found[id] for id in ids if id in found}

    def settle(self) -> list[Message]:
        """Waits until all that was sent is applied, at the cost of describing one instrument."""
        return self._ask(self._first_id) or self._channel.ask()

    def met_an_auction(self) -> bool:
        """Settles. True if an auction made a Period stale on its way, which no check could foresee."""
        refusals = [answer for answer in self.settle() if isinstance(answer, ControlRefused)]
        self.checked([refusal for refusal in refusals if refusal.template != Period.HEADER.template])
        return bool(refusals)

    def checked(self, answers: list[Message]) -> list[Message]:
        for answer in answers:
            if isinstance(answer, ControlRefused):
                name = internal.TEMPLATES[answer.template].__name__
                raise UserError(f"shard {self.shard} refused {name} for number {answer.subject}")
        return answers

    def _ask(self, id: int) -> list[Message]:
        try:
            return self._channel.ask(id)
        except UserError:  # the shard has not been given this instrument yet
            return []


class Shards:
    def __init__(self, environment: Environment, count: int) -> None:
        self.count = count
        self._environment = environment

    def round(self, shard: int, state: State) -> closing[Round]:
        first_id = shard or self.count
        return closing(
            Round(self._environment.open_channel(shard), shard, first_id * (first_id <= len(state.keys)))
        )

    def look(self, state: State, id: int) -> Listed:
        with self.round(id % self.count, state) as round:
            return round.look([id])[id]

    def last_completed(self, state: State, shard: int) -> int:
        """The serial of the last action that the shard has applied in full."""
        with self.round(shard, state) as round:
            last = next((one for one in round.settle() if isinstance(one, internal.Action)), None)
        return last.serial - (not last.complete) if last else 0

    def ask_members(self, state: State, shard: int, numbers: Iterable[int], download: bool) -> list[Message]:
        with self.round(shard, state) as round:
            round.send_all(MemberRequest(member=number, download=download) for number in numbers)
            return round.checked(round.settle())

    def pool_entries(self, state: State, shard: int) -> dict[int, int]:
        """By member number."""
        answers = self.ask_members(state, shard, state.member_numbers.values(), download=False)
        return {answer.member: answer.pool_entries for answer in answers if isinstance(answer, Holdings)}
