"""The rows of cells that every format is read into, and the limits on their size."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.reference.files.faults import Unreadable

FILE_BYTES_MAX = 32 * 2**20
UNPACKED_BYTES_MAX = 128 * 2**20
ROWS_MAX = 250_000
COLUMNS_MAX = 256
CELLS_MAX = 5_000_000
CELL_LENGTH_MAX = 4096
LONG_CELL = f"a cell has more than the limit of {CELL_LENGTH_MAX:,} characters; shorten it"
WIDE_ROW = f"it has more than the limit of {COLUMNS_MAX} columns; remove those that are not needed"

_DAY_SECONDS = 86_400
_FORMAT_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
# Excel's built-in formats, which a workbook names only by number.
_BUILT_IN_FORMATS = {9: "%", 10: "%"} | dict.fromkeys([*range(14, 23), *range(45, 48)], "d")


class Number(NamedTuple):
    """A spreadsheet's typed number, about whose separators there is no doubt."""

    value: Decimal
    is_percent: bool = False
    """Shown as a percentage. The value is the one shown, so 3.5 for 3.5%."""


class Broken(NamedTuple):
    """A cell that has no value to give. That matters only in a column that is read."""

    problem: str


# Typed dates, times and truth values become texts that can be read in only one way.
Cell = str | Number | Broken


class Sheet:
    def __init__(self, name: str | None = None, after: "Sheet | None" = None) -> None:
        """The limit on cells is for a whole workbook, so the count runs on from the sheet before."""
        self.name = name
        self.rows: dict[int, list[Cell]] = {}
        """Those that hold something, by their number from 1."""
        self.delimiter: str | None = None
        self.ends_abruptly = False
        """Its last line has no line end."""
        self._cells: int = after._cells if after else 0

    def add(self, number: int, cells: list[Cell]) -> None:
        if not any(cells):
            return
        if len(cells) > COLUMNS_MAX:
            if any(cells[COLUMNS_MAX:]):
                raise Unreadable(WIDE_ROW, number)
            del cells[COLUMNS_MAX:]
        if len(self.rows) == ROWS_MAX:
            raise Unreadable(f"it has more than the limit of {ROWS_MAX:,} rows; split it into several files")
        self._count(len(cells))
        self.rows[number] = cells

    def merge_down(self, column: int, first_row: int, last_row: int) -> None:
        """A cell that is merged over several rows belongs to each. Columns count from 0."""
        top = self.rows.get(first_row, [])
        if column >= len(top):
            return
        numbers = range(first_row + 1, min(last_row, first_row + ROWS_MAX) + 1)
        self._count(len(numbers))
        for number in numbers:
            if cells := self.rows.get(number):
                cells.extend([""] * (column + 1 - len(cells)))
                cells[column] = top[column]

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > CELLS_MAX:
            raise Unreadable(
                f"it has more than the limit of {CELLS_MAX:,} cells; split it into several files"
            )


def checked_text(text: str, row: int | None = None) -> str:
    if len(text) > CELL_LENGTH_MAX:
        raise Unreadable(LONG_CELL, row)
    return text


def formula_error(shown: str) -> Broken:
    return Broken(f"it holds the spreadsheet error {shown[:20]}; mend the formula, or type the value")


def typed_number(value: float, is_percent: bool = False) -> Cell:
    """A spreadsheet shows 15 digits of its binary number, and those are what was typed."""
    exact = Decimal(f"{value:.15g}")
    if not exact.is_finite():
        return formula_error("#NUM!")
    return Number(exact * 100 if is_percent else exact, is_percent)


def excel_style(format_id: int, code: str | None) -> str:
    """What a number format makes of a number: "%", "d" for a date or time, a run of zeros, or nothing."""
    if code is None:
        return _BUILT_IN_FORMATS.get(format_id, "")
    bare = _FORMAT_LITERALS.sub("", code[:CELL_LENGTH_MAX]).lower()
    if "%" in bare:
        return "%"
    if re.search("[dmyhs]", bare):
        return "d"
    return bare if re.fullmatch("0{2,32}", bare) else ""


def excel_cell(value: float, style: str, counts_from_1904: bool) -> Cell:
    if style == "d":
        return _excel_moment(value, counts_from_1904)
    if style.startswith("0") and value.is_integer():  # a code with leading zeros
        return f"{value:0{len(style)}.0f}"
    return typed_number(value, style == "%")


def _excel_moment(days: float, counts_from_1904: bool) -> Cell:
    epoch = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)
    try:
        moment = epoch + timedelta(seconds=round(days * _DAY_SECONDS))
    except (OverflowError, ValueError):
        return Broken(f"{days:g} is formatted as a date, but is none; correct the cell")
    return moment.time().isoformat() if 0 <= days < 1 else moment.isoformat().removesuffix("T00:00:00")
