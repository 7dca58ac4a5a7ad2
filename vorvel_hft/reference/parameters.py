"""Looks up an instrument's limits, ticks and maximum sizes for a day in one edition of the Guide."""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.reference import guide
from vorvel_hft.reference.auction import periods
from vorvel_hft.reference.auction import tables as auction_tables
from vorvel_hft.reference.band import NO_LIMIT_PCT
from vorvel_hft.reference.fields import QTY_MAX
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.reference.ticks import Grid, fixed_grid, table_grid
from vorvel_hft.wire.codec import SCALE, from_fixed, to_fixed

NO_MAX_VALUE = 2**63 - 1

FACE_VALUE = 100  # a bond's price is a percentage of its nominal quantity (Book 2, art. 12)


class Parameters(NamedTuple):
    limit1_pct: int
    """In ten-thousandths of a percent, as is limit2_pct."""
    limit2_pct: int
    grid: Grid
    max_qty: int
    max_value: int
    """The greatest product of a price in ten-thousandths and a quantity."""
    min_qty: int = 0


class Tables:
    def __init__(self, edition: guide.Edition) -> None:
        self.edition = edition

    def parameters(
        self, instrument: Instrument, day: date, reference_price: int, rate: Decimal = Decimal(1)
    ) -> Parameters:
        """The reference price is the previous day's, in ten-thousandths; the rate is in units per euro."""
        match self.edition.classes[instrument.segment, instrument.macro_class]:
            case guide.Bonds() as bonds:
                found = self._bond(bonds, instrument, day, reference_price, rate)
            case guide.Equities() as equities:
                found = self._equity(equities, instrument, rate)
            case guide.Certificates() as certificates:
                found = self._certificate(certificates, instrument, reference_price)
            case guide.Rfq() as rfq:
                found = self._rfq(rfq, instrument, rate)
        return _with_notices(found, instrument)

    def _bond(
        self, bonds: guide.Bonds, bond: Instrument, day: date, reference_price: int, rate: Decimal
    ) -> Parameters:
        assert bond.maturity is not None
        column = bonds.classes[bond.macro_class]
        life_days = (bond.maturity - day).days
        row = bisect_left(bonds.life_days_up_to, life_days)
        factor = bonds.low_price_factor if from_fixed(reference_price) < bonds.low_price_below else 1
        is_fine = column.fine_tick_days_max is not None and life_days <= column.fine_tick_days_max
        return Parameters(
            limit1_pct=to_fixed(column.limit1_pct[row]) * factor,
            limit2_pct=to_fixed(column.limit2_pct[row]) * factor,
            grid=fixed_grid(bonds.fine_tick if is_fine else bonds.tick),
            max_qty=_from_euro(bonds.max_qty, rate),
            max_value=_from_euro(bonds.max_value * SCALE * FACE_VALUE, rate),
        )

    def _equity(self, equities: guide.Equities, instrument: Instrument, rate: Decimal) -> Parameters:
        row = equities.classes[instrument.macro_class]
        limit1_pct, limit2_pct = (instrument.leveraged and row.leveraged_limits_pct) or row.limits_pct
        return Parameters(
            limit1_pct=to_fixed(limit1_pct),
            limit2_pct=to_fixed(limit2_pct),
            grid=self._grid(row.ticks, instrument),
            max_qty=equities.max_qty,
            max_value=_from_euro(equities.max_value * SCALE, rate),
        )

    def _certificate(
        self, tables: guide.Certificates, instrument: Instrument, reference_price: int
    ) -> Parameters:
        family = tables.classes[instrument.macro_class]
        row = bisect_left(tables.reference_price_up_to, from_fixed(reference_price))
        max_value = family.max_value * SCALE
        return Parameters(
            limit1_pct=to_fixed(family.limit1_pct[row]),
            limit2_pct=to_fixed(family.limit2_pct[row]),
            grid=self._grid(tables.ticks, instrument),
            max_qty=min(tables.max_qty, max_value // reference_price),
            max_value=max_value,
        )

    def _rfq(self, rfq: guide.Rfq, bond: Instrument, rate: Decimal) -> Parameters:
        min_qty = rfq.classes[bond.macro_class].min_qty  # in the bond's own currency (Guide, ch. 3, s. 2)
        return Parameters(
            limit1_pct=NO_LIMIT_PCT,
            limit2_pct=NO_LIMIT_PCT,
            grid=fixed_grid(rfq.tick),
            max_qty=_from_euro(rfq.max_qty, rate),
            max_value=NO_MAX_VALUE,
            min_qty=min_qty + -min_qty % bond.lot,
        )

    def _grid(self, table: str, instrument: Instrument) -> Grid:
        return table_grid(self.edition.ticks[table], instrument.liquidity_band)


def auction_parameters(share: Instrument, limit_pct: int, rate: Decimal) -> Parameters:
    """Equity Auction Book 2, arts. 17 and 21. The limit is that of the share's period."""
    max_qty = _from_euro(auction_tables.MAX_QTY, rate)  # a count of shares, yet art. 17 converts it
    found = Parameters(limit_pct, limit_pct, periods.grid_of(share), max_qty, NO_MAX_VALUE)
    return _with_notices(found, share)


def _from_euro(amount: int, rate: Decimal) -> int:
    """Rounded down (Guide, ch. 2, s. 7 and ch. 3, s. 3)."""
    numerator, denominator = rate.as_integer_ratio()
    return amount * numerator // denominator


def _with_notices(found: Parameters, instrument: Instrument) -> Parameters:
    """The instrument's own values go before the tables', and the maxima stay within what a shard can hold."""
    limit1_pct, limit2_pct, grid, max_qty, max_value, min_qty = found
    if instrument.limit1_pct is not None:
        limit1_pct = to_fixed(instrument.limit1_pct)
    if instrument.limit2_pct is not None:
        limit2_pct = to_fixed(instrument.limit2_pct)
    if instrument.limits_off:
        limit1_pct = limit2_pct = NO_LIMIT_PCT
    if instrument.tick is not None:
        grid = fixed_grid(instrument.tick)
    if instrument.max_value is not None:
        max_value = instrument.max_value * SCALE * (FACE_VALUE if instrument.is_debt else 1)
    max_qty = min(instrument.max_qty or max_qty, QTY_MAX)
    return Parameters(limit1_pct, limit2_pct, grid, max_qty, min(max_value, NO_MAX_VALUE), min_qty)
