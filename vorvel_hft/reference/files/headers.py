"""Finds a sheet's header row, and tells its known columns from misspelt ones and from extra ones."""

import difflib
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vorvel_hft.reference.files.faults import Findings, Place, quoted
from vorvel_hft.reference.files.kinds import KINDS, Kind, folded
from vorvel_hft.reference.files.sheet import COLUMNS_MAX, Cell, Sheet

TITLE_ROWS_MAX = 50

_NAME_LENGTH_MAX = 80
_ALL_NAMES = {name for kind in KINDS.values() for name in kind.fields_by_name}
_UNIT = re.compile(r"\(\s*(%|€|eur|euro|gg/mm/aaaa|s[iì]?/no?|y(es)?/no?)\s*\)|%", re.IGNORECASE)
_LIKENESS = 0.85
_LIKENESS_IF_MISSING = 0.6
_SYNONYM_SLIP_LENGTH_MIN = 5  # "note" is no slip for "nome"


class Header(NamedTuple):
    sheet: Sheet
    kind: Kind
    row: int
    fields: frozenset[str]
    """Those that it names correctly."""

    @property
    def is_complete(self) -> bool:
        return self.fields.issuperset(self.kind.required)

    @property
    def likelihood(self) -> tuple[int, float]:
        return len(self.fields), len(self.fields.intersection(self.kind.required)) / len(self.kind.required)


def known_names(cells: Sequence[Cell]) -> int:
    """How many of the cells name a column, of any kind of file."""
    return sum(_name(cell) in _ALL_NAMES for cell in cells[:COLUMNS_MAX])


def find_header(sheet: Sheet, kinds: Iterable[Kind]) -> Header | None:
    """The first of the rows that name the most columns of one of the kinds."""
    rows = list(itertools.islice(sheet.rows.items(), TITLE_ROWS_MAX + 1))
    candidates = [
        Header(sheet, kind, number, frozenset(filter(None, map(kind.fields_by_name.get, map(_name, cells)))))
        for kind in kinds
        for number, cells in rows
    ]
    best = max(candidates, key=lambda header: header.likelihood)
    return best if best.fields else None


def match_columns(header: Header, place: Place, findings: Findings) -> dict[str, int]:
    """Each field's column, from 0."""
    kind, cells = header.kind, header.sheet.rows[header.row]
    texts = {
        index: cell.strip() for index, cell in enumerate(cells) if isinstance(cell, str) and cell.strip()
    }
    columns: dict[str, int] = {}
    extras = []
    # A field's own name comes first, and makes an extra column of any synonym.
    for index, text in sorted(texts.items(), key=lambda entry: not _is_own_name(entry[1], kind)):
        field = kind.fields_by_name.get(_name(text))
        if field is None:
            extras.append(text)
        elif (first := columns.setdefault(field, index)) == index:
            continue
        elif _is_own_name(texts[first], kind) and not _is_own_name(text, kind):
            extras.append(text)
        else:
            both = f"columns {first + 1} and {index + 1}, {quoted(texts[first])} and {quoted(text)}"
            findings.fault(place, field, f"{both}, both give it; remove one, or start its name with #")
    absent = [field for field in kind.columns if field not in columns]
    for text in extras.copy():
        if meant := _meant(text, kind, absent):
            mend = f'did you mean "{meant}"? If it is an extra column, start its name with #'
            findings.fault(place, quoted(text), f"no column has this name; {mend}")
            extras.remove(text)
            absent.remove(meant)
    for field in absent:
        if field in kind.required:
            findings.fault(place, field, f"a file of {kind.name} needs this column; add it")
    if extras:
        findings.note(place._replace(row=None), f"extra columns, not read: {', '.join(map(quoted, extras))}")
    return columns


def _name(cell: Cell) -> str:
    if not isinstance(cell, str) or len(cell) > _NAME_LENGTH_MAX or cell.lstrip().startswith("#"):
        return ""
    return name if (name := folded(cell)) in _ALL_NAMES else folded(_UNIT.sub("", cell))


def _is_own_name(text: str, kind: Kind) -> bool:
    return (name := _name(text)) in kind.fields_by_name and folded(kind.fields_by_name[name]) == name


def _meant(text: str, kind: Kind, absent: Sequence[str]) -> str | None:
    """The absent column that this is too like to be passed over, since its default would apply unseen."""
    if not (name := _name(text)) or name in _ALL_NAMES:
        return None
    remarked = folded(text.partition("(")[0])
    matches = []
    for known, field in kind.fields_by_name.items():
        if field in absent:
            likeness = difflib.SequenceMatcher(None, name, known).ratio()
            least = _LIKENESS_IF_MISSING if field in kind.required else _LIKENESS
            may_slip = len(known) >= _SYNONYM_SLIP_LENGTH_MIN or known == folded(field)
            if likeness >= least or remarked == known or (may_slip and _is_slip(name, known)):
                matches.append((likeness, field))
    return max(matches)[1] if matches else None


def _is_slip(name: str, known: str) -> bool:
    """One letter is added, dropped, changed or swapped with the next; or two, in a long name."""
    return _within(name, known, 1 if len(known) < 8 else 2)


def _within(one: str, other: str, slips: int) -> bool:
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    if not slips or one == other:
        return one == other
    mended = [(one[1:], other), (one, other[1:]), (one[1:], other[1:]), (one[1:2] + one[:1] + one[2:], other)]
    return any(_within(*pair, slips - 1) for pair in mended)
