"""Checks each request of an issuer against its article, and works out what it does."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, assert_never

from vorvel_hft.reference.auction import periods, requests, tables, thresholds
from vorvel_hft.reference.calendar import Calendar
from vorvel_hft.reference.fields import PRICE_MAX, QTY_MAX
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.wire.codec import CodecError, from_day, from_fixed, to_fixed
from vorvel_hft.wire.internal import Period, PeriodReason

Effect = Literal["suspend", "resume", "delist"]

_SMALL_FREE_FLOAT_PCT = tables.FREE_FLOAT_DIVISORS[-1][0]


class Decision(NamedTuple):
    """A request was granted."""

    period: Period
    """The command to send. It displaces a boundary that is waiting, so send what `due` gives after it."""
    summary: str
    """What was granted and from when, in words fit for a Notice."""
    effect: Effect | None = None
    """What to do to the instrument after that. To delist, suspend it: the period ends its sessions."""


class Refusal(NamedTuple):
    """A request was refused, and nothing is to be sent. As text, it has the cause and the article."""

    article: int
    cause: str

    def __str__(self) -> str:
        return f"{self.cause} (Equity Auction Book 2, art. {self.article})"


class _Refused(Exception):
    def __init__(self, article: int, cause: str) -> None:
        self.refusal = Refusal(article, cause)


def decide(
    request: requests.IssuerRequest, period: Period, instrument: Instrument, today: date, calendar: Calendar
) -> Decision | Refusal:
    """The period is the one that the shard has just restated, with nothing overdue."""
    try:
        _check_state(request, period, today)
        decision = _grant(request, periods.as_command(period), instrument, today, calendar)
    except _Refused as refused:
        return refused.refusal
    return decision._replace(period=periods.with_band(decision.period, instrument))


def _check_state(request: requests.IssuerRequest, period: Period, today: date) -> None:
    if period.delisted:
        raise _Refused(22, "the share has been delisted")
    if periods.awaits_listing(period, today):
        mend = "until then, change its reference data"
        raise _Refused(14, f"the share first trades on {from_day(period.first_day)}; {mend}")
    if period.rights_issue and isinstance(request, requests.NewReferencePrice | requests.ChangeShares):
        raise _Refused(24, "the share is suspended for a rights issue; give the new figures when it resumes")


def _grant(
    request: requests.IssuerRequest, period: Period, instrument: Instrument, today: date, calendar: Calendar
) -> Decision:
    match request:
        case requests.EnterGate3():
            return _enter_gate3(period, today)
        case requests.LeaveGate3():
            return _leave_gate3(request.gate, period, today)
        case requests.ChooseThreshold():
            return _choose_threshold(request.threshold_pct, period, today)
        case requests.ChooseReductions():
            return _choose_reductions(request.free_float_pct, period, today)
        case requests.NewReferencePrice():
            return _set_price(request, period, calendar.next_open_day(today))
        case requests.Delist():
            return _delist(request, period)
        case requests.SuspendForRights():
            return _suspend(period)
        case requests.ResumeAfterRights():
            return _resume(request, period, calendar.open_day_from(today))
        case requests.ChangeShares():
            return _change_shares(request, period, instrument, calendar.next_open_day(today))
    assert_never(request)


def _enter_gate3(period: Period, today: date) -> Decision:
    if period.gate == 3:
        raise _Refused(13, "the share is already in Gate 3")
    is_ahead = periods.is_ahead(period, today)
    volume, shares = (
        (period.previous_volume, period.previous_shares)
        if is_ahead
        else (period.volume, period.shares_outstanding)
    )
    pct = thresholds.gate3_pct(period)
    if volume < (needed := thresholds.shares_for(pct, shares)):
        figures = f"{needed:,} shares ({_plain(pct)}%) traded in the period before it, which has {volume:,}"
        raise _Refused(13, f"entry to Gate 3 needs {figures}")
    return _move(period, 3, today)


def _leave_gate3(gate: int, period: Period, today: date) -> Decision:
    if period.gate != 3:
        raise _Refused(13, f"the share is in Gate {period.gate}, not in Gate 3")
    if gate not in (1, 2):
        raise _Refused(13, f"a share leaves Gate 3 for Gate 2 or Gate 1, not for Gate {gate}")
    if gate == 1 and period.next_free_float_pct > _SMALL_FREE_FLOAT_PCT:
        most = _plain(_SMALL_FREE_FLOAT_PCT)
        raise _Refused(13, f"Gate 1 needs a declared free float of at most {most}%; leave for Gate 2")
    served = period.gate3_periods + (not periods.is_ahead(period, today))
    stay = tables.GATE3_STAY_PERIODS
    if not served or served % stay:
        mend = f"ask during period {(served // stay + 1) * stay}"
        raise _Refused(13, f"Gate 3 is left after every {stay} periods, and {served} would be over; {mend}")
    return _move(period, gate, today)


def _move(period: Period, gate: int, today: date) -> Decision:
    summary = f"moves to Gate {gate} {_from_when(period, today)}"
    if not periods.is_ahead(period, today):
        return Decision(replace(period, next_gate=gate), summary)
    limit_pct = thresholds.earned_limit_pct(gate, period.previous_volume, period.previous_shares)
    moved = replace(period, gate=gate, limit_pct=limit_pct, opening_limit_pct=limit_pct, gate3_periods=0)
    return Decision(replace(moved, reason=PeriodReason.REQUEST), summary)


def _choose_threshold(choice: Decimal, period: Period, today: date) -> Decision:
    pct = _threshold_pct(choice)
    period = replace(period, next_threshold_pct=pct)
    if periods.is_ahead(period, today):
        period = replace(period, threshold_pct=pct)
    summary = f"has a Reference Threshold of {_plain(pct)}% in Gate 2 {_from_when(period, today)}"
    return Decision(period, summary)


def _choose_reductions(free_float_pct: Decimal | None, period: Period, today: date) -> Decision:
    if free_float_pct is None:
        pct, change = periods.NO_REDUCTIONS, "gives up the reductions"
    else:
        pct = _fixed(16, "the reductions need a free float", free_float_pct, _SMALL_FREE_FLOAT_PCT, "%")
        change = f"has the reductions for a free float of {_plain(pct)}%"
    period = replace(period, next_free_float_pct=pct)
    if periods.is_ahead(period, today):
        period = replace(period, free_float_pct=pct)
    return Decision(period, f"{change} {_from_when(period, today)}")


def _set_price(request: requests.NewReferencePrice, period: Period, first_day: date) -> Decision:
    price = _price(19, request.price)
    if request.ground == "no_trades":
        _check_previous_period(19, period)
        if period.previous_volume:
            raise _Refused(19, f"the last period had trades, for {period.previous_volume:,} shares")
    following = periods.cut_short(period, price, first_day)
    return Decision(following, f"has {_new_terms(following)}")


def _delist(request: requests.Delist, period: Period) -> Decision:
    _check_previous_period(22, period)
    pct = tables.DELISTING_BELOW_PCT // thresholds.divisor(period.free_float_pct)
    if period.previous_volume >= (bound := thresholds.shares_for(pct, period.previous_shares)):
        figures = f"{bound:,} shares ({_plain(pct)}%), and the last had {period.previous_volume:,}"
        raise _Refused(22, f"delisting needs a period with a volume below {figures}")
    way_out = "its issuer will buy it back" if request.protection == "buyback" else "it trades elsewhere"
    return Decision(replace(period, delisted=True), f"is delisted; {way_out}", "delist")


def _suspend(period: Period) -> Decision:
    if period.rights_issue:
        raise _Refused(24, "the share is already suspended for a rights issue")
    return Decision(replace(period, rights_issue=True), "is suspended for a rights issue", "suspend")


def _resume(request: requests.ResumeAfterRights, period: Period, first_day: date) -> Decision:
    if not period.rights_issue:
        raise _Refused(24, "the share is not suspended for a rights issue")
    if request.threshold_pct is not None:
        period = replace(period, next_threshold_pct=_threshold_pct(request.threshold_pct))
    following = periods.cut_short(period, _price(24, request.price), first_day)
    if request.shares_outstanding is not None:
        following = replace(following, shares_outstanding=_shares(request.shares_outstanding))
    return Decision(following, f"resumes with {_new_terms(following)}", "resume")


def _change_shares(
    request: requests.ChangeShares, period: Period, instrument: Instrument, first_day: date
) -> Decision:
    shares = _shares(request.shares_outstanding)
    change, threshold = abs(shares - period.shares_outstanding), thresholds.reference_threshold(period)
    summary = f"has {shares:,} shares outstanding"
    if (change >= threshold) != (request.price is not None):
        verb, mend = ("reaches", "give") if change >= threshold else ("is below", "leave out")
        figures = f"a change of {change:,} shares {verb} the Reference Threshold of {threshold:,}"
        raise _Refused(25, f"{figures}; {mend} the new reference price")
    if request.price is not None:
        price, first_limit_pct = _price(25, request.price), to_fixed(instrument.limit_pct)
        period = periods.cut_short(period, price, first_day, first_limit_pct)
    period = replace(period, shares_outstanding=shares)
    if period.volume >= thresholds.reference_threshold(period):
        period = periods.ended(period, PeriodReason.THRESHOLD, first_day)
    return Decision(period, f"{summary}, and {_new_terms(period)}" if period.reason else summary)


def _check_previous_period(article: int, period: Period) -> None:
    if not period.ordinal:
        raise _Refused(article, "the share's first period has not ended")
    if period.previous_cut_short:
        raise _Refused(article, "a new price cut the last period short; wait for the end of this one")


def _threshold_pct(choice: Decimal) -> int:
    for pct in tables.GATE2_THRESHOLDS_PCT:
        if choice.is_finite() and choice == from_fixed(pct):
            return pct
    choices = ", ".join(map(_plain, tables.GATE2_THRESHOLDS_PCT))
    raise _Refused(16, f"{choice}% is not a Reference Threshold of Gate 2; choose one of {choices}")


def _shares(count: int) -> int:
    if not 0 < count <= QTY_MAX:
        raise _Refused(25, f"the shares outstanding are from 1 to {QTY_MAX:,}, not {count:,}")
    return count


def _price(article: int, price: Decimal) -> int:
    return _fixed(article, "a reference price is", price, to_fixed(PRICE_MAX))


def _fixed(article: int, subject: str, value: Decimal, most: int, unit: str = "") -> int:
    try:
        fixed = to_fixed(value)
    except CodecError:
        fixed = 0
    if not 0 < fixed <= most:
        bounds = f"above 0 and at most {_plain(most)}{unit}, with up to 4 decimals"
        raise _Refused(article, f"{subject} {bounds}, not {value}{unit}")
    return fixed


def _from_when(period: Period, today: date) -> str:
    return f"from {from_day(period.first_day)}" if periods.is_ahead(period, today) else "from its next period"


def _new_terms(period: Period) -> str:
    terms = f"a reference price of {_plain(period.reference_price)} and limits of {_plain(period.limit_pct)}%"
    return f"{terms}, in a new period from {from_day(period.first_day)}"


def _plain(fixed: int) -> str:
    return format(from_fixed(fixed), "f")
