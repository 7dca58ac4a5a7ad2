"""Each member's transactions per second, by default from the Guide's tables (chs. 1 and 2, s. 9)."""

import functools
import tomllib
from bisect import bisect_left
from collections import Counter, defaultdict
from datetime import date
from pathlib import Path
from typing import Literal

import msgspec

from vorvel_hft.reference.calendar import Calendar
from vorvel_hft.reference.data import ReferenceData
from vorvel_hft.reference.guide import in_force
from vorvel_hft.reference.model import MarketSettings

DEFAULT_RATE = 1000

# A member's instruments, counted by segment, macro-class and whether it is their specialist.
_Holdings = Counter[tuple[str, str, bool]]


class _Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    segment: str
    role: Literal["specialist", "market_maker"]
    classes: tuple[str, ...] = ()
    instruments_up_to: tuple[int, ...] = ()
    rates: tuple[int, ...]

    def __post_init__(self) -> None:
        if len(self.rates) != len(self.instruments_up_to) + 1:
            raise ValueError("rates: give one more than there are bounds")

    def rate(self, holdings: _Holdings) -> int:
        count = sum(
            instruments
            for (segment, macro_class, specialist), instruments in holdings.items()
            if segment == self.segment
            and specialist == (self.role == "specialist")
            and (not self.classes or macro_class in self.classes)
        )
        return self.rates[bisect_left(self.instruments_up_to, count)] if count else 0


class _Edition(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1]
    applies_from: date
    tables: tuple[_Table, ...]


def member_rates(data: ReferenceData, day: date) -> dict[str, int]:
    """By member code. 0 is no limit."""
    holdings = _holdings(data, day) if any(member.rate is None for member in data.members) else {}
    return {
        member.member: _table_rate(holdings[member.member], day) if member.rate is None else member.rate
        for member in data.members
    }


def _table_rate(holdings: _Holdings, day: date) -> int:
    """The Guide does not say how its tables combine. Our reading: a member gets the sum of its rows."""
    edition = in_force(_editions(), day)
    return sum(table.rate(holdings) for table in edition.tables) or DEFAULT_RATE


def _holdings(data: ReferenceData, day: date) -> dict[str, _Holdings]:
    calendar = Calendar(data.settings(MarketSettings()))
    holdings: dict[str, _Holdings] = defaultdict(Counter)
    for instrument in data.instruments:
        listed = instrument.listed
        for agreement in data.agreements_on(instrument):
            if agreement.is_in_force(day):
                listed[agreement.member] = agreement.role == "specialist"
        if listed and instrument.is_listed_on(day) and day < (calendar.delisted_from(instrument) or date.max):
            for code, specialist in listed.items():
                holdings[code][instrument.segment, instrument.macro_class, specialist] += 1
    return holdings


@functools.cache
def _editions() -> list[_Edition]:
    """The oldest first."""
    paths = Path(__file__).parent.glob("throttles-*.toml")
    found = [msgspec.convert(tomllib.loads(path.read_text("utf-8")), _Edition) for path in paths]
    return sorted(found, key=lambda edition: edition.applies_from)
