"""Admission, suspension, delisting and termination (Book 2, arts. 7, 20 and 21)."""

from datetime import date, datetime
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from vorvel_hft.operations import wording
from vorvel_hft.operations.actions.base import Action, OnInstrument, OnInstruments
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.loading import with_last_day
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import (
    Cancellation,
    Change,
    Delisted,
    Notice,
    Overridden,
    Prices,
    Suspension,
)
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import ONE_DAY, SECOND_NS, from_ns, to_ns
from vorvel_hft.reference.fields import check_day

ADMISSIONS_MAX = 10_000


class Admit(Action, frozen=True, kw_only=True, tag="admit"):
    """Admit instruments to trading, at once or from their listed_from (Book 2, art. 7)."""

    instruments: Annotated[
        tuple[Instrument, ...],
        Meta(min_length=1, max_length=ADMISSIONS_MAX, description="The instruments.", extra={"file": True}),
    ]

    def decide(self, context: Context) -> Change:
        admitted: dict[tuple[str, str], Overridden[Instrument]] = {}
        prices = []
        for instrument in self.instruments:
            isin, key, price = instrument.isin, instrument.key, instrument.reference_price
            known = context.state.instruments.get(key)
            if key in admitted:
                raise Refusal(f"{isin} is given twice; keep one")
            if known and not context.state.is_delisted(known.now, context.today):
                raise Refusal(f"{isin} is already admitted to {instrument.segment}")
            if known and instrument.segment == "auction":
                raise Refusal(f"{isin} was delisted, and its observation periods cannot begin again")
            if context.state.is_delisted(instrument, context.today):
                day = context.state.delisted_from(instrument)
                raise Refusal(f"{isin} would be delisted from {day} (Book 2, art. 20); check its dates")
            if known:
                admitted[key] = replace(known, amended=instrument, removed=False)
                prices.append(Prices(key=key, static=price, dynamic=price, reference=price))
            else:
                admitted[key] = Overridden(given=instrument, filed=False)
        notices = tuple(map(wording.admission, self.instruments))
        return Change(instruments=tuple(admitted.values()), prices=tuple(prices), notices=notices)


class Suspend(OnInstruments, frozen=True, kw_only=True, tag="suspend"):
    """Suspend an instrument or a segment until it is resumed. Its orders and quotes are cancelled."""

    def decide(self, context: Context) -> Change:
        scope = context.scope(self.isin, self.segment)
        context.within(scope)
        suspension = Suspension(isin=scope.isin, segment=scope.segment)
        if suspension in context.state.measures:
            raise Refusal(f"{wording.name_of(scope)} is already suspended")
        notice = wording.notice("suspension", scope, "is suspended, and its orders and quotes are cancelled")
        return Change(imposed=(suspension,), notices=(notice,))


class Resume(OnInstruments, frozen=True, kw_only=True, tag="resume"):
    """End a suspension. Resuming a segment leaves suspended what was suspended by itself."""

    def decide(self, context: Context) -> Change:
        scope = context.scope(self.isin, self.segment)
        name, measures = wording.name_of(scope), context.state.measures
        own = Suspension(isin=scope.isin, segment=scope.segment)
        lifted = tuple(one for one in (own, replace(own, cause="termination")) if one in measures)
        remaining = None
        if replace(own, cause="rights_issue") in measures:
            until = "until its issuer gives a price (Equity Auction Book 2, art. 24)"
            remaining = f"is suspended for a rights issue {until}"
        elif scope.isin and Suspension(segment=scope.segment) in measures:
            remaining = f"is suspended with the {scope.segment} segment, until that is resumed"
        if not lifted:
            raise Refusal(f"{name} {remaining or 'is not suspended'}")
        notice = wording.notice("resumption", scope, remaining or "resumes trading")
        return Change(lifted=lifted, notices=(notice,))


class Delist(OnInstruments, frozen=True, kw_only=True, tag="delist"):
    """Delist an instrument or a segment: at once, which cancels its orders, or after a last day."""

    last_day: Annotated[date | None, Meta(description="Its last day of trading, today or later.")] = None

    def decide(self, context: Context) -> Change:
        scope = context.scope(self.isin, self.segment)
        found = context.within(scope)
        if self.last_day is None:
            return delisting_now(found, context, wording.notice("delisting", scope, "is delisted"))
        check_day("last_day", self.last_day)
        last_day = context.not_past("last_day", self.last_day)
        if scope.isin and (day := context.state.delisted_from(found[0].now)) and day <= last_day:
            raise Refusal(f"{scope.isin} is delisted from {day} as it is")
        instruments = tuple(with_last_day(stored, last_day, context.today) for stored in found)
        notice = wording.notice("delisting", scope, f"last trades on {last_day}")
        return Change(instruments=instruments, notices=(notice,))


class Terminate(OnInstrument, frozen=True, kw_only=True, tag="terminate"):
    """Suspend an ETP that met its termination condition, and cancel its trades since (Book 2, art. 21)."""

    since: Annotated[datetime, Meta(description="When it was met, in Rome. That whole second is included.")]

    def decide(self, context: Context) -> Change:
        """It can be repeated with an earlier time, should the issuer correct its notification."""
        instrument = context.find(self.isin, self.segment).now
        if instrument.section != "etps":
            raise Refusal(f"{instrument.isin} is not an ETP or a fund (Book 2, art. 21); suspend it instead")
        check_day("since", self.since.date())
        since = to_ns(self.since) // SECOND_NS * SECOND_NS
        if since > context.now:
            raise Refusal(
                f"since: {self.since} is still to come; give when the condition was met (Book 2, art. 21)"
            )
        context.require_events(instrument.key, since)
        suspension = Suspension(isin=instrument.isin, segment=instrument.segment, cause="termination")
        moment = f"{from_ns(since):%Y-%m-%d %H:%M:%S}"
        text = f"is terminated and suspended, and its trades from {moment} are cancelled (Book 2, art. 21)"
        return Change(
            imposed=(suspension,),
            cancellation=Cancellation(key=instrument.key, since=since),
            notices=(wording.notice("termination", suspension, text),),
        )


def delisting_now(found: list[Overridden[Instrument]], context: Context, notice: Notice) -> Change:
    return Change(
        instruments=tuple(with_last_day(stored, context.today - ONE_DAY, context.today) for stored in found),
        imposed=tuple(_published(stored.now) for stored in found),
        notices=(notice,),
    )


def delistings_due(context: Context) -> Change:
    """Publishes each delisting once, on the day that it takes effect, with no operator."""
    state = context.state
    imposed, notices = [], []
    for stored in state.instruments.values():
        instrument = stored.now
        if state.is_delisted(instrument, context.today) and _published(instrument) not in state.measures:
            day = state.delisted_from(instrument)
            by_date = instrument.listed_until and instrument.listed_until + ONE_DAY == day
            cause = "" if by_date else ", as it is about to be redeemed or converted (Book 2, art. 20)"
            imposed.append(_published(instrument))
            notices.append(wording.notice("delisting", imposed[-1], f"is delisted from {day}{cause}"))
    lifted = [
        one
        for one in state.measures
        if isinstance(one, Delisted)
        and not any(
            state.is_delisted(state.instruments[key].now, context.today) for key in state.covered_by(one)
        )
    ]
    return Change(imposed=tuple(imposed), lifted=tuple(lifted), notices=tuple(notices))


def _published(instrument: Instrument) -> Delisted:
    return Delisted(isin=instrument.isin, segment=instrument.segment)
