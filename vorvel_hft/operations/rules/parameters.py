"""Limits, ticks, maximum sizes, hours and the RFE flag (Book 2, arts. 3, 16 and 19)."""

from msgspec.structs import replace

from vorvel_hft.operations import actions, wording
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.loading import amended
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.preflight import about
from vorvel_hft.operations.records import Change, Hours, Scoped
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import from_ns
from vorvel_hft.reference.instrument import CONTINUOUS
from vorvel_hft.reference.model import AuctionHours

EARLIEST_OPEN = "04:00"  # after any change of the clocks, and with pre-trading on the same day

_FIELDS: dict[str, tuple[str, ...]] = {
    "limits": ("limit1_pct", "limit2_pct", "limits_off"),
    "tick": ("tick",),
    "max_sizes": ("max_qty", "max_value"),
    "rfe": ("rfe",),
}


def set_limits(action: actions.SetLimits, context: Context) -> Change:
    values = _given(limit1_pct=action.limit1_pct, limit2_pct=action.limit2_pct)
    if bool(values) == action.off:
        raise Refusal("give new limits or switch them off, and not both (Book 2, art. 19)")
    return _set(context.scope(action.isin, action.segment), context, values | {"limits_off": action.off})


def set_tick(action: actions.SetTick, context: Context) -> Change:
    change = _set(context.scope(action.isin, action.segment), context, {"tick": action.tick})
    for info in context.infos(stored.now.key for stored in change.instruments):
        if info.low <= info.high and info.high // action.tick * action.tick < info.low:
            band = f"from {info.low:f} to {info.high:f}"
            raise Refusal(f"tick: it leaves {info.isin} no price {band} (Book 2, art. 16); give a finer one")
    return change


def set_max_sizes(action: actions.SetMaxSizes, context: Context) -> Change:
    if not (values := _given(max_qty=action.max_qty, max_value=action.max_value)):
        raise Refusal("give a maximum quantity, a maximum countervalue or both (Book 2, art. 16)")
    return _set(context.scope(action.isin, action.segment), context, values)


def set_rfe(action: actions.SetRfe, context: Context) -> Change:
    instrument = context.trading(action.isin, action.segment).now
    if instrument.section != "etps":
        raise Refusal(
            f"{instrument.isin} is not an ETP or a fund, which alone have the flag (Book 2, art. 3)"
        )
    if instrument.rfe == action.rfe:
        raise Refusal(f"the flag of {instrument.isin} is already {'on' if action.rfe else 'off'}")
    if action.rfe:
        _check_sole_specialist(instrument, context)
    return _set(wording.scope_of(instrument), context, {"rfe": action.rfe})


def _check_sole_specialist(instrument: Instrument, context: Context) -> None:
    listed = context.state.reference.with_listings(instrument, context.today).listed
    if list(listed.values()) != [True]:
        problem = "an RFE instrument has one specialist and no other liquidity provider (Book 2, art. 3)"
        raise Refusal(f"{problem}, and {instrument.isin} has {', '.join(listed) or 'none'}")


def _given(**values: object) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}


def _set(scope: Scoped, context: Context, values: dict[str, object]) -> Change:
    instruments = []
    for stored in context.within(scope):
        with about(stored.now.isin):
            instruments.append(amended(stored, **values))
    return Change(instruments=tuple(instruments), notices=(wording.parameters_notice(scope, values),))


def set_hours(action: actions.SetHours, context: Context) -> Change:
    scope = context.scope(action.isin, action.segment)
    if scope.segment not in (*CONTINUOUS, "rfq"):
        raise Refusal(
            "auction shares have one timetable (Equity Auction Book 2, art. 12); use set_auction_hours"
        )
    context.within(scope)
    times = AuctionHours(day=action.day or context.today, open=action.open, close=action.close)
    hours = Hours(isin=scope.isin, segment=scope.segment, day=action.day, open=times.open, close=times.close)
    day = f" on {action.day}" if action.day else ""
    return _with_hours(hours, context, f"trades from {hours.open} to {hours.close}{day} (Book 2, art. 19)")


def set_auction_hours(action: actions.SetAuctionHours, context: Context) -> Change:
    times = AuctionHours(day=action.day, open=action.open, freeze=action.freeze, close=action.close)
    is_auction_day = context.state.planner.calendar.auction_day_from(action.day) == action.day
    if times.freeze and not is_auction_day:
        raise Refusal(f"freeze: {action.day} has no auction (Equity Auction Book 2, art. 12); leave it out")
    if is_auction_day and action.day == context.today and times.close <= f"{from_ns(context.now):%H:%M}":
        raise Refusal(f"close: {times.close} is past, and would uncross the book at once; give a later time")
    hours = Hours(segment="auction", day=action.day, open=times.open, freeze=times.freeze, close=times.close)
    frozen = f", is frozen from {times.freeze}" if times.freeze else ""
    end = f"{frozen} and holds its auction at {times.close}" if is_auction_day else f" to {times.close}"
    return _with_hours(hours, context, f"takes orders on {action.day} from {times.open}{end}")


def _with_hours(hours: Hours, context: Context, text: str) -> Change:
    if hours.open < EARLIEST_OPEN:
        raise Refusal(f"open: {hours.open} is too early; give {EARLIEST_OPEN} or later")
    if hours.day and not context.state.planner.calendar.is_open(context.not_past("day", hours.day)):
        raise Refusal(f"day: the market is closed on {hours.day}; choose an open day")
    if hours.day == context.today:
        _check_not_over(hours, context)
    replaced = tuple(
        one for one in _hours_of(hours, context) if one.isin == hours.isin and one.day == hours.day
    )
    return Change(lifted=replaced, imposed=(hours,), notices=(wording.notice("hours", hours, text),))


def _check_not_over(hours: Hours, context: Context) -> None:
    """Of a segment's sessions, one that is still to close is enough."""
    infos = context.infos(context.state.covered_by(hours))
    closes = [info.close_time for info in infos if info.close_time is not None]
    if closes and max(closes) <= context.now:
        raise Refusal("day: today's session has closed, and cannot open again")


def _hours_of(scope: Scoped, context: Context) -> list[Hours]:
    """Those for a segment include those for each of its instruments."""
    found = (one for one in context.state.measures if isinstance(one, Hours) and one.segment == scope.segment)
    return [one for one in found if scope.isin in (None, one.isin)]


def reset(action: actions.Reset, context: Context) -> Change:
    scope = context.scope(action.isin, action.segment)
    if action.parameter == "hours":
        lifted = [one for one in _hours_of(scope, context) if (one.day or context.today) >= context.today]
        change = Change(lifted=tuple(lifted))
    else:
        instruments = []
        for stored in context.within(scope):
            values = {field: getattr(stored.given, field) for field in _FIELDS[action.parameter]}
            if (restored := amended(stored, **values)) != stored:
                if restored.now.rfe and not stored.now.rfe:
                    _check_sole_specialist(stored.now, context)
                instruments.append(restored)
        change = Change(instruments=tuple(instruments))
    what = {"max_sizes": "maximum sizes", "rfe": "RFE flag"}.get(action.parameter, action.parameter)
    if change == Change():
        raise Refusal(f"the operator has not changed the {what} of {wording.name_of(scope)}")
    return replace(change, notices=(wording.notice("parameters", scope, f"returns to its usual {what}"),))
