"""Limits, prices, ticks, maximum sizes, hours and the RFE flag (Book 2, arts. 3, 16, 17 and 19)."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from vorvel_hft.operations import wording
from vorvel_hft.operations.actions.base import Action, OnInstrument, OnInstruments
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.loading import amended
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.preflight import about
from vorvel_hft.operations.records import Change, Hours, Prices, Scoped
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import from_ns
from vorvel_hft.reference.fields import PRICE_MAX, SMALLEST, check_decimal
from vorvel_hft.reference.instrument import CONTINUOUS
from vorvel_hft.reference.model import AuctionHours

EARLIEST_OPEN = "04:00"  # after any change of the clocks, and with pre-trading on the same day

Parameter = Literal["limits", "tick", "max_sizes", "hours", "rfe"]
_Time = Annotated[str, Meta(max_length=8)]
_FIELDS: dict[str, tuple[str, ...]] = {
    "limits": ("limit1_pct", "limit2_pct", "limits_off"),
    "tick": ("tick",),
    "max_sizes": ("max_qty", "max_value"),
    "rfe": ("rfe",),
}


class SetLimits(OnInstruments, frozen=True, kw_only=True, tag="set_limits"):
    """Replace the Guide's price limits, or switch them off, until they are reset (Book 2, art. 19)."""

    limit1_pct: Annotated[Decimal | None, Meta(description="Around the static price.")] = None
    limit2_pct: Annotated[Decimal | None, Meta(description="Around the dynamic price.")] = None
    off: Annotated[bool, Meta(description="Switch both limits off.")] = False

    def decide(self, context: Context) -> Change:
        values = _given(limit1_pct=self.limit1_pct, limit2_pct=self.limit2_pct)
        if bool(values) == self.off:
            raise Refusal("give new limits or switch them off, and not both (Book 2, art. 19)")
        return _set(context.scope(self.isin, self.segment), context, values | {"limits_off": self.off})


class SetPrice(OnInstrument, frozen=True, kw_only=True, tag="set_price"):
    """Set the static, dynamic or reference price (Book 2, arts. 17 and 19)."""

    static: Annotated[Decimal | None, Meta(description="The centre of Limit 1, until midnight.")] = None
    dynamic: Annotated[Decimal | None, Meta(description="The centre of Limit 2, until it next moves.")] = None
    reference: Annotated[
        Decimal | None, Meta(description="The next day's static price, unless a close computes another.")
    ] = None

    def decide(self, context: Context) -> Change:
        instrument = context.trading(self.isin, self.segment).now
        if instrument.segment not in CONTINUOUS:
            mend = "; its issuer gives a new one (Equity Auction Book 2, art. 19)"
            problem = f"the prices of Book 2, art. 18 are not those of the {instrument.segment} segment"
            raise Refusal(problem + mend * (instrument.segment == "auction"))
        given = {name: getattr(self, name) for name in ("static", "dynamic", "reference")}
        if not (given := {name: price for name, price in given.items() if price is not None}):
            raise Refusal("it gives no price; give the static, the dynamic or the reference price")
        for name, price in given.items():
            check_decimal(name, price, SMALLEST, PRICE_MAX)
        terms = " and ".join(f"a {name} price of {price:f}" for name, price in given.items())
        notice = wording.notice("parameters", wording.scope_of(instrument), f"has {terms} (Book 2, art. 19)")
        return Change(prices=(Prices(key=instrument.key, **given),), notices=(notice,))


class SetTick(OnInstruments, frozen=True, kw_only=True, tag="set_tick"):
    """Replace the Guide's tick until it is reset (Book 2, art. 16). Resting orders stay."""

    tick: Annotated[Decimal, Meta(description="One tick for every price.")]

    def decide(self, context: Context) -> Change:
        change = _set(context.scope(self.isin, self.segment), context, {"tick": self.tick})
        for info in context.infos(stored.now.key for stored in change.instruments):
            if info.low <= info.high and info.high // self.tick * self.tick < info.low:
                band = f"from {info.low:f} to {info.high:f}"
                raise Refusal(
                    f"tick: it leaves {info.isin} no price {band} (Book 2, art. 16); give a finer one"
                )
        return change


class SetMaxSizes(OnInstruments, frozen=True, kw_only=True, tag="set_max_sizes"):
    """Replace the Guide's maximum quantity or countervalue until they are reset (Book 2, art. 16)."""

    max_qty: Annotated[int | None, Meta(description="The greatest quantity of an order.")] = None
    max_value: Annotated[int | None, Meta(description="Its greatest countervalue, in its currency.")] = None

    def decide(self, context: Context) -> Change:
        if not (values := _given(max_qty=self.max_qty, max_value=self.max_value)):
            raise Refusal("give a maximum quantity, a maximum countervalue or both (Book 2, art. 16)")
        return _set(context.scope(self.isin, self.segment), context, values)


