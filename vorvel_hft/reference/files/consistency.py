"""The checks that span records: nothing is given twice, and all that is referred to exists."""

import difflib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date
from typing import Any

from vorvel_hft.reference.agreements import check_agreement
from vorvel_hft.reference.data import Agreement, ReferenceData
from vorvel_hft.reference.fields import FieldError
from vorvel_hft.reference.files.faults import Findings, Place, quoted
from vorvel_hft.reference.files.kinds import KINDS
from vorvel_hft.reference.files.rows import Row
from vorvel_hft.reference.identifiers import check_isin, check_lei
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.reference.model import Member, check_liquidity_provider, check_member_code

# For each kind: the column to blame for a repeat, and what no two records may share.
_IDENTITIES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "members": ("member", lambda member: member.member),
    "instruments": ("isin", lambda instrument: f"{instrument.isin} in {instrument.segment}"),
    "rates": ("day", lambda rate: f"{rate.currency} on {rate.day}"),
}


class Gathered:
    def __init__(self) -> None:
        self.rows: dict[str, list[Row]] = {kind: [] for kind in KINDS}
        self.incomplete: set[str] = set()
        """The kinds of which some file or row could not be read at all."""

    def records(self, kind: str) -> Iterator[tuple[Place, Any]]:
        return ((row.place, row.record) for row in self.rows[kind] if row.record is not None)

    def data(self) -> ReferenceData:
        return ReferenceData(**{kind: tuple(record for _, record in self.records(kind)) for kind in KINDS})

    def refused(self, kind: str, field: str) -> Callable[[str], bool]:
        """Whether a name may be that of a row with a fault, which is then no fault of those that use it."""
        names = {row.values.get(field) for row in self.rows[kind] if row.record is None}
        return lambda name: kind in self.incomplete or None in names or name in names


def check_records(gathered: Gathered, findings: Findings) -> None:
    """What can be told from the records of one kind."""
    for kind, (field, identity) in _IDENTITIES.items():
        firsts: dict[str, Place] = {}
        for place, record in gathered.records(kind):
            if (first := firsts.setdefault(name := identity(record), place)) is not place:
                problem = f"{quoted(name)} is already that of {first.seen_from(place)}; each needs its own"
                findings.fault(place, field, problem)
    for place, member in gathered.records("members"):
        _attempt(findings, place, check_member_code, member)
        _attempt(findings, place, check_lei, "lei", member.lei)
    for place, instrument in gathered.records("instruments"):
        if place.key:  # a file's were checked as its cells were read
            _attempt(findings, place, check_isin, "isin", instrument.isin)
            _attempt(findings, place, check_lei, "issuer_lei", instrument.issuer_lei)
    _check_holidays(gathered, findings)


def check_references(gathered: Gathered, day: date, findings: Findings) -> None:
    data = gathered.data()
    members = _Members(gathered, data, findings)
    for place, member in gathered.records("members"):
        if member.preferred_lp is not None:
            members.check(place, "preferred_lp", member.preferred_lp)
    is_rate_refused = gathered.refused("rates", "currency")
    currencies = set()
    for place, instrument in gathered.records("instruments"):
        for field in ("specialists", "market_makers"):
            for code in getattr(instrument, field):
                members.check(place, field, code)
        if instrument.currency not in currencies and not is_rate_refused(instrument.currency):
            currencies.add(instrument.currency)
            _attempt(findings, place, data.rate, instrument.currency, day)
    _check_agreements(gathered, data, members, findings)


class _Members:
    def __init__(self, gathered: Gathered, data: ReferenceData, findings: Findings) -> None:
        self.by_code: dict[str, Member] = {member.member: member for member in data.members}
        self._is_refused = gathered.refused("members", "member")
        self._findings = findings

    def check(self, place: Place, field: str, code: str) -> bool:
        """Whether it is the code of a liquidity provider."""
        if code in self.by_code:
            return _attempt(self._findings, place, check_liquidity_provider, field, code, self.by_code)
        if not self._is_refused(code):
            mend = _nearest(code, self.by_code) or "add it as a liquidity_provider, or correct the code"
            self._findings.fault(place, field, f"{quoted(code)} is not a member; {mend}")
        return False


def _check_agreements(gathered: Gathered, data: ReferenceData, members: _Members, findings: Findings) -> None:
    instruments: dict[tuple[str, str], Instrument] = {one.key: one for one in data.instruments}
    is_refused = gathered.refused("instruments", "isin")
    made: dict[tuple[str, str], list[Agreement]] = defaultdict(list)
    for place, agreement in gathered.records("agreements"):
        is_provider = members.check(place, "member", agreement.member)
        others = made[agreement.instrument_key]
        if instrument := instruments.get(agreement.instrument_key):
            if is_provider and _attempt(
                findings, place, check_agreement, agreement, instrument, members.by_code, others
            ):
                others.append(agreement)
        elif not is_refused(agreement.isin):
            problem = f"{quoted(agreement.isin)} is not an instrument of {agreement.segment}"
            findings.fault(place, "isin", f"{problem}; add it, or correct the ISIN or the segment")


def _check_holidays(gathered: Gathered, findings: Findings) -> None:
    firsts: dict[date, tuple[Place, str]] = {}
    for place, holiday in gathered.records("holidays"):
        if holiday.kind != "no_settlement":
            first, kind = firsts.setdefault(holiday.day, (place, holiday.kind))
            if kind != holiday.kind:
                problem = (
                    f"{holiday.day} is {kind} according to {first.seen_from(place)}; keep one of the two"
                )
                findings.fault(place, "kind", problem)


def _nearest(code: str, known: Collection[str]) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(code.casefold()[:80], by_folded, n=1, cutoff=0.8)
    return f'did you mean "{by_folded[nearest[0]]}"?' if nearest else None


def _attempt(findings: Findings, place: Place, check: Callable[..., object], *arguments: object) -> bool:
    try:
        check(*arguments)
    except FieldError as error:
        findings.fault(place, error.field, error.problem)
        return False
    return True
