"""Looks up an instrument's limits, ticks and maximum sizes for a day in one edition of the Guide."""

from bisect import bisect_left
from datetime import date
from typing import NamedTuple

from vorvel_hft.reference import guide
from vorvel_hft.reference.model import Instrument
from vorvel_hft.reference.ticks import Grid, fixed_grid
from vorvel_hft.wire.codec import SCALE, from_fixed, to_fixed

_FACE_VALUE = 100  # a bond's price is a percentage of its nominal quantity (Book 2, art. 12)


class Parameters(NamedTuple):
    limit1_pct: int
    """In ten-thousandths of a percent, as is limit2_pct."""
    limit2_pct: int
    grid: Grid
    max_qty: int
    max_value: int
    """The greatest product of a price in ten-thousandths and a quantity."""


class Tables:
    def __init__(self, edition: guide.Edition) -> None:
        self.edition = edition
        self._grids = {
            name: [Grid((row[0], row[column]) for row in rows) for column in range(1, len(rows[0]))]
            for name, rows in edition.ticks.items()
        }

    def parameters(self, instrument: Instrument, day: date, reference_price: int) -> Parameters:
        """The reference price is the previous day's, in ten-thousandths."""
        match self.edition.section(instrument.segment, instrument.macro_class):
            case guide.Bonds() as bonds:
                found = self._bond(bonds, instrument, day, reference_price)
            case guide.Equities() as equities:
                found = self._equity(equities, instrument)
            case guide.Certificates() as certificates:
                found = self._certificate(certificates, instrument, reference_price)
        if instrument.limit1_pct is not None:
            found = found._replace(limit1_pct=to_fixed(instrument.limit1_pct))
        if instrument.limit2_pct is not None:
            found = found._replace(limit2_pct=to_fixed(instrument.limit2_pct))
        if instrument.tick is not None:
            found = found._replace(grid=fixed_grid(instrument.tick))
        return found

    def _bond(self, bonds: guide.Bonds, bond: Instrument, day: date, reference_price: int) -> Parameters:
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
            max_qty=bonds.max_qty,
            max_value=bonds.max_value * SCALE * _FACE_VALUE,
        )

    def _equity(self, equities: guide.Equities, instrument: Instrument) -> Parameters:
        row = equities.classes[instrument.macro_class]
        limit1_pct, limit2_pct = (instrument.leveraged and row.leveraged_limits_pct) or row.limits_pct
        return Parameters(
            limit1_pct=to_fixed(limit1_pct),
            limit2_pct=to_fixed(limit2_pct),
            grid=self._grid(row.ticks, instrument),
            max_qty=equities.max_qty,
            max_value=equities.max_value * SCALE,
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

    def _grid(self, table: str, instrument: Instrument) -> Grid:
        columns = self._grids[table]
        return columns[instrument.liquidity_band - 1 if len(columns) > 1 else 0]
