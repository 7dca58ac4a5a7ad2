"""Admission, suspension and delisting (Book 2, arts. 7 and 20)."""

from msgspec.structs import replace

from vorvel_hft.operations import actions, wording
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.loading import with_last_day
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, Delisted, Notice, Overridden, Prices, Suspension
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import ONE_DAY
from vorvel_hft.reference.fields import check_day


def admit(action: actions.Admit, context: Context) -> Change:
    admitted: dict[tuple[str, str], Overridden[Instrument]] = {}
    prices = []
    for instrument in action.instruments:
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
    notices = tuple(map(wording.admission, action.instruments))
    return Change(instruments=tuple(admitted.values()), prices=tuple(prices), notices=notices)


def suspend(action: actions.Suspend, context: Context) -> Change:
    scope = context.scope(action.isin, action.segment)
    context.within(scope)
    suspension = Suspension(isin=scope.isin, segment=scope.segment)
    if suspension in context.state.measures:
        raise Refusal(f"{wording.name_of(scope)} is already suspended")
    notice = wording.notice("suspension", scope, "is suspended, and its orders and quotes are cancelled")
    return Change(imposed=(suspension,), notices=(notice,))


def resume(action: actions.Resume, context: Context) -> Change:
    scope = context.scope(action.isin, action.segment)
    name, measures = wording.name_of(scope), context.state.measures
    own = Suspension(isin=scope.isin, segment=scope.segment)
    lifted = tuple(one for one in (own, replace(own, cause="termination")) if one in measures)
    remaining = None
    if replace(own, cause="rights_issue") in measures:
        remaining = (
            "is suspended for a rights issue until its issuer gives a price (Equity Auction Book 2, art. 24)"
        )
    elif scope.isin and Suspension(segment=scope.segment) in measures:
        remaining = f"is suspended with the {scope.segment} segment, until that is resumed"
    if not lifted:
        raise Refusal(f"{name} {remaining or 'is not suspended'}")
    return Change(
        lifted=lifted, notices=(wording.notice("resumption", scope, remaining or "resumes trading"),)
    )


def delist(action: actions.Delist, context: Context) -> Change:
    scope = context.scope(action.isin, action.segment)
    found = context.within(scope)
    if action.last_day is None:
        return delisting_now(found, context, wording.notice("delisting", scope, "is delisted"))
    check_day("last_day", action.last_day)
    last_day = context.not_past("last_day", action.last_day)
    if scope.isin and (day := context.state.delisted_from(found[0].now)) and day <= last_day:
        raise Refusal(f"{scope.isin} is delisted from {day} as it is")
    instruments = tuple(with_last_day(stored, last_day, context.today) for stored in found)
    notice = wording.notice("delisting", scope, f"last trades on {last_day}")
    return Change(instruments=instruments, notices=(notice,))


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
