"""Market making agreements, and the conditions that relieve them (Book 2, arts. 3, 6, 8 and 9)."""

from datetime import date, timedelta
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from vorvel_hft.operations import wording
from vorvel_hft.operations.actions.base import MemberCode, Name, OnInstrument, OnInstruments
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.loading import amended
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, Condition, Overridden, Scoped
from vorvel_hft.operations.state import agreement_key
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.agreements import exit_notice_days
from vorvel_hft.reference.calendar import ONE_DAY
from vorvel_hft.reference.data import Agreement, listed_agreement
from vorvel_hft.reference.instrument import AgreementKind

_CONDITIONS = {"stress": "stressed market conditions", "exceptional": "exceptional circumstances"}


class StartAgreement(OnInstrument, frozen=True, kw_only=True, tag="start_agreement"):
    """Start a market making agreement, or change to another kind (Book 2, arts. 3, 6 and 8)."""

    member: MemberCode
    kind: Annotated[AgreementKind, Meta(description="The obligations.")]
    specialist: Annotated[bool, Meta(description="As a specialist; otherwise as a market maker.")] = False
    first_day: Annotated[date | None, Meta(description="Today or later; by default today.")] = None
    issuer_consent: Annotated[bool, Meta(description="A branded security's issuer has agreed.")] = False

    def decide(self, context: Context) -> Change:
        """The member's current agreement ends the day before. It needs no notice, as the new one binds."""
        stored = context.trading(self.isin, self.segment)
        first_day = context.not_past("first_day", self.first_day or context.today)
        agreement = Agreement(
            member=context.member(self.member),
            isin=stored.now.isin,
            segment=stored.now.segment,
            role="specialist" if self.specialist else "market_maker",
            kind=self.kind,
            start=first_day,
        )
        agreements = []
        instrument, current = _current(stored, self.member, first_day, context)
        if current and replace(current.now, start=first_day) == agreement:
            raise Refusal(f"{self.member} already has this agreement on {self.isin} (Book 2, art. 8)")
        if current and current.now.start != first_day:
            agreements.append(amended(current, end=first_day - ONE_DAY))
        if known := context.state.agreements.get(agreement_key(agreement)):
            agreements.append(replace(known, amended=agreement, removed=False))
        else:
            agreements.append(Overridden(given=agreement, filed=False))
        if self.issuer_consent:
            instrument = amended(instrument, issuer_consent=True)
        return Change(
            instruments=(instrument,) * (instrument != stored),
            agreements=tuple(agreements),
            notices=(wording.agreement_notice(agreement),),
        )


class EndAgreement(OnInstrument, frozen=True, kw_only=True, tag="end_agreement"):
    """Publish a provider's exit, which takes 7, 15 or 30 days by where else it is listed (Book 2, art. 8)."""

    member: MemberCode
    last_day: Annotated[date | None, Meta(description="By default, the earliest that is allowed.")] = None

    def decide(self, context: Context) -> Change:
        """The period counts today: with 7 days' notice given on the 1st, the member is free on the 8th."""
        stored = context.trading(self.isin, self.segment)
        instrument, current = _current(stored, context.member(self.member), context.today, context)
        dated = _agreements_of(self.member, stored.now, context.today, context)
        if not (coming := [current, *dated] if current and current not in dated else dated):
            raise Refusal(f"{self.member} has no agreement on {self.isin} (Book 2, art. 8)")
        days = exit_notice_days(stored.now)
        earliest = max(context.today + timedelta(days - 1), coming[0].now.start or context.today)
        last_day = self.last_day or earliest
        if last_day < earliest:
            problem = f"an exit from {self.isin} takes {days} days' notice (Book 2, art. 8)"
            raise Refusal(f"{problem}; the last day is {earliest} or later")
        # The exit also ends, or withdraws, an agreement that was to follow the current one.
        ended = [
            amended(one, end=last_day) if one.now.is_in_force(last_day) else replace(one, removed=True)
            for one in coming
            if (one.now.end or date.max) > last_day
        ]
        if not ended:
            raise Refusal(f"the agreement of {self.member} ends on {coming[-1].now.end} as it is")
        return Change(
            instruments=(instrument,) * (instrument != stored),
            agreements=tuple(ended),
            notices=tuple(wording.agreement_notice(one.now, withdrawn=one.removed) for one in ended),
        )


