"""The Trading Guide's spreads, order-to-trade limits and stress thresholds, from their data files."""

import functools
from bisect import bisect_left
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Literal

from vorvel_hft.reference import Instrument
from vorvel_hft.reference.editions import edition_on, read_editions
from vorvel_hft.tables import Table


class Stress(Table, frozen=True):
    move_pct: int
    leveraged_move_pct: int
    leveraged_certificates: tuple[str, ...]


class BondSpreads(Table, frozen=True):
    life_days_up_to: tuple[int, ...]
    low_price_below: Decimal
    low_price_factor: int
    pct: dict[str, tuple[Decimal, ...]]


class Spreads(Table, frozen=True):
    reference_price_up_to: tuple[Decimal, ...]
    pct: tuple[Decimal, ...]


class RatioLimits(Table, frozen=True):
    number: int = 0  # for no limits at all
    orders_min: int = 0
    volume: int = 0


class Ratios(Table, frozen=True):
    direct: RatioLimits = RatioLimits()
    provider: RatioLimits = RatioLimits()


class Edition(Table, frozen=True):
    format: Literal[1]
    applies_from: date
    stress: Stress
    bond_spreads: BondSpreads
    spreads: dict[str, Spreads]
    ratios: dict[str, Ratios]

    def max_spread_pct(
        self, section: str, macro_class: str, life_days: int, reference_price: Decimal
    ) -> Decimal | None:
        """The price is the previous day's. None where there are no quoting obligations."""
        if section == "bonds":
            bonds = self.bond_spreads
            factor = bonds.low_price_factor if reference_price < bonds.low_price_below else 1
            return bonds.pct[macro_class][bisect_left(bonds.life_days_up_to, life_days)] * factor
        table = self.spreads.get(section)
        return table.pct[bisect_left(table.reference_price_up_to, reference_price)] if table else None

    def ratio_limits(self, section: str, is_provider: bool) -> RatioLimits:
        ratios = self.ratios.get(section) or Ratios()
        return ratios.provider if is_provider else ratios.direct


def section_of(instrument: Instrument) -> str:
    """Its segment, but the Guide divides equities into shares, and ETPs with funds."""
    if instrument.segment != "equities":
        return instrument.segment
    return "shares" if instrument.is_share else "etps"


def in_force(day: date) -> Edition:
    return edition_on(_editions(), day)


@functools.cache
def _editions() -> list[Edition]:
    return read_editions(Path(__file__).parent, Edition)
