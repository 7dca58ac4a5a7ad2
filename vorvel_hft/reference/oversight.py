"""The Trading Guide's tables that judge trading afterwards: spreads, ratios, stress and mistrades."""

from bisect import bisect_left
from datetime import time
from decimal import Decimal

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


class SupervisionTables(Table, frozen=True):
    stress: Stress
    bond_spreads: BondSpreads
    spreads: dict[str, Spreads]  # by section, as are the ratios
    ratios: dict[str, Ratios]

    def max_spread_pct(
        self, section: str, macro_class: str, life_days: int, reference_price: Decimal
    ) -> Decimal | None:
        """The price is the previous day's. None where there are no quoting obligations."""
        if section == "bonds":
            bonds = self.bond_spreads
            factor = bonds.low_price_factor if reference_price < bonds.low_price_below else 1
            row = bisect_left(bonds.life_days_up_to, life_days)
            return bonds.pct[macro_class][row] * factor if macro_class in bonds.pct else None
        table = self.spreads.get(section)
        return table.pct[bisect_left(table.reference_price_up_to, reference_price)] if table else None

    def ratio_limits(self, section: str, is_provider: bool) -> RatioLimits:
        ratios = self.ratios.get(section, Ratios())
        return ratios.provider if is_provider else ratios.direct


class LowPrice(Table, frozen=True):
    below: Decimal  # the previous day's reference price
    factor: Decimal


class Early(Table, frozen=True):
    until: time  # included
    factor: Decimal


class Thresholds(Table, frozen=True):
    pct: dict[str, tuple[Decimal, ...]]  # by macro-class, or "other"
    up_to: tuple[Decimal, ...] = ()
    first_row_down_pct: Decimal | None = None
    early: Early | None = None
    low_price: LowPrice | None = None
    leveraged_factor: Decimal | None = None


class MistradeTables(Table, frozen=True):
    certificates: Thresholds
    shares: Thresholds
    etps: Thresholds
    bonds: Thresholds
    gold: Thresholds
    rfq: Thresholds
