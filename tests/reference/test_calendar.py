"""Open days, settlement days, delisting and Rome's clock."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import holidays
import pytest

from vorvel_hft.reference import Instrument, MarketSettings
from vorvel_hft.reference.calendar import Calendar, day_of, from_ns, midnight, to_ns

DEFAULT = Calendar(MarketSettings())
HOUR_NS = 3600 * 10**9


def weekdays(first_year, last_year):
    first, end = date(first_year, 1, 1), date(last_year + 1, 1, 1)
    return [day for n in range((end - first).days) if (day := first + timedelta(n)).weekday() < 5]


def bond(**fields):
    return Instrument(isin="IT1", segment="bonds", macro_class="BFB", reference_price=Decimal(100), **fields)


def test_the_market_closes_on_nine_holidays():
    closed = [f"{day:%m-%d}" for day in weekdays(2025, 2025) if not DEFAULT.is_open(day)]
    assert closed == ["01-01", "04-18", "04-21", "05-01", "08-15", "12-24", "12-25", "12-26", "12-31"]


def test_the_next_open_day_skips_weekends_and_holidays():
    assert DEFAULT.next_open_day(date(2026, 3, 5)) == date(2026, 3, 6)
    assert DEFAULT.next_open_day(date(2026, 3, 6)) == date(2026, 3, 9)
    assert DEFAULT.next_open_day(date(2026, 4, 2)) == date(2026, 4, 7)


def test_settlement_days_agree_with_an_independent_target_calendar():
    target = holidays.financial_holidays("XECB", years=range(2002, 2101))
    assert [day for day in weekdays(2002, 2100) if DEFAULT.is_settlement_day(day) == (day in target)] == []


def test_settlement_counts_target_days_on_which_the_market_is_closed():
    assert DEFAULT.settlement_date(date(2025, 12, 22)) == date(2025, 12, 24)
    assert DEFAULT.settlement_date(date(2025, 12, 23)) == date(2025, 12, 29)


def test_settings_change_both_calendars():
    monday, tuesday, saturday = date(2026, 3, 2), date(2026, 3, 3), date(2026, 3, 7)
    calendar = Calendar(
        MarketSettings(
            closed_days=(monday,), open_days=(saturday,), settlement_days=1, settlement_holidays=(tuesday,)
        )
    )
    assert [calendar.is_open(day) for day in (monday, tuesday, saturday)] == [False, True, True]
    assert calendar.settlement_date(monday) == date(2026, 3, 4)


@pytest.mark.parametrize(
    ("maturity", "delisted"),
    [
        (date(2026, 3, 5), date(2026, 3, 3)),
        (date(2026, 3, 8), date(2026, 3, 5)),  # a Sunday
        (date(2026, 4, 7), date(2026, 4, 1)),  # after Easter
        (date(2025, 12, 29), date(2025, 12, 23)),  # 24 December settles
    ],
)
def test_a_bond_is_delisted_two_settlement_days_before_maturity(maturity, delisted):
    assert DEFAULT.delisted_from(bond(maturity=maturity)) == delisted


def test_a_convertible_is_delisted_one_settlement_day_before_its_last_conversion():
    convertible = bond(maturity=date(2026, 6, 1), convertible_until=date(2026, 3, 9))
    assert DEFAULT.delisted_from(convertible) == date(2026, 3, 6)


@pytest.mark.parametrize(("month", "utc_hour"), [(1, 8), (7, 7)])
def test_a_time_with_no_zone_is_romes(month, utc_hour):
    instant = to_ns(datetime(2026, month, 15, 9))
    assert instant == to_ns(datetime(2026, month, 15, utc_hour, tzinfo=UTC))
    assert from_ns(instant).replace(tzinfo=None) == datetime(2026, month, 15, 9)


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25)])
def test_a_clock_change_alters_the_length_of_its_day(day, hours):
    end = midnight(day + timedelta(1))
    assert end - midnight(day) == hours * HOUR_NS
    assert (day_of(end - 1), day_of(end)) == (day, day + timedelta(1))
