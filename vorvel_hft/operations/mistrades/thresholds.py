"""How far from its theoretical price a trade must be, by the Trading Guide's tables."""

from bisect import bisect_left
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.operations.mistrades.records import plain
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.calendar import day_of, time_on
from vorvel_hft.reference.oversight import MistradeTables, Thresholds


class Facts(NamedTuple):
    """All that a trade's threshold depends on."""

    instrument: Instrument
    time: int
    price: Decimal
    theoretical: Decimal
    previous_reference: Decimal | None
    is_gold: bool = False  # between a Gold member's own account and a market maker


class Threshold(NamedTuple):
    pct: Decimal | None  # None if it takes the previous reference price, and that is not known
    working: str


def threshold_of(facts: Facts, tables: MistradeTables) -> Threshold:
    instrument, day = facts.instrument, day_of(facts.time)
    name = "gold" if facts.is_gold else instrument.section
    table: Thresholds = getattr(tables, name)
    row, place = 0, f"the {name} table, {instrument.macro_class}"
    if name == "certificates":
        row, place = bisect_left(table.up_to, facts.theoretical), f"{place} at {facts.theoretical:f}"
    elif table.up_to and instrument.maturity:
        life_days = (instrument.maturity - day).days
        row, place = bisect_left(table.up_to, life_days), f"{place} with {life_days} days to run"
    elif table.up_to:
        row, place = len(table.up_to), f"{place} with no maturity"
    pct = (table.pct.get(instrument.macro_class) or table.pct["other"])[row]
    if table.first_row_down_pct and not row and facts.price < facts.theoretical:
        pct, place = table.first_row_down_pct, f"{place}, downwards"
    steps, factors = [f"{pct:f}% from {place}"], []
    if table.early and facts.time <= time_on(day, table.early.until):
        factors.append((table.early.factor, f"a trade by {table.early.until}"))
    if table.low_price:
        if facts.previous_reference is None:
            return Threshold(None, "it takes that day's previous reference price; give previous_reference")
        if facts.previous_reference < table.low_price.below:
            cause = f"a previous reference price of {facts.previous_reference:f}"
            factors.append((table.low_price.factor, f"{cause}, below {table.low_price.below}"))
    if table.leveraged_factor and instrument.leveraged:
        factors.append((table.leveraged_factor, "leverage"))
    for factor, cause in factors:
        pct *= factor
        steps.append(f"x {factor} for {cause}")
    return Threshold(plain(pct), "; ".join(steps))
