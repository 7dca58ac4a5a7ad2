"""Where a record came from, and the list of all that is wrong with a load."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from vorvel_hft.errors import UserError

FAULTS_MAX = 100
_QUOTED_LENGTH_MAX = 60


class Unreadable(Exception):
    """A file or a cell cannot be read. The text is "cause; mend"."""

    def __init__(self, problem: str, row: int | None = None) -> None:
        super().__init__(problem)
        self.row = row


class Place(NamedTuple):
    """A file, a row of one, or the key of a TOML table."""

    file: str
    row: int | None = None
    sheet: str | None = None
    key: str | None = None
    headers: Mapping[str, str] = {}
    """By field, for the columns that the file calls something else."""

    def __str__(self) -> str:
        if self.key:
            return f"{self.file}: {self.key}"
        sheet = f", sheet {quoted(self.sheet)}" if self.sheet else ""
        return f"{self.file}{sheet}{f', row {self.row}' if self.row else ''}"

    def seen_from(self, other: "Place") -> str:
        """As short as it can be in a message about the other place."""
        if (self.file, self.sheet) != (other.file, other.sheet):
            return str(self)
        return self.key or f"row {self.row}"


class Fault(NamedTuple):
    place: Place
    column: str | None
    cause: str

    def __str__(self) -> str:
        column = ""
        if self.column and self.place.key:
            column = f".{self.column}"
        elif self.column:
            header = self.place.headers.get(self.column)
            column = f", {header} ({self.column})" if header else f", {self.column}"
        return printable(f"{self.place}{column}: {self.cause}")


class DataError(UserError):
    """Its text has a line for each fault."""

    def __init__(self, faults: Sequence[Fault], is_complete: bool) -> None:
        lines = [str(fault) for fault in faults]
        if len(lines) > 1:
            count = f"{len(lines)} errors" if is_complete else f"the first {len(lines)} errors"
            lines.insert(0, f"{count} in the reference data:")
        super().__init__("\n".join(lines))
        self.faults = tuple(faults)


class Findings:
    """The faults of one load, and notes on what it passed over or settled by itself."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.notes: list[str] = []

    def fault(self, place: Place, column: str | None, cause: str) -> None:
        """Raises DataError once there are too many to be worth reading."""
        if len(self.faults) == FAULTS_MAX:
            raise DataError(self.faults, is_complete=False)
        self.faults.append(Fault(place, column, cause))

    def note(self, place: Place, text: str) -> None:
        self.notes.append(printable(f"{place}: {text}"))

    def raise_faults(self) -> None:
        if self.faults:
            files = list(dict.fromkeys(fault.place.file for fault in self.faults))
            self.faults.sort(key=lambda fault: (files.index(fault.place.file), fault.place.row or 0))
            raise DataError(self.faults, is_complete=True)


def quoted(text: str) -> str:
    return f'"{text[:_QUOTED_LENGTH_MAX]}{"..." * (len(text) > _QUOTED_LENGTH_MAX)}"'


def printable(text: str) -> str:
    """With control characters spelt out, so that a terminal shows them instead of obeying them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def did_you_mean(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """The end of a message about an unknown name, from its semicolon on. It may be empty."""
    nearest = difflib.get_close_matches(name, list(known), 1)
    return f'; did you mean "{nearest[0]}"?' if nearest else otherwise and f"; {otherwise}"