class SetHours(OnInstruments, frozen=True, kw_only=True, tag="set_hours"):
    """Change the hours of continuous trading (Book 2, art. 19). A session that has closed stays closed."""

    open: Annotated[_Time, Meta(description="In Rome, as HH:MM.")]
    close: Annotated[_Time, Meta(description="Likewise.")]
    day: Annotated[date | None, Meta(description="For this day alone; otherwise until reset.")] = None

    def decide(self, context: Context) -> Change:
        scope = context.scope(self.isin, self.segment)
        if scope.segment not in (*CONTINUOUS, "rfq"):
            raise Refusal(
                "auction shares have one timetable (Equity Auction Book 2, art. 12); use set_auction_hours"
            )
        context.within(scope)
        times = AuctionHours(day=self.day or context.today, open=self.open, close=self.close)
        hours = Hours(
            isin=scope.isin, segment=scope.segment, day=self.day, open=times.open, close=times.close
        )
        day = f" on {self.day}" if self.day else ""
        return _with_hours(
            hours, context, f"trades from {hours.open} to {hours.close}{day} (Book 2, art. 19)"
        )


class SetAuctionHours(Action, frozen=True, kw_only=True, tag="set_auction_hours"):
    """Give the Equity Auction special hours on one day (Equity Auction Book 2, art. 12)."""

    day: Annotated[date, Meta(description="An open day, today or later.")]
    open: Annotated[_Time, Meta(description="When orders are first taken, in Rome.")]
    close: Annotated[_Time, Meta(description="When they are last taken or, on an auction day, uncrossed.")]
    freeze: Annotated[_Time | None, Meta(description="On an auction day, when the book is frozen.")] = None

    def decide(self, context: Context) -> Change:
        times = AuctionHours(day=self.day, open=self.open, freeze=self.freeze, close=self.close)
        is_auction_day = context.state.planner.calendar.auction_day_from(self.day) == self.day
        if times.freeze and not is_auction_day:
            raise Refusal(f"freeze: {self.day} has no auction (Equity Auction Book 2, art. 12); leave it out")
        if is_auction_day and self.day == context.today and times.close <= f"{from_ns(context.now):%H:%M}":
            raise Refusal(
                f"close: {times.close} is past, and would uncross the book at once; give a later time"
            )
        hours = Hours(
            segment="auction", day=self.day, open=times.open, freeze=times.freeze, close=times.close
        )
        frozen = f", is frozen from {times.freeze}" if times.freeze else ""
        end = f"{frozen} and holds its auction at {times.close}" if is_auction_day else f" to {times.close}"
        return _with_hours(hours, context, f"takes orders on {self.day} from {times.open}{end}")


class SetRfe(OnInstrument, frozen=True, kw_only=True, tag="set_rfe"):
    """Set an ETP's or fund's RFE Instrument Flag (Book 2, art. 3). Its providers' entries are cancelled."""

    rfe: Annotated[bool, Meta(description="Whether the specialist may validate its quotes.")]

    def decide(self, context: Context) -> Change:
        instrument = context.trading(self.isin, self.segment).now
        if instrument.section != "etps":
            raise Refusal(
                f"{instrument.isin} is not an ETP or a fund, which alone have the flag (Book 2, art. 3)"
            )
        if instrument.rfe == self.rfe:
            raise Refusal(f"the flag of {instrument.isin} is already {'on' if self.rfe else 'off'}")
        if self.rfe:
            _check_sole_specialist(instrument, context)
        return _set(wording.scope_of(instrument), context, {"rfe": self.rfe})


class Reset(OnInstruments, frozen=True, kw_only=True, tag="reset"):
    """Undo the operator's change of a parameter: back to the files' value or, with none, the Guide's."""

    parameter: Annotated[Parameter, Meta(description="What to put back.")]

    def decide(self, context: Context) -> Change:
        scope = context.scope(self.isin, self.segment)
        if self.parameter == "hours":
            lifted = [one for one in _hours_of(scope, context) if (one.day or context.today) >= context.today]
            change = Change(lifted=tuple(lifted))
        else:
            instruments = []
            for stored in context.within(scope):
                values = {field: getattr(stored.given, field) for field in _FIELDS[self.parameter]}
                if (restored := amended(stored, **values)) != stored:
                    if restored.now.rfe and not stored.now.rfe:
                        _check_sole_specialist(stored.now, context)
                    instruments.append(restored)
            change = Change(instruments=tuple(instruments))
        what = {"max_sizes": "maximum sizes", "rfe": "RFE flag"}.get(self.parameter, self.parameter)
        if change == Change():
            raise Refusal(f"the operator has not changed the {what} of {wording.name_of(scope)}")
        return replace(change, notices=(wording.notice("parameters", scope, f"returns to its usual {what}"),))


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
