"""Makes records of the rows under a header, and finds every fault in each."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from vorvel_hft.reference import guide
from vorvel_hft.reference.fields import EURO, LAST_DAY, FieldError
from vorvel_hft.reference.files.faults import Findings, Place, Unreadable, quoted
from vorvel_hft.reference.files.headers import Header, match_columns
from vorvel_hft.reference.files.kinds import INSTRUMENTS, Kind, Record, folded
from vorvel_hft.reference.files.numbers import mentions_euro
from vorvel_hft.reference.files.options import DataFile
from vorvel_hft.reference.files.sheet import Broken, Cell
from vorvel_hft.reference.files.values import Values, cleaned

# In place of a wrong value that an instrument cannot do without, while its other fields are checked.
_STAND_INS = {
    "isin": "X",
    "reference_price": Decimal(1),
    "maturity": LAST_DAY,
    "shares_outstanding": 1,
}
_DEPEND_ON_CLASS = ("rfe", "open", "close", "branded")


class Row(NamedTuple):
    place: Place
    record: Record | None
    """None if it has a fault."""
    values: dict[str, Any]
    """Those that could be read."""


def read_rows(header: Header, file: DataFile, place: Place, findings: Findings) -> Iterator[Row]:
    kind, titles = header.kind, header.sheet.rows[header.row]
    indexes = match_columns(header, place._replace(row=header.row), findings)
    written = {field: str(cleaned(titles[index])) for field, index in indexes.items()}
    headers = {field: text for field, text in written.items() if folded(text) != folded(field)}
    place = place._replace(headers=headers)
    body = _body(header, place, findings)
    columns = {field: [cells[index] for cells in body.values()] for field, index in indexes.items()}
    reader = Values(kind, columns, file)
    if note := reader.dates.note:
        findings.note(place, note)
    read = [list(map(reader.of(field).__getitem__, cells)) for field, cells in columns.items()]
    absent = {field for field in kind.columns if field not in indexes}
    is_header_sound = not any(
        fault.place[:3] == (place.file, header.row, place.sheet) for fault in findings.faults
    )
    last = max(body, default=0)
    for number, found in zip(body, zip(*read, strict=True), strict=True):
        values = {field: value for field, value in zip(indexes, found, strict=True) if value is not None}
        if not values:
            continue
        at = Place(place.file, number, place.sheet, None, headers)
        if number == last and not values.keys() >= set(kind.required) and _is_total(body[number]):
            findings.note(at, "a row of totals, not read")
            continue
        if values.get("currency", EURO) != EURO:
            _refuse_euros(values, {field: cleaned(body[number][index]) for field, index in indexes.items()})
        # A column that is missing or misspelt has been reported once, and is not again for each row.
        yield Row(at, _record(kind, values, set() if is_header_sound else absent, at, findings), values)


def _body(header: Header, place: Place, findings: Findings) -> dict[int, list[Cell]]:
    """The rows of data, each at least as wide as the header."""
    sheet, titles = header.sheet, header.sheet.rows[header.row]
    rows = {
        number: cells
        for number, cells in itertools.dropwhile(lambda row: row[0] <= header.row, sheet.rows.items())
        if cells != titles and not _is_comment(cells)
    }
    width, widths = len(titles), Counter(map(len, rows.values()))
    last = next(reversed(rows), 0)
    body = {}
    for number, cells in rows.items():
        count, problem = len(cells), None
        if sheet.delimiter and count > width:
            # Even an empty cell too many shows that a decimal comma has pushed the others along.
            if any(map(cleaned, cells[width:])) or (sheet.delimiter == "," and _may_be_split(cells, widths)):
                problem = f"put a value that contains {quoted(sheet.delimiter)} in quotes"
        elif number == last and sheet.ends_abruptly and count < width and widths[width] == len(rows) - 1 > 0:
            problem = "the file may have been cut short, so complete the row"
        if problem:
            findings.fault(
                place._replace(row=number), None, f"it has {count} cells, and the header {width}; {problem}"
            )
        else:
            body[number] = cells + [""] * (width - count) if count < width else cells
    return body


def _may_be_split(cells: list[Cell], widths: Counter[int]) -> bool:
    pairs = itertools.pairwise(map(str, cells))
    has_halves = any(left[-1:].isdigit() and right.isdigit() for left, right in pairs)
    return has_halves and (len(widths) > 1 or widths.total() == 1)


def _is_comment(cells: list[Cell]) -> bool:
    """It starts with #, but not with an error such as #N/A, or with a row's own number such as #12."""
    if not isinstance(first := cells[0], str) or not first.startswith("#"):
        return False
    return not isinstance(cleaned(first), Broken) and not (first[1:].isdigit() and any(cells[1:]))


def _is_total(cells: list[Cell]) -> bool:
    first = next(filter(None, map(cleaned, cells)))
    return isinstance(first, str) and re.match(r"total[ei]?\b", first, re.IGNORECASE) is not None


def _refuse_euros(values: dict[str, Any], cells: dict[str, Cell]) -> None:
    for field in ("reference_price", "tick", "max_value"):
        if isinstance(values["currency"], str) and mentions_euro(cells.get(field, "")):
            values[field] = Unreadable(f"it is in euros; give it in {values['currency']}, with no symbol")


def _record(
    kind: Kind, values: dict[str, Any], excused: set[str], at: Place, findings: Findings
) -> Record | None:
    """Leaves only sound values in the dict."""
    wrong = [field for field, value in values.items() if type(value) is Unreadable]
    for field in wrong:
        findings.fault(at, field, str(values.pop(field)))
    for field in kind.required:
        if field not in values and field not in wrong:
            wrong.append(field)
            if field not in excused:
                findings.fault(at, field, "it is empty; every row needs one")
    trial = values
    while True:
        if wrong:
            trial = _with_stand_ins(kind, values, wrong)
            if not trial.keys() >= set(kind.required):
                return None
        try:
            record = kind.record(**trial)
        except FieldError as error:
            if error.field in wrong:
                return None
            if error.field not in excused:
                findings.fault(at, error.field, error.problem)
            wrong.append(error.field)
            values.pop(error.field, None)
        else:
            return None if wrong else record


def _with_stand_ins(kind: Kind, values: dict[str, Any], wrong: list[str]) -> dict[str, Any]:
    if kind is not INSTRUMENTS:
        return values
    trial = values | {field: _STAND_INS[field] for field in wrong if field in _STAND_INS}
    if values.get("segment") != "auction":
        if "shares_outstanding" in wrong:
            del trial["shares_outstanding"]
        if "macro_class" in wrong and "segment" in values:
            trial = {field: value for field, value in trial.items() if field not in _DEPEND_ON_CLASS}
            trial["macro_class"] = next(iter(guide.editions()[-1].sections(values["segment"])[-1].classes))
    return trial
