"""Reads numbers with either decimal mark, and refuses one that its file leaves open to two readings."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.reference.files.faults import Unreadable, quoted
from vorvel_hft.reference.files.options import DecimalMark
from vorvel_hft.reference.files.sheet import Cell, Number

_DIGITS_MAX = 40
_SURE_DIGITS = 2  # a spreadsheet rounds to three or more when it writes a number with an exponent
_MARKS: dict[DecimalMark, str] = {"comma": ",", "point": "."}
_OTHER = {",": ".", ".": ","}
_EURO = re.compile(r"^(?:€|euro?) ?| ?(?:€|euro?)$", re.IGNORECASE)
_SPACERS = str.maketrans("'\u2019\u2212", "  -")
_TWO_WAYS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?P<group>[ {other}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,2}})?"
    )
    for mark, other in _OTHER.items()
}
# Percentages of at most 100, in which 3.125 cannot be three thousand.
_SMALL_FIELDS = ("coupon_pct", "free_float_pct", "threshold_pct")
_MONEY_FIELDS = ("reference_price", "max_value", "tick")


class _Written(NamedTuple):
    digits: str
    mark: str | None
    """The decimal mark that it proves, if any."""
    doubt: str | None = None
    """Its one separator, if that could be either a decimal mark or a thousands separator."""


def mentions_euro(cell: Cell) -> bool:
    return isinstance(cell, str) and _EURO.search(cell) is not None


class Numbers:
    """The numbers of one sheet. Those that can be read in only one way are the evidence for the others."""

    def __init__(self, columns: Mapping[str, Iterable[Cell]], stated: DecimalMark | None) -> None:
        self._stated = stated and _MARKS[stated]
        self._written: dict[tuple[str, str], _Written | None] = {}
        self._marks: set[str] = set()
        self._uses: set[tuple[str, str]] = set()  # a field, and a separator that is proved in its column
        self._percent_fields: set[str] = set()
        for field, cells in columns.items():
            for cell in cells:
                if isinstance(cell, str):
                    self._witness(field, cell)
                elif isinstance(cell, Number) and cell.is_percent:
                    self._percent_fields.add(field)

    def settle_by_bond_prices(self) -> None:
        """For a sheet of bonds with no other evidence: as a percentage of par, 99.125 has no thousands."""
        if not self._marks:
            prices = (one for (field, _), one in self._written.items() if one and field == "reference_price")
            self._marks = {one.doubt for one in prices if one.doubt and one.digits.index(one.doubt) > 1}

    def decimal(self, field: str, cell: str | Number) -> Decimal:
        return self._read(field, cell, is_whole=False)

    def integer(self, field: str, cell: str | Number) -> int:
        if (value := self._read(field, cell, is_whole=True)) != int(value):
            raise Unreadable(f"{shown(cell)} is not a whole number; write it in digits alone, as 1000")
        return int(value)

    def _witness(self, field: str, text: str) -> None:
        written = self._written[field, text] = _parse(field, text)
        if written and written.mark:
            self._marks.add(written.mark)
            self._uses.update((field, separator) for separator in _OTHER if separator in written.digits)

    def _read(self, field: str, cell: str | Number, is_whole: bool) -> Decimal:
        if isinstance(cell, Number):
            return self._typed(field, cell)
        if (written := self._written[field, cell]) is None:
            example = '"1000"' if is_whole else '"1234,5" or "1234.5"'
            raise Unreadable(f"{quoted(cell)} is not a number; write it as {example}")
        if self._stated and written.mark not in (None, self._stated):
            raise Unreadable(
                f'{quoted(cell)} does not have the stated decimal mark, "{self._stated}"; use that'
            )
        mark = self._settle(field, written, is_whole) if written.doubt else written.mark or "."
        value = Decimal(written.digits.replace(_OTHER[mark], "").replace(" ", "").replace(mark, "."))
        if "e" in written.digits.lower():
            _check_unrounded(cell, value)
        return _plain(value)

    def _typed(self, field: str, cell: Number) -> Decimal:
        if abs(cell.value.adjusted()) > _DIGITS_MAX:
            raise Unreadable(f"{cell.value} is out of range; correct it")
        if cell.is_percent and not field.endswith("_pct"):
            raise Unreadable(f"{shown(cell)} is a percentage, and this column is not; format it as a number")
        if not cell.is_percent and field in self._percent_fields and 0 < cell.value < 1:
            readings = f"{shown(cell)}% or {_plain(cell.value * 100)}%"
            raise Unreadable(f"among percentages, {shown(cell)} could be {readings}; format it as the others")
        return _plain(cell.value)

    def _settle(self, field: str, written: _Written, is_whole: bool) -> str:
        """The decimal mark of a number such as 1.234."""
        if self._stated:
            return self._stated
        text, separator = written.digits, str(written.doubt)
        if len(self._marks) == 1:
            (mark,) = self._marks
            # A lot with decimals, or a price with thousands and none, may have been typed by someone else.
            is_usual = (separator == mark) != is_whole
            if is_usual or (field, separator) in self._uses:
                return mark
        elif is_whole and not self._marks and not text.endswith("000"):
            return _OTHER[separator]  # as a fraction, it would not be whole
        grouped, fraction = text.replace(separator, ""), _plain(Decimal(text.replace(separator, ".")))
        mend = f'write "{grouped}" or "{fraction if fraction == int(fraction) else text + "0"}"'
        raise Unreadable(f'"{text}" could be {grouped} or {fraction}; {mend}, or state the decimal_mark')


def shown(cell: str | Number) -> str:
    return quoted(cell) if isinstance(cell, str) else f"{_plain(cell.value):f}{'%' * cell.is_percent}"


def _parse(field: str, text: str) -> _Written | None:
    if text.isascii() and text.isdigit():
        return _Written(text, None) if len(text) <= _DIGITS_MAX else None
    if field.endswith("_pct"):
        text = text.removesuffix("%").rstrip()
    elif field in _MONEY_FIELDS:
        text = _EURO.sub("", text)
    if len(text := text.translate(_SPACERS)) > _DIGITS_MAX:
        return None
    if two_ways := _TWO_WAYS.fullmatch(text):
        return _Written(text, two_ways[1]) if field in _SMALL_FIELDS else _Written(text, None, two_ways[1])
    marks = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
    if len(marks) == 2 and (separator := re.search("[.,]", text)):  # 1.234E+03 has no thousands
        return _Written(text, separator[0])
    return _Written(text, marks[0] if len(marks) == 1 else None) if marks else None


def _check_unrounded(text: str, value: Decimal) -> None:
    if int(value.as_tuple().exponent) > 0 and len(value.normalize().as_tuple().digits) > _SURE_DIGITS:
        raise Unreadable(f"{quoted(text)} may have been rounded by a spreadsheet; write all of its digits")


def _plain(value: Decimal) -> Decimal:
    """With no exponent and no trailing zeros, so that every spelling of it prints alike."""
    text = f"{value:f}"
    return Decimal(text.rstrip("0") if "." in text else text)
