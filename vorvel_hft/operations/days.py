"""Gives the shards each instrument's days and auction periods. Repeating any of it changes nothing."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal

from vorvel_hft.operations.shards import Listed, Round
from vorvel_hft.operations.state import State
from vorvel_hft.reference import auction, define_instrument
from vorvel_hft.reference.auction.periods import as_command, awaits_listing
from vorvel_hft.wire.codec import Message
from vorvel_hft.wire.internal import DefineInstrument, Period, StartDay
from vorvel_hft.wire.messages import InstrumentInfo

TRIES_MAX = 3  # a share has one auction a week, so a second try is enough


def definition(state: State, id: int, day: date) -> DefineInstrument:
    instrument = state.reference.with_listings(state.instrument(id), day)
    return define_instrument(instrument, id, state.member_numbers, state.market)


def plan(state: State, id: int, day: date, static_price: Decimal, period: Period | None) -> StartDay:
    """Sent on a day that the instrument already has, this amends the day."""
    instrument = state.instrument(id)
    # What no longer trades needs no exchange rate, and the files may have dropped its currency.
    rate = (
        Decimal(1) if state.is_delisted(instrument, day) else state.reference.rate(instrument.currency, day)
    )
    hours = state.hours(instrument.key, day)
    return state.planner.start_day(instrument, id, day, static_price, rate, period, hours)


def bring_up_to_date(
    round: Round, state: State, today: date, ids: Collection[int] | None = None
) -> dict[int, int | None]:
    """Gives, for each auction share, the close of an auction that is still to come today."""
    for _ in range(TRIES_MAX):
        closes, sent = {}, False
        for id, listed in round.look(ids).items():
            commands = _commands(state, listed, today)
            round.send_all(commands)
            sent |= bool(commands)
            if state.keys[id - 1][1] == "auction":
                closes[id] = _auction_close(listed.info, commands)
        if not sent or not round.met_an_auction():
            return closes
    raise AssertionError(f"shard {round.shard} keeps refusing a Period")


def _commands(state: State, listed: Listed, today: date) -> list[Message]:
    info, period = listed
    periods = _periods(state, listed, today)
    overdue = [each for each in periods if each.time <= info.time]
    commands: list[Message] = [*overdue]
    if info.day is None or info.day < today:
        agreements = state.reference.agreements_on(state.instrument(info.instrument))
        if info.day and any(one.is_in_force(info.day) != one.is_in_force(today) for one in agreements):
            commands.append(definition(state, info.instrument, today))
        period = overdue[-1] if overdue else period
        commands.append(plan(state, info.instrument, today, info.reference_price, period))
    return commands + periods[len(overdue) :]


def _periods(state: State, listed: Listed, today: date) -> list[Period]:
    info, period = listed
    instrument, calendar = state.instrument(info.instrument), state.planner.calendar
    if instrument.segment != "auction":
        return []
    if period is None or awaits_listing(period, today):
        first = auction.first_period(instrument, info.instrument, today, calendar)
        return [] if period and as_command(period) == first else [first]
    return (
        [] if state.is_delisted(instrument, today) else auction.due(period, instrument, info.time, calendar)
    )


def _auction_close(info: InstrumentInfo, commands: list[Message]) -> int | None:
    for command in commands:
        if isinstance(command, StartDay):
            close = None if command.freeze_time is None else command.close_time
            return close if close is not None and close >= info.time else None
    close = info.close_time if info.auction_day else None
    return close if close is not None and close > info.time else None
