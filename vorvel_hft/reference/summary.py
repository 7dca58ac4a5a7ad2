"""What reference data comes to on one day, as rows of plain values."""

import functools
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from msgspec.structs import asdict, replace

from vorvel_hft.reference.agreements import check_agreement
from vorvel_hft.reference.band import NO_LIMIT_PCT
from vorvel_hft.reference.data import ReferenceData, listed_agreement
from vorvel_hft.reference.fields import FieldError
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.reference.model import MarketSettings, Member
from vorvel_hft.reference.parameters import FACE_VALUE, NO_MAX_VALUE
from vorvel_hft.reference.planner import Planner
from vorvel_hft.wire.codec import SCALE, from_fixed

Row = dict[str, Any]

_OVERRIDES = ("tick", "limit1_pct", "limit2_pct", "max_qty", "max_value")
_decimal = functools.lru_cache(maxsize=2**14)(from_fixed)  # ticks and limits repeat


def instrument_rows(data: ReferenceData, settings: MarketSettings, day: date) -> list[Row]:
    """Each instrument's fields, with the day's values in place of its overrides, which are named apart.

    The band lies around the data's own reference price. A maximum that needs a missing rate is None.
    """
    planner = Planner(settings)
    rates = {currency: _rate(data, currency, day) for currency in {one.currency for one in data.instruments}}
    return [_row(data.with_listings(one, day), planner, day, rates[one.currency]) for one in data.instruments]


def irregular_listings(data: ReferenceData) -> Iterator[str]:
    """The names in the instruments' own lists that could not hold an agreement in that role."""
    for instrument in data.instruments:
        is_restricted = instrument.is_rfe_instrument or instrument.is_branded
        if not (
            instrument.market_makers if is_restricted else instrument.specialists and instrument.is_share
        ):
            continue
        for code in instrument.listed:
            agreement = replace(listed_agreement(instrument, code), kind="mifid")
            try:
                members = {code: Member(member=code, role="liquidity_provider")}
                check_agreement(agreement, instrument, members, ())
            except FieldError as error:
                yield f"{instrument.isin} lists {code}, but {error.problem}"
                break


def _rate(data: ReferenceData, currency: str, day: date) -> Decimal | None:
    try:
        return data.rate(currency, day)
    except FieldError:
        return None


def _row(instrument: Instrument, planner: Planner, day: date, rate: Decimal | None) -> Row:
    plan = planner.start_day(instrument, 1, day, instrument.reference_price, rate or Decimal(1))
    row = asdict(instrument)
    del row["agreements"]
    is_debt, has_band = instrument.is_debt, plan.limit1_pct != NO_LIMIT_PCT
    overrides = [field for field in _OVERRIDES if row[field] is not None]
    row.update(
        overrides=overrides,
        status=_status(instrument, planner, day, plan.open_time is not None),
        exchange_rate=rate,
        tick=_decimal(next(one.tick for one in plan.ticks[::-1] if one.from_price <= plan.static_price)),
        limit1_pct=_decimal(plan.limit1_pct) if has_band else None,
        limit2_pct=_decimal(plan.limit2_pct) if plan.limit2_pct != NO_LIMIT_PCT else None,
        low=_decimal(plan.low) if has_band else None,
        high=_decimal(plan.high) if has_band else None,
        min_qty=plan.min_qty or instrument.lot,
        max_qty=plan.max_qty,
        max_value=None if plan.max_value == NO_MAX_VALUE else plan.max_value // SCALE // FACE_VALUE**is_debt,
    )
    if rate is None and instrument.segment != "certificates":  # theirs are set in their own currency
        in_euros = ("max_value",) if instrument.segment == "equities" else ("max_qty", "max_value")
        row.update({field: None for field in in_euros if field not in overrides})
    return row


def _status(instrument: Instrument, planner: Planner, day: date, has_session: bool) -> str:
    if has_session:
        return "open"
    if day >= (planner.calendar.delisted_from(instrument) or date.max):
        return "delisted"
    return "not_yet_listed" if day < (instrument.listed_from or day) else "closed"
