"""The editions of the Trading Guide's tables, read from their data files."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Literal, Protocol, TypeVar

from vorvel_hft.reference.fields import unless_stored
from vorvel_hft.reference.files.toml_file import Fault, convert, parse_toml
from vorvel_hft.reference.oversight import MistradeTables, SupervisionTables
from vorvel_hft.tables import Table

TICK_ROWS_MAX = 24
UPDATES_MAX = 8
LIQUIDITY_BANDS = 6
SEGMENTS = ("bonds", "equities", "certificates", "rfq")


class Hours(Table, frozen=True):
    """Times of day in Rome, as HH:MM."""

    pre_trading_minutes: int
    opens: tuple[str, ...]
    closes: tuple[str, ...]
    updates: tuple[str, ...]

    @unless_stored
    def __post_init__(self) -> None:
        if len(self.updates) > UPDATES_MAX or not _ascends(self.updates):
            raise ValueError(f"updates: give at most {UPDATES_MAX} times, the earliest first")


class BondClass(Table, frozen=True):
    limit1_pct: tuple[Decimal, ...]
    limit2_pct: tuple[Decimal, ...]
    fine_tick_days_max: int | None = None
    own_account_open: bool = False


class Bonds(Table, frozen=True):
    hours: Hours
    max_qty: int
    max_value: int
    life_days_up_to: tuple[int, ...]
    low_price_below: Decimal
    low_price_factor: int
    tick: Decimal
    fine_tick: Decimal
    classes: dict[str, BondClass]

    @unless_stored
    def __post_init__(self) -> None:
        _check_rows("life_days_up_to", self.life_days_up_to, self.classes.values())


class EquityClass(Table, frozen=True):
    limits_pct: tuple[Decimal, Decimal]
    ticks: str
    leveraged_limits_pct: tuple[Decimal, Decimal] | None = None


class Equities(Table, frozen=True):
    hours: Hours
    max_qty: int
    max_value: int
    classes: dict[str, EquityClass]


class CertificateFamily(Table, frozen=True):
    types: tuple[str, ...]
    limit1_pct: tuple[Decimal, ...]
    limit2_pct: tuple[Decimal, ...]
    max_value: int


class IntradayReference(Table, frozen=True):
    types: tuple[str, ...]
    at: str


class Certificates(Table, frozen=True, dict=True):
    hours: Hours
    max_qty: int
    reference_price_up_to: tuple[Decimal, ...]
    ticks: str
    intraday_reference: IntradayReference
    families: tuple[CertificateFamily, ...]

    @unless_stored
    def __post_init__(self) -> None:
        _check_rows("reference_price_up_to", self.reference_price_up_to, self.families)

    @functools.cached_property
    def classes(self) -> dict[str, CertificateFamily]:
        return {name: family for family in self.families for name in family.types}


class RfqClass(Table, frozen=True):
    min_qty: int


class Rfq(Table, frozen=True):
    hours: Hours
    max_qty: int
    tick: Decimal
    classes: dict[str, RfqClass]


Section = Bonds | Equities | Certificates | Rfq


class Heading(Table, frozen=True):
    format: Literal[1]
    applies_from: date


class Edition(Heading, frozen=True, dict=True):
    bonds: Bonds
    shares: Equities
    etps: Equities
    certificates: Certificates
    rfq: Rfq
    ticks: dict[str, tuple[tuple[Decimal, ...], ...]]
    supervision: SupervisionTables | None = None  # without it the earlier edition's stay
    mistrades: MistradeTables | None = None  # likewise

    @unless_stored
    def __post_init__(self) -> None:
        for name, rows in self.ticks.items():
            if {len(row) for row in rows} not in ({2}, {1 + LIQUIDITY_BANDS}):
                raise ValueError(f"ticks.{name}: give each row a price, then 1 or {LIQUIDITY_BANDS} ticks")
            if len(rows) > TICK_ROWS_MAX or rows[0][0] != 0 or not _ascends([row[0] for row in rows]):
                raise ValueError(
                    f"ticks.{name}: give at most {TICK_ROWS_MAX} rows, with prices rising from 0"
                )
        classes = [*self.shares.classes.values(), *self.etps.classes.values()]
        if missing := {self.certificates.ticks, *(entry.ticks for entry in classes)} - self.ticks.keys():
            raise ValueError(f"ticks.{min(missing)}: it is named but missing; add the table")

    @functools.cached_property
    def classes(self) -> dict[tuple[str, str], Section]:
        """The tables that hold each macro-class, by its segment and its name."""
        return {
            (segment, name): section
            for segment in SEGMENTS
            for section in self.sections(segment)
            for name in section.classes
        }

    def sections(self, segment: str) -> tuple[Section, ...]:
        """The Equity Auction has none: all its numbers are in its own Book 2 (art. 23 there)."""
        by_segment: dict[str, tuple[Section, ...]] = {
            "bonds": (self.bonds,),
            "equities": (self.shares, self.etps),
            "certificates": (self.certificates,),
            "rfq": (self.rfq,),
        }
        return by_segment.get(segment, ())


class _HasDate(Protocol):
    @property
    def applies_from(self) -> date: ...


_Dated = TypeVar("_Dated", bound=_HasDate)


def parse_edition(text: str) -> Edition:
    """Raises ValueError, with the key at fault, if the text is not a whole edition."""
    try:
        return convert(parse_toml(text), Edition)
    except Fault as fault:
        raise ValueError(str(fault)) from None
    except InvalidOperation:
        raise ValueError("a row's bound is nan; give a number") from None


@functools.cache
def editions() -> tuple[Edition, ...]:
    """Those that ship with the package, the oldest first."""
    found = [parse_edition(path.read_text("utf-8")) for path in Path(__file__).parent.glob("guide-*.toml")]
    return tuple(sorted(found, key=lambda edition: edition.applies_from))


def in_force(known: Sequence[_Dated], day: date) -> _Dated:
    """Of editions in order, the one for a day. The earliest also serves the days before it."""
    return next((edition for edition in reversed(known) if edition.applies_from <= day), known[0])


def for_class(known: Sequence[Edition], segment: str, macro_class: str, day: date = date.max) -> Edition:
    """The one in force among those that have the class, so that no edition strands a listed instrument."""
    return in_force([one for one in known if (segment, macro_class) in one.classes], day)


def _ascends(values: Sequence[str] | Sequence[int] | Sequence[Decimal]) -> bool:
    return all(a < b for a, b in itertools.pairwise(values))  # type: ignore[operator]


def _check_rows(
    name: str, bounds: Sequence[int] | Sequence[Decimal], columns: Iterable[BondClass | CertificateFamily]
) -> None:
    rows = len(bounds) + 1
    if not _ascends(bounds) or any({len(c.limit1_pct), len(c.limit2_pct)} != {rows} for c in columns):
        raise ValueError(f"{name}: give rising bounds, and {rows} percentages for each limit")
