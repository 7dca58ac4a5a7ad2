"""What the ledger says of one instrument, as far as it bears on surveillance."""

import functools
from collections.abc import Iterable
from datetime import date, time
from decimal import Decimal
from typing import Any

import msgspec

from vorvel_hft.operations.delivery import Reach
from vorvel_hft.operations.records import Change, Condition, Hours
from vorvel_hft.operations.state import State
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import time_on
from vorvel_hft.reference.data import Agreement, listed_agreement
from vorvel_hft.reference.oversight import SupervisionTables
from vorvel_hft.reference.parameters import FACE_VALUE
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.wire.codec import SCALE, from_fixed, to_fixed

AGREEMENTS = (None, "mifid", "bid_only", "voluntary")  # as the accumulator and the database number them
_INT64_MAX = 2**63 - 1


class Period(msgspec.Struct, frozen=True, array_like=True):
    """The days on which a member has an agreement."""

    member: int
    agreement: int
    first_day: date
    last_day: date


class Basis(msgspec.Struct, frozen=True, kw_only=True, array_like=True):
    isin: str
    segment: str
    section: str
    macro_class: str
    maturity: date | None
    leveraged: bool
    is_rfe: bool
    lot: int
    min_qty: int
    min_value: int
    max_spread_pct: Decimal | None
    periods: tuple[Period, ...]  # of two for one member and day, the later stands
    stress: bool
    excused: frozenset[int]  # the members in exceptional circumstances
    hours: tuple[str, str]
    special_hours: dict[date, tuple[str, str]]

    def agreements(self, day: date) -> dict[int, int]:
        return {one.member: one.agreement for one in self.periods if one.first_day <= day <= one.last_day}

    def session(self, day: date) -> tuple[int, int]:
        """The scheduled open and close of continuous trading."""
        return _instants(day, *self.special_hours.get(day, self.hours))

    def spread_pct(self, day: date, reference_price: int, tables: SupervisionTables) -> int | None:
        """In ten-thousandths, as is the previous day's price."""
        life_days = ((self.maturity or day) - day).days
        found = self.max_spread_pct or tables.max_spread_pct(
            self.section, self.macro_class, life_days, from_fixed(reference_price)
        )
        return None if found is None else to_fixed(found)

    def thresholds(
        self, day: date, reference_price: int, tables: SupervisionTables, settings: SupervisionSettings
    ) -> dict[str, Any]:
        def limits(is_provider: bool) -> dict[str, int]:
            full = msgspec.structs.asdict(tables.ratio_limits(self.section, is_provider))
            return {name: limit * settings.otr_alert_pct // 100 for name, limit in full.items()}

        unit = SCALE * (FACE_VALUE if self.section == "bonds" else 1)
        return {
            "max_spread_pct": self.spread_pct(day, reference_price, tables) or 0,
            "min_qty": self.min_qty,
            "min_value": min(self.min_value * unit, _INT64_MAX),
            "split_value": settings.split_value * unit,
            "lot": self.lot,
            "direct": limits(is_provider=False),
            "provider": limits(is_provider=True),
            "stress": self.stress,
            "watches_providers": self.section == "bonds",  # Book 2, art. 4
        }


@functools.lru_cache(maxsize=1024)
def _instants(day: date, opens: str, closes: str) -> tuple[int, int]:
    return time_on(day, time.fromisoformat(opens)), time_on(day, time.fromisoformat(closes))


def agreements_of(state: State, instrument: Instrument) -> list[Agreement]:
    """Those of its own lists come first, so that a dated one prevails."""
    if instrument.segment in ("auction", "rfq"):
        return []
    listed = (listed_agreement(instrument, code) for code in instrument.listed)
    return [*listed, *state.reference.agreements_on(instrument)]


def basis_of(state: State, id: int) -> Basis:
    instrument, numbers = state.instrument(id), state.member_numbers
    periods = tuple(
        Period(numbers[one.member], AGREEMENTS.index(one.kind), one.start or date.min, one.end or date.max)
        for one in agreements_of(state, instrument)
    )
    measures = [
        one for one in state.measures if isinstance(one, Condition | Hours) and one.covers(instrument)
    ]
    conditions = [one for one in measures if isinstance(one, Condition)]
    exceptional = {numbers.get(one.member or "") for one in conditions if one.condition == "exceptional"}
    special_days = {one.day for one in measures if isinstance(one, Hours) and one.day}
    usual = instrument.open, instrument.close
    return Basis(
        isin=instrument.isin,
        segment=instrument.segment,
        section=instrument.section,
        macro_class=instrument.macro_class,
        maturity=instrument.maturity,
        leveraged=instrument.leveraged,
        is_rfe=instrument.is_rfe_instrument,
        lot=instrument.lot,
        min_qty=instrument.min_quote_qty or 0,
        min_value=instrument.min_quote_value or 0,
        max_spread_pct=instrument.max_spread_pct,
        periods=periods,
        stress=any(one.condition == "stress" for one in conditions),
        excused=frozenset(one.member for one in periods if exceptional & {None, one.member}),
        hours=state.hours(instrument.key, date.min) or usual,
        special_hours={day: state.hours(instrument.key, day) or usual for day in special_days},
    )


def reached_by(state: State, change: Change) -> Iterable[int]:
    """The instruments whose basis a change may have altered. The state is the one that it left."""
    conditions = (one for one in (*change.imposed, *change.lifted) if isinstance(one, Condition))
    covered = {state.ids[key] for condition in conditions for key in state.covered_by(condition)}
    return covered.union(Reach(state, change).all)
