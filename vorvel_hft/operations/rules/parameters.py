"""Limits, ticks, maximum sizes, hours and the RFE flag (Book 2, arts. 3, 16 and 19)."""

from msgspec.structs import replace

from vorvel_hft.operations import actions, wording
from vorvel_hft.operations.case import Case
from vorvel_hft.operations.foresight import about
from vorvel_hft.operations.loading import amended
from vorvel_hft.operations.ports import Refusal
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


def set_limits(action: actions.SetLimits, case: Case) -> Change:
    values = _given(limit1_pct=action.limit1_pct, limit2_pct=action.limit2_pct)
    if bool(values) == action.off:
        raise Refusal("give new limits or switch them off, and not both (Book 2, art. 19)")
    return _set(case.scope(action.isin, action.segment), case, values | {"limits_off": action.off})


def set_tick(action: actions.SetTick, case: Case) -> Change:
    change = _set(case.scope(action.isin, action.segment), case, {"tick": action.tick})
    for info in case.infos(held.now.key for held in change.instruments):
        if info.low <= info.high and info.high // action.tick * action.tick < info.low:
            band = f"from {info.low:f} to {info.high:f}"
            raise Refusal(f"tick: it leaves {info.isin} no price {band} (Book 2, art. 16); give a finer one")
    return change


def set_max_sizes(action: actions.SetMaxSizes, case: Case) -> Change:
    if not (values := _given(max_qty=action.max_qty, max_value=action.max_value)):
        raise Refusal("give a maximum quantity, a maximum countervalue or both (Book 2, art. 16)")
    return _set(case.scope(action.isin, action.segment), case, values)


def set_rfe(action: actions.SetRfe, case: Case) -> Change:
    instrument = case.trading(action.isin, action.segment).now
    if instrument.section != "etps":
        raise Refusal(
            f"{instrument.isin} is not an ETP or a fund, which alone have the flag (Book 2, art. 3)"
        )
    if instrument.rfe == action.rfe:
        raise Refusal(f"the flag of {instrument.isin} is already {'on' if action.rfe else 'off'}")
    if action.rfe:
        _check_sole_specialist(instrument, case)
    return _set(wording.scope_of(instrument), case, {"rfe": action.rfe})


def _check_sole_specialist(instrument: Instrument, case: Case) -> None:
    listed = case.state.reference.with_listings(instrument, case.today).listed
    if list(listed.values()) != [True]:
        problem = "an RFE instrument has one specialist and no other liquidity provider (Book 2, art. 3)"
        raise Refusal(f"{problem}, and {instrument.isin} has {', '.join(listed) or 'none'}")


def _given(**values: object) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None}


def _set(scope: Scoped, case: Case, values: dict[str, object]) -> Change:
    instruments = []
    for held in case.within(scope):
        with about(held.now.isin):
            instruments.append(amended(held, **values))
    return Change(instruments=tuple(instruments), notices=(wording.parameters_notice(scope, values),))


def set_hours(action: actions.SetHours, case: Case) -> Change:
    scope = case.scope(action.isin, action.segment)
    if scope.segment not in (*CONTINUOUS, "rfq"):
        raise Refusal(
            "auction shares have one timetable (Equity Auction Book 2, art. 12); use set_auction_hours"
        )
    case.within(scope)
    times = AuctionHours(day=action.day or case.today, open=action.open, close=action.close)
    hours = Hours(isin=scope.isin, segment=scope.segment, day=action.day, open=times.open, close=times.close)
    day = f" on {action.day}" if action.day else ""
    return _with_hours(hours, case, f"trades from {hours.open} to {hours.close}{day} (Book 2, art. 19)")


def set_auction_hours(action: actions.SetAuctionHours, case: Case) -> Change:
    times = AuctionHours(day=action.day, open=action.open, freeze=action.freeze, close=action.close)
    is_auction_day = case.state.planner.calendar.auction_day_from(action.day) == action.day
    if times.freeze and not is_auction_day:
        raise Refusal(f"freeze: {action.day} has no auction (Equity Auction Book 2, art. 12); leave it out")
    if is_auction_day and action.day == case.today and times.close <= f"{from_ns(case.now):%H:%M}":
        raise Refusal(f"close: {times.close} is past, and would uncross the book at once; give a later time")
    hours = Hours(segment="auction", day=action.day, open=times.open, freeze=times.freeze, close=times.close)
    frozen = f", is frozen from {times.freeze}" if times.freeze else ""
    end = f"{frozen} and holds its auction at {times.close}" if is_auction_day else f" to {times.close}"
    return _with_hours(hours, case, f"takes orders on {action.day} from {times.open}{end}")


def _with_hours(hours: Hours, case: Case, text: str) -> Change:
    if hours.open < EARLIEST_OPEN:
        raise Refusal(f"open: {hours.open} is too early; give {EARLIEST_OPEN} or later")
    if hours.day and not case.state.planner.calendar.is_open(case.not_past("day", hours.day)):
        raise Refusal(f"day: the market is closed on {hours.day}; choose an open day")
    if hours.day == case.today:
        _check_not_over(hours, case)
    replaced = tuple(one for one in _hours_of(hours, case) if one.isin == hours.isin and one.day == hours.day)
    return Change(lifted=replaced, imposed=(hours,), notices=(wording.notice("hours", hours, text),))


def _check_not_over(hours: Hours, case: Case) -> None:
    """Of a segment's sessions, one that is still to close is enough."""
    infos = case.infos(case.state.covered_by(hours))
    closes = [info.close_time for info in infos if info.close_time is not None]
    if closes and max(closes) <= case.now:
        raise Refusal("day: today's session has closed, and cannot open again")


def _hours_of(scope: Scoped, case: Case) -> list[Hours]:
    """Those for a segment include those for each of its instruments."""
    found = (one for one in case.state.measures if isinstance(one, Hours) and one.segment == scope.segment)
    return [one for one in found if scope.isin in (None, one.isin)]


def reset(action: actions.Reset, case: Case) -> Change:
    scope = case.scope(action.isin, action.segment)
    if action.parameter == "hours":
        lifted = [one for one in _hours_of(scope, case) if (one.day or case.today) >= case.today]
        change = Change(lifted=tuple(lifted))
    else:
        instruments = []
        for held in case.within(scope):
            values = {field: getattr(held.given, field) for field in _FIELDS[action.parameter]}
            if (restored := amended(held, **values)) != held:
                if restored.now.rfe and not held.now.rfe:
                    _check_sole_specialist(held.now, case)
                instruments.append(restored)
        change = Change(instruments=tuple(instruments))
    what = {"max_sizes": "maximum sizes", "rfe": "RFE flag"}.get(action.parameter, action.parameter)
    if change == Change():
        raise Refusal(f"the operator has not changed the {what} of {wording.name_of(scope)}")
    return replace(change, notices=(wording.notice("parameters", scope, f"returns to its usual {what}"),))
