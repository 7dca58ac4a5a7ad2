"""Reads the cells of a sheet's columns, each as its field's type asks."""

import difflib
import functools
import re
import typing
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from vorvel_hft.reference import guide
from vorvel_hft.reference.fields import EURO, FieldError
from vorvel_hft.reference.files.dates import Dates, read_time
from vorvel_hft.reference.files.faults import Unreadable, quoted
from vorvel_hft.reference.files.kinds import WORD_SYNONYMS, Column, Kind, folded
from vorvel_hft.reference.files.numbers import Numbers, shown
from vorvel_hft.reference.files.options import DataFile
from vorvel_hft.reference.files.sheet import Broken, Cell, Number, formula_error
from vorvel_hft.reference.identifiers import check_isin, check_lei

TRUE_WORDS = ("true", "vero", "sì", "si", "si'", "sí", "s", "yes", "y", "x", "v", "t", "1", "✓", "✔")
FALSE_WORDS = ("false", "falso", "no", "n", "f", "0")
BLANK_WORDS = ("-", "--", "\u2013", "\u2014", "n/a", "n.a.", "n/d", "n.d.", "null")
FREQUENCY_WORDS = {
    1: ("annuale", "annual"),
    2: ("semestrale", "semiannual"),
    3: ("quadrimestrale",),
    4: ("trimestrale", "quarterly"),
    6: ("bimestrale",),
    12: ("mensile", "monthly"),
}

_FREQUENCIES = {word: count for count, words in FREQUENCY_WORDS.items() for word in words}
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
_FORMULA_ERROR = re.compile(r"#(N/[AD]|[A-Z/0_]+[!?]|##+)|Err:[0-9]{3}")
_LIST_SEPARATOR = re.compile(r"[,;|]")


def cleaned(cell: Cell) -> Cell:
    """A text without its odd spaces, and without the marks that make a spreadsheet keep it as text."""
    if not isinstance(cell, str):
        return cell
    if not (cell.isascii() or (cell.isprintable() and unicodedata.is_normalized("NFC", cell))):
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    text = " ".join(cell.split())
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1].strip()
    if text.startswith(("#", "Err:")) and _FORMULA_ERROR.fullmatch(text):
        return formula_error(text)
    return "" if text.lower() in BLANK_WORDS else text


class Values:
    """What each distinct cell of each column holds: a value, None if it is empty, or an Unreadable."""

    def __init__(self, kind: Kind, columns: Mapping[str, Sequence[Cell]], file: DataFile) -> None:
        self._kind = kind
        self._cleaned = {
            field: {cell: cleaned(cell) for cell in dict.fromkeys(cells)} for field, cells in columns.items()
        }

        def of_type(*types: type) -> dict[str, list[Cell]]:
            chosen = (field for field in columns if kind.columns[field].type in types)
            return {field: list(dict.fromkeys(self._cleaned[field].values())) for field in chosen}

        self._numbers = Numbers(of_type(int, Decimal), file.decimal_mark)
        if "reference_price" in columns and "segment" in columns:
            segments = set(self.of("segment").values())
            if segments.isdisjoint(("equities", "certificates", "auction")):
                self._numbers.settle_by_bond_prices()
        self.dates = Dates((cell for cells in of_type(date).values() for cell in cells), file.date_order)

    def of(self, field: str) -> dict[Cell, object]:
        read = self._reader(self._kind.columns[field])
        values: dict[Cell, object] = {}
        for written, cell in self._cleaned[field].items():
            if isinstance(cell, Broken):
                values[written] = Unreadable(cell.problem)
                continue
            try:
                values[written] = read(cell) if cell else None
            except FieldError as error:
                values[written] = Unreadable(error.problem)
            except Unreadable as problem:
                values[written] = problem.with_traceback(None)
        return values

    def _reader(self, column: Column) -> Callable[[str | Number], object]:
        if column.field == "coupon_frequency":
            return self._frequency
        if column.type is int:
            return functools.partial(self._numbers.integer, column.field)
        if column.type is Decimal:
            return functools.partial(self._numbers.decimal, column.field)
        read = self._text_reader(column)
        return lambda cell: read(_text(cell))

    def _frequency(self, cell: str | Number) -> int:
        try:
            return _FREQUENCIES.get(folded(_text(cell))) or self._numbers.integer("coupon_frequency", cell)
        except Unreadable:
            choices = ", ".join(f"{count} or {words[0]}" for count, words in FREQUENCY_WORDS.items())
            raise Unreadable(f"{shown(cell)} is not a number of coupons a year; write {choices}") from None

    def _text_reader(self, column: Column) -> Callable[[str], object]:
        if column.type is date:
            return self.dates.read
        if column.type is bool:
            return _boolean
        if column.type == tuple[str, ...]:
            return _codes
        if words := typing.get_args(column.type):
            return functools.partial(_word, words)
        return _TEXT_READERS.get(column.field, str)


def _text(cell: str | Number) -> str:
    return cell if isinstance(cell, str) else shown(cell)


def _boolean(text: str) -> bool:
    if (word := text.lower()) not in TRUE_WORDS and word not in FALSE_WORDS:
        raise Unreadable(f'{quoted(text)} is not a yes or a no; write "sì", "no", "true" or "false"')
    return word in TRUE_WORDS


def _codes(text: str) -> tuple[str, ...]:
    text = text.removeprefix("[").removesuffix("]")
    parts = _LIST_SEPARATOR.split(text) if _LIST_SEPARATOR.search(text) else text.split()
    return tuple(dict.fromkeys(filter(None, (part.strip(" \"'") for part in parts))))


def _word(words: Sequence[str], text: str) -> str:
    meanings = {folded(name): word for word in words for name in (word, *WORD_SYNONYMS.get(word, ()))}
    if (name := folded(text)) in meanings:
        return meanings[name]
    nearest = difflib.get_close_matches(name, meanings, n=1, cutoff=0.8)
    mend = f'did you mean "{meanings[nearest[0]]}"?' if nearest else f"choose one of {', '.join(words)}"
    raise Unreadable(f"{quoted(text)} is not a known word; {mend}")


def _identifier(check: Callable[[str, str], None], text: str) -> str:
    code = text.replace(" ", "").upper() if text.isascii() else text
    check("", code[:40])
    return code


def _currency(text: str) -> str:
    if text == "GBp":
        raise Unreadable('"GBp" means pence; give the prices in pounds, and write "GBP"')
    return EURO if text.lower() in ("€", "euro") else text.upper()


@functools.cache
def _macro_classes() -> dict[str, str]:
    return {folded(name): name for _, name in guide.editions()[-1].classes}


_TEXT_READERS: dict[str, Callable[[str], str]] = {
    "isin": functools.partial(_identifier, check_isin),
    "lei": functools.partial(_identifier, check_lei),
    "issuer_lei": functools.partial(_identifier, check_lei),
    "currency": _currency,
    "macro_class": lambda text: _macro_classes().get(folded(text), text[:40]),
    "open": read_time,
    "close": read_time,
}
