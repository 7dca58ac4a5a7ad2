"""The limits that the reference data's fields share, and the error that names a wrong one."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from decimal import Decimal
from typing import TypeVar

PRICE_MAX = Decimal(10**8)
QTY_MAX = 10**12
PERCENT_MAX = Decimal(10**6)
SMALLEST = Decimal("0.0001")
TEXT_LENGTH_MAX = 350  # an instrument's full name, in Regulation (EU) 2017/585
FIRST_DAY = date(1971, 1, 1)
LAST_DAY = date(2148, 12, 31)  # the protocol's dates end in June 2149
EURO = "EUR"

_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?")
_CURRENCY = re.compile(r"[A-Z]{3}")
_is_stored = ContextVar("is_stored", default=False)
_Record = TypeVar("_Record")


class FieldError(ValueError):
    """One field is wrong. The text is "field: cause; mend"."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
        self.problem = problem


@contextmanager
def as_stored() -> Iterator[None]:
    """Records made within are not checked: they were accepted once, and no later rule may stop a start."""
    token = _is_stored.set(True)
    try:
        yield
    finally:
        _is_stored.reset(token)


def unless_stored(check: Callable[[_Record], None]) -> Callable[[_Record], None]:
    """For the __post_init__ of every record that the ledger holds."""
    return lambda record: None if _is_stored.get() else check(record)


def fits_wire(text: str, length_max: int) -> bool:
    return 0 < len(text) <= length_max and text.isascii() and text.isprintable()


def spelt_time(text: str) -> str | None:
    """As HH:MM, so that times compare as texts; or None if it is no time of day."""
    match = _TIME_OF_DAY.fullmatch(text)
    return f"{match[1]:0>2}:{match[2]}" if match else None


def check_integer(field: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not least <= value <= most:
        raise FieldError(field, f"{value} is out of range; give a whole number from {least} to {most}")


def check_decimal(
    field: str, value: Decimal | None, least: Decimal | int, most: Decimal | int, places: int = 4
) -> None:
    if value is None:
        return
    if not Decimal(value).is_finite() or not least <= value <= most:
        raise FieldError(field, f"{value} is out of range; give a number from {Decimal(least):f} to {most}")
    if round(value, places) != value:
        raise FieldError(field, f"{value} has more than {places} decimals; round it")


def check_day(field: str, day: date | None) -> None:
    if day is not None and not FIRST_DAY <= day <= LAST_DAY:
        raise FieldError(field, f"{day} is not between {FIRST_DAY} and {LAST_DAY}; check the year")


def check_order(first_field: str, first: date | None, last_field: str, last: date | None) -> None:
    if first is not None and last is not None and last < first:
        raise FieldError(last_field, f"{last} is before {first_field}, {first}; correct one of the two")


def check_text(field: str, text: str | None) -> None:
    if text is not None and len(text) > TEXT_LENGTH_MAX:
        raise FieldError(field, f"it has {len(text)} characters; use at most {TEXT_LENGTH_MAX}")


def check_currency(field: str, code: str) -> None:
    if not _CURRENCY.fullmatch(code):
        raise FieldError(field, f'"{code}" is no currency; write its three capitals, such as "USD"')
