"""Writes rows as a table, CSV, JSON or a workbook. In each, text stays text."""

import csv
import io
import itertools
import json
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, BinaryIO

from vorvel_hft.errors import UserError
from vorvel_hft.reference.files.faults import printable
from vorvel_hft.reports.frame import Cell, Report, Row

SHEET_ROWS_MAX = 1_048_575  # below the heading
_SHEET_DIGITS = 15  # a spreadsheet rounds a number with more
_SHEET_NAME_MAX = 31
_MEASURED_ROWS = 10_000  # they set a table's widths, so that the rest need not be held
_PADDED_MAX = 60  # a longer cell is shown whole, and moves only its own row
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def write_table(report: Report, rows: Iterator[Row], file: BinaryIO) -> None:
    """Without the evidence, which only the other formats can hold."""
    first = list(itertools.islice(rows, _MEASURED_ROWS))
    shown = []
    for place, name in enumerate(report.columns):
        cells = [row[place] for row in first if row[place] is not None]
        if not any(isinstance(cell, dict) for cell in cells):
            width = max(size for size in map(len, [name, *map(_word, cells)]) if size <= _PADDED_MAX)
            shown.append((place, width, str.rjust if cells and all(map(_is_number, cells)) else str.ljust))
    for row in itertools.chain([report.columns], first, rows):
        line = "  ".join(pad(_word(row[place]), width) for place, width, pad in shown)
        file.write(f"{line.rstrip()}\n".encode())


def write_csv(report: Report, rows: Iterator[Row], file: BinaryIO) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe first, as does an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in itertools.chain([report.columns], rows):
        writer.writerow(_defused(cell) if isinstance(cell, str) else _plain(cell) for cell in row)
        file.write(text.getvalue().encode())
        text.seek(0)
        text.truncate()


def write_json(report: Report, rows: Iterator[Row], file: BinaryIO) -> None:
    """In ASCII, one row to a line. A decimal is a number, written exactly."""
    opening = b"[\n"
    for row in rows:
        fields = (f'"{name}": {_json(cell)}' for name, cell in zip(report.columns, row, strict=True))
        file.write(opening + f"{{{', '.join(fields)}}}".encode())
        opening = b",\n"
    file.write(b"\n]\n" if opening == b",\n" else b"[]\n")


def write_xlsx(report: Report, rows: Iterator[Row], file: BinaryIO) -> None:
    import xlsxwriter  # type: ignore[import-untyped]

    content = io.BytesIO()  # a ZIP file's writer has to seek, which a pipe cannot
    with xlsxwriter.Workbook(content, {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet(report.name[:_SHEET_NAME_MAX])
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(report.columns) - 1, 18)
        sheet.write_row(0, 0, report.columns, book.add_format({"bold": True}))
        for number, row in enumerate(rows, 1):
            if number > SHEET_ROWS_MAX:
                raise UserError(f"a sheet holds {SHEET_ROWS_MAX:,} rows; select fewer, or use --format csv")
            for place, cell in enumerate(row):
                if isinstance(cell, bool | date) or _fits_a_sheet(cell):
                    sheet.write(number, place, cell)
                elif cell is not None:
                    _write_text(sheet, number, place, printable(_plain(cell)))
    file.write(content.getbuffer())


WRITERS: dict[str, Callable[[Report, Iterator[Row], BinaryIO], None]] = {
    "table": write_table,
    "csv": write_csv,
    "json": write_json,
    "xlsx": write_xlsx,
}


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    """The library takes text between <r> and </r> for markup of its own, unless it comes in pieces."""
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, int | Decimal) and not isinstance(cell, bool)


def _fits_a_sheet(cell: Cell) -> bool:
    return _is_number(cell) and len(_plain(cell).replace(".", "").lstrip("-0")) <= _SHEET_DIGITS


def _plain(cell: Cell) -> str:
    if isinstance(cell, bool | dict):
        return json.dumps(cell)
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)


def _word(cell: Cell) -> str:
    return ("yes" if cell else "no") if isinstance(cell, bool) else printable(_plain(cell))


def _defused(text: str) -> str:
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _json(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return _plain(cell)
    return json.dumps(cell.isoformat() if isinstance(cell, date) else cell).replace("\x7f", "\\u007f")