class OnCondition(OnInstruments, frozen=True, kw_only=True):
    condition: Annotated[
        Literal["stress", "exceptional"], Meta(description="Stressed market, or exceptional circumstances.")
    ]
    member: Annotated[
        Name | None, Meta(description="One provider's own exceptional circumstances, which get no Notice.")
    ] = None


class Declare(OnCondition, frozen=True, kw_only=True, tag="declare"):
    """Declare stress or exceptional circumstances: on an instrument, a segment or all (Book 2, art. 9)."""

    def decide(self, context: Context) -> Change:
        condition = _condition(self, context)
        if condition in context.state.measures:
            raise Refusal(
                f"{_CONDITIONS[self.condition]} are already declared for {wording.name_of(condition)}"
            )
        return _with_notice(Change(imposed=(condition,)), condition, "is in")


class EndCondition(OnCondition, frozen=True, kw_only=True, tag="end_condition"):
    """End stress or exceptional circumstances, named as they were declared."""

    def decide(self, context: Context) -> Change:
        condition = _condition(self, context)
        if condition not in context.state.measures:
            problem = f"{_CONDITIONS[self.condition]} are not declared for {wording.name_of(condition)}"
            raise Refusal(f"{problem} (Book 2, art. 9); name them as they were declared")
        return _with_notice(Change(lifted=(condition,)), condition, "is no longer in")


def _agreements_of(
    member: str, instrument: Instrument, day: date, context: Context
) -> list[Overridden[Agreement]]:
    """Those that have not ended by the day, the earliest first."""
    found = (one for one in context.state.reference.agreements_on(instrument) if one.member == member)
    coming = sorted((one for one in found if (one.end or day) >= day), key=lambda one: one.start or date.min)
    return [context.state.agreements[agreement_key(one)] for one in coming]


def _current(
    stored: Overridden[Instrument], member: str, day: date, context: Context
) -> tuple[Overridden[Instrument], Overridden[Agreement] | None]:
    """The member's agreement on a day, and the instrument with the member off its own lists.

    Those lists have no dates. A place on them becomes an agreement, which can end.
    """
    instrument = stored.now
    dated = _agreements_of(member, instrument, day, context)
    current = next((one for one in dated if one.now.is_in_force(day)), None)
    if member not in instrument.listed or instrument.segment in ("auction", "rfq"):
        return stored, current
    unlisted = amended(
        stored,
        specialists=tuple(code for code in instrument.specialists if code != member),
        market_makers=tuple(code for code in instrument.market_makers if code != member),
        agreements={code: kind for code, kind in instrument.agreements.items() if code != member},
    )
    return unlisted, current or Overridden(given=listed_agreement(instrument, member), filed=False)


def _condition(action: OnCondition, context: Context) -> Condition:
    scope = context.scope(action.isin, action.segment) if action.isin or action.segment else Scoped()
    if action.member is not None:
        if action.condition == "stress":
            raise Refusal("stress is a state of the market, not of a member (Book 2, art. 9); leave it out")
        if not context.state.members[context.member(action.member)].now.is_liquidity_provider:
            raise Refusal(f"{action.member} has no obligations to be relieved of (Book 2, art. 9)")
    return Condition(isin=scope.isin, segment=scope.segment, condition=action.condition, member=action.member)


def _with_notice(change: Change, condition: Condition, verb: str) -> Change:
    """A provider's own circumstances get no Notice (Guide, ch. 2, s. 6)."""
    text = f"{verb} {_CONDITIONS[condition.condition]} (Book 2, art. 9)"
    notice = wording.notice(condition.condition, condition, text)
    return change if condition.member else replace(change, notices=(notice,))
