"""Has one shard apply one entry of the ledger, between an Action and its completion.

Each command states how things must be, or bears a step or a serial that the shard remembers. So delivering an
entry again completes it, wherever a crash cut it short, and does nothing twice.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date

import msgspec

from vorvel_hft.operations import days, records, trades
from vorvel_hft.operations.ports import Environment
from vorvel_hft.operations.records import Block, Change, Entry, Hours, Key, Suspension
from vorvel_hft.operations.shards import Listed, Round
from vorvel_hft.operations.state import State
from vorvel_hft.operations.wording import NAME_BYTES, REMARK_BYTES, on_wire
from vorvel_hft.reference import auction, define_member
from vorvel_hft.reference.auction.periods import as_command, with_band
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.reference.fields import EURO
from vorvel_hft.wire import internal
from vorvel_hft.wire.codec import Message, to_fixed
from vorvel_hft.wire.internal import BlockScope, Period, PriceKind, SetBlock
from vorvel_hft.wire.messages import InstrumentInfo, Phase

_STEP_BITS = 32  # a step is the entry's serial, then a count
_FIRST_NOTICE = 1 << _STEP_BITS - 1  # the counts before it are for cancelled trades


class Reach:
    """The instruments that a change touches, by id."""

    def __init__(self, state: State, change: Change) -> None:
        measures = [*change.imposed, *change.lifted]
        redefined = [stored.now.key for stored in change.instruments]
        redefined += [stored.now.instrument_key for stored in change.agreements]
        replanned = [stored.now.key for stored in change.instruments]
        replanned += [prices.key for prices in change.prices if prices.static is not None]
        replanned += [key for one in measures if isinstance(one, Hours) for key in state.covered_by(one)]
        if change.rates or change.dropped_rates:
            replanned += [key for key, stored in state.instruments.items() if stored.now.currency != EURO]
        if change.market is not None or change.holidays is not None:
            redefined = replanned = state.keys
        others = [key for one in measures if isinstance(one, Suspension) for key in state.covered_by(one)]
        others += [one.key for one in (*change.prices, *change.cancellations, change.request) if one]
        others += [change.end_halt] if change.end_halt else []
        self.redefined = {state.ids[key] for key in redefined}
        self.replanned = {state.ids[key] for key in replanned}
        self.all = sorted(self.redefined | self.replanned | {state.ids[key] for key in others})


class Delivery:
    def __init__(
        self,
        entry: Entry,
        state: State,
        environment: Environment,
        shards: int,
        record_lapse: Callable[[str], None],
    ) -> None:
        """The state is the one that the entry left. A lapse is recorded before the shard completes it."""
        self.reach = Reach(state, entry.change)
        self.cancelled_trades: list[int] = []
        self._entry, self._change, self._state = entry, entry.change, state
        self._environment, self._shards = environment, shards
        self._today = day_of(environment.now())
        self._prices = {prices.key: prices for prices in entry.change.prices}
        self._record_lapse, self._has_lapsed = record_lapse, False

    def to(self, round: Round) -> None:
        if self._entry.refusal is None:
            round.send(self._action(complete=False))
            round.send_all(self._for_members())
            self._change_instruments(round)
            round.send_all(self._notices(round.shard))
            if self._change.hold is not None:
                round.send(internal.Hold(held=self._change.hold))
            if self._change.snapshot:
                round.send(internal.TakeSnapshot())
        round.send(self._action(complete=True))
        round.checked(round.settle())

    def _action(self, complete: bool) -> internal.Action:
        entry = self._entry
        return internal.Action(
            serial=entry.serial,
            complete=complete,
            refused=entry.refusal is not None,
            who=on_wire(entry.who, NAME_BYTES),
            why=on_wire(entry.why, REMARK_BYTES),
            what=on_wire(": ".join(filter(None, [entry.what, entry.refusal])), REMARK_BYTES),
        )

    def _for_members(self) -> Iterator[Message]:
        state, numbers = self._state, self._state.member_numbers
        for member in self._change.members:
            code = member.now.member
            yield define_member(
                member.now, numbers[code], numbers, 0 if member.removed else member.now.orders_max
            )
            yield self._block(Block(member=code))
        for session in self._change.sessions:
            number = state.session_numbers[session.now.name]
            yield internal.DefineSession(session=number, member=numbers[session.now.member])
        for measure in (*self._change.lifted, *self._change.imposed):
            if isinstance(measure, Block):
                yield self._block(measure)

    def _block(self, block: Block) -> SetBlock:
        state = self._state
        command = SetBlock(member=state.member_numbers[block.member], blocked=block in state.measures)
        if block.session is not None:
            return replace(command, scope=BlockScope.SESSION, session=state.session_numbers[block.session])
        if block.client is not None:
            return replace(command, scope=BlockScope.CLIENT, client_code=block.client)
        return replace(command, scope=BlockScope.MEMBER, blocked=state.is_blocked(block.member))

    def _change_instruments(self, round: Round) -> None:
        if not (ids := [id for id in self.reach.all if id % self._shards == round.shard]):
            return
        round.checked(round.settle())
        for _ in range(days.TRIES_MAX):
            known = round.look(ids)
            for id in ids:
                round.send_all(self._for_instrument(id, known.get(id)))
            if round.met_an_auction():
                continue
            # Only now that a suspension has taken hold does the log have every trade to cancel.
            if not self._change.cancellations:
                return
            round.send_all(self._cancel_trades(round.shard, known))
            if not round.met_an_auction():
                return
        raise AssertionError(f"shard {round.shard} keeps refusing a Period")

    def _for_instrument(self, id: int, listed: Listed | None) -> Iterator[Message]:
        """A suspension goes first and a resumption last, so that nothing trades on half of a change."""
        state, instrument = self._state, self._state.instrument(id)
        suspended = state.is_suspended(instrument.key)
        if listed is None:
            yield days.definition(state, id, self._today)
            yield from [internal.Suspend(instrument=id, suspended=True)] * suspended
            return
        info = listed.info
        # A mere close would release an RFE phase, so what is delisted in a session is suspended on the way.
        stops = suspended or (info.phase != Phase.CLOSED and state.is_delisted(instrument, self._today))
        if stops:
            yield internal.Suspend(instrument=id, suspended=True)
        if id in self.reach.redefined:
            yield days.definition(state, id, self._today)
        yield from self._new_terms(instrument.key, listed)
        if self._change.end_halt == instrument.key:
            yield internal.EndHalt(instrument=id)
        if not suspended and (stops or info.phase == Phase.SUSPENDED):
            yield internal.Suspend(instrument=id, suspended=False)

    def _new_terms(self, key: Key, listed: Listed) -> Iterator[Message]:
        info, period = listed
        id, prices = info.instrument, self._prices.get(key) or records.Prices(key=key)
        if not period and self._change.request:  # a power cut took the share's periods from the journal
            share, calendar = self._state.instrument(id), self._state.planner.calendar
            period = auction.first_period(share, id, day_of(self._entry.time), calendar)
        if period:
            period = self._requested(period) or as_command(period)
            period = with_band(period, self._state.instrument(id))
        # An instrument that is still on an earlier day is about to get today's, from the same state.
        if id in self.reach.replanned and (day := _current_day(info, self._today)):
            yield days.plan(self._state, id, day, prices.static or info.static_price, period)
        if period:  # after the amendment, which may carry the band of a period that has just ended
            yield period
        for kind, price in (PriceKind.DYNAMIC, prices.dynamic), (PriceKind.REFERENCE, prices.reference):
            if price is not None:
                yield internal.SetPrice(instrument=id, kind=kind, price=to_fixed(price))

    def _requested(self, period: Period) -> Period | None:
        request = self._change.request
        if request is None or self._has_lapsed or period.serial >= self._entry.serial:
            return None
        decision = auction.decide(
            msgspec.convert(request.terms, auction.REQUESTS[request.name]),
            period,
            self._state.instrument(period.instrument),
            day_of(self._entry.time),
            self._state.planner.calendar,
        )
        if isinstance(decision, auction.Refusal):
            change = self._change
            if not (change.instruments or change.imposed or change.lifted):  # those stand as recorded
                self._record_lapse(str(decision))
                self._has_lapsed = True
            return None
        return replace(decision.period, serial=self._entry.serial)

    def _cancel_trades(self, shard: int, known: Mapping[int, Listed]) -> Iterator[Message]:
        """An auction share's period is corrected once, for all of them, so that no crash splits that."""
        periods: dict[int, Period] = {}
        for count, one in enumerate(self._trades_to_cancel(shard)):
            trade, period = one.trade, known[one.trade.instrument].period
            if not one.cancelled:
                self.cancelled_trades.append(trade.trade_id)
                yield one.cancel_command(self._step(count))
            if period and period.serial < self._entry.serial:
                period = periods.get(trade.instrument, period)
                periods[trade.instrument] = auction.without_trade(
                    period, trade.price, trade.qty, day_of(trade.time)
                )
        yield from (replace(period, serial=self._entry.serial) for period in periods.values())

    def _trades_to_cancel(self, shard: int) -> list[trades.LoggedTrade]:
        ids = self._state.ids
        here = [one for one in self._change.cancellations if ids[one.key] % self._shards == shard]
        if here and here[0].trade_id is None:
            since, id = here[0].since or 0, ids[here[0].key]
            return list(trades.trades_since(self._environment.blocks(shard), since, id))[::-1]
        # A power cut can take a trade from the journal, and then there is none to cancel.
        wanted = [one.trade_id for one in here if one.trade_id]
        found = trades.find_trades(self._environment.blocks(shard), wanted)
        return [found[id] for id in wanted if id in found]

    def _notices(self, shard: int) -> Iterator[Message]:
        for count, notice in enumerate(() if self._has_lapsed else self._change.notices, _FIRST_NOTICE):
            id = self._state.ids[notice.key] if notice.key else 0
            if id % self._shards == shard:
                step, text = self._step(count), on_wire(notice.text, REMARK_BYTES)
                yield internal.Notice(instrument=id, step=step, kind=notice.kind, text=text)

    def _step(self, count: int) -> int:
        return self._entry.serial << _STEP_BITS | count


def _current_day(info: InstrumentInfo, today: date) -> date | None:
    return info.day if info.day and info.day >= today else None
