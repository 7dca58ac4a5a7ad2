"""What a report is, how they are found, and what holds for all of them."""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from vorvel_hft.errors import UserError
from vorvel_hft.reference.files.faults import did_you_mean, printable
from vorvel_hft.reports import kinds
from vorvel_hft.surveillance.report_data import ReportData, Selection

Cell = str | int | Decimal | bool | date | dict[str, Any] | None
Row = tuple[Cell, ...]


@dataclass(frozen=True)
class Report:
    """Unless it is public it has a column `member`, by which a member is shown only its own rows."""

    name: str
    summary: str
    columns: tuple[str, ...]
    rows: Callable[[ReportData, Selection], Iterable[Row]]
    is_public: bool = False

    def __post_init__(self) -> None:
        assert self.is_public or "member" in self.columns, f"{self.name} must say whose each row is"

    def run(self, data: ReportData, selection: Selection) -> Iterator[Row]:
        _check_names(data, selection)
        rows = iter(self.rows(data, selection))
        if selection.member is None or "member" not in self.columns:
            return rows
        place = self.columns.index("member")
        return (row for row in rows if row[place] == selection.member)


@functools.cache
def reports() -> dict[str, Report]:
    names = (module.name for module in pkgutil.iter_modules(kinds.__path__))
    modules = (importlib.import_module(f"{kinds.__name__}.{name}") for name in names)
    found = [report for module in modules for report in module.REPORTS]
    by_name = {report.name: report for report in sorted(found, key=lambda report: report.name)}
    assert len(by_name) == len(found), "two reports have one name"
    return by_name


def find_report(name: str) -> Report:
    if report := reports().get(name.replace("_", "-")):
        return report
    raise _unknown("report", name, reports(), f"choose one of {', '.join(reports())}")


def _check_names(data: ReportData, selection: Selection) -> None:
    """A slip of the keyboard must not pass for a clean record."""
    for kind, name, query in (
        ("member", selection.member, "SELECT code FROM members"),
        ("instrument", selection.isin, "SELECT isin FROM instruments"),
    ):
        if name is not None and name not in (known := {row[0] for row in data.query(query)}):
            raise _unknown(kind, name, known, "check the spelling")


def _unknown(kind: str, name: str, known: Iterable[str], mend: str) -> UserError:
    return UserError(printable(f'there is no {kind} "{name}"{did_you_mean(name, known, mend)}'))
