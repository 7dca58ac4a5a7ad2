"""Each day's parameters, with figures worked from the Trading Guide."""

from datetime import date, timedelta
from decimal import Decimal

import msgspec
import pytest

from vorvel_hft.reference import Instrument, MarketSettings, Planner, guide
from vorvel_hft.reference.calendar import from_ns, midnight
from vorvel_hft.reference.planner import NO_NEXT_DAY
from vorvel_hft.wire.codec import from_day, from_fixed

MONDAY = date(2026, 3, 2)


def plan(segment, macro_class, price="100", day=MONDAY, editions=(), **fields):
    price = Decimal(price)
    instrument = Instrument(
        isin="IT1", segment=segment, macro_class=macro_class, reference_price=price, **fields
    )
    return Planner(MarketSettings(), editions).start_day(instrument, 1, day, price)


def bond(macro_class, life_days, price="100", **fields):
    return plan("bonds", macro_class, price, maturity=MONDAY + timedelta(life_days), **fields)


def spell(*values):
    return " ".join(format(from_fixed(value), "f") for value in values)


def limits(day):
    return spell(day.limit1_pct, day.limit2_pct)


def tick_at(day, price):
    return spell([row.tick for row in day.ticks if from_fixed(row.from_price) <= Decimal(price)][-1])


def clock(*instants):
    return " ".join(f"{from_ns(instant):%H:%M}" for instant in instants)


@pytest.mark.parametrize(
    ("macro_class", "life_days", "within", "beyond"),
    [
        ("IGB", 365, "2 1", "3 1"),
        ("GB", 1095, "4 2", "5 2.5"),
        ("BFB", 1825, "7 3", "10 4"),
        ("EB", 2556, "14 7", "16 8"),
        ("BBS", 3650, "9 4.5", "10 5"),
        ("BSS", 5475, "10 5", "13 5"),
    ],
)
def test_bond_limits_step_up_the_day_after_each_bound(macro_class, life_days, within, beyond):
    assert limits(bond(macro_class, life_days)) == within
    assert limits(bond(macro_class, life_days + 1)) == beyond


def test_bond_limits_double_below_50():
    assert limits(bond("GB", 300, "50")) == "3 1.5"
    assert limits(bond("GB", 300, "49.9999")) == "6 3"


@pytest.mark.parametrize(
    ("macro_class", "life_days"), [("IGB", 5475), ("GB", 5475), ("BFB", 2556), ("EB", 2556)]
)
def test_a_shorter_bond_has_the_finer_tick(macro_class, life_days):
    assert tick_at(bond(macro_class, life_days), 100) == "0.001"
    assert tick_at(bond(macro_class, life_days + 1), 100) == "0.01"


@pytest.mark.parametrize("macro_class", ["BBS", "BSS"])
def test_branded_bonds_never_have_the_finer_tick(macro_class):
    assert tick_at(bond(macro_class, 30), 100) == "0.01"


@pytest.mark.parametrize(
    ("macro_class", "plain", "leveraged"),
    [
        ("MIB", "25 5", "25 5"),
        ("ITA", "50 10", "50 10"),
        ("FEQ", "60 10", "60 10"),
        ("EON", "1 0.5", "10 1"),
        ("EHY", "15 3.5", "30 5"),
        ("EBD", "10 2", "30 4"),
        ("EEE", "30 5", "60 10"),
        ("EEQ", "30 5", "60 10"),
        ("NCR", "20 10", "40 12.5"),
        ("NBD", "10 5", "40 10"),
        ("NEQ", "40 10", "60 15"),
        ("OCN", "40 10", "60 15"),
        ("QFI", "50 7.5", "50 7.5"),
    ],
)
def test_equity_limits_follow_class_and_leverage(macro_class, plain, leveraged):
    assert limits(plan("equities", macro_class)) == plain
    assert limits(plan("equities", macro_class, leveraged=True)) == leveraged


@pytest.mark.parametrize(
    ("bound", "warrants", "investments"),
    [
        ("0.005", ["2000 800", "600 300"], ["600 400", "250 150"]),
        ("0.1", ["600 300", "300 150"], ["250 150", "120 75"]),
        ("1", ["300 150", "200 100"], ["120 75", "100 50"]),
        ("3", ["200 100", "150 50"], ["100 50", "80 25"]),
        ("30", ["150 50", "120 20"], ["80 25", "40 10"]),
        ("70", ["120 20", "100 12"], ["40 10", "20 6"]),
        ("90", ["100 12", "90 10"], ["20 6", "12 5"]),
        ("300", ["90 10", "80 6"], ["12 5", "10 4"]),
    ],
)
def test_certificate_limits_step_down_just_above_each_bound(bound, warrants, investments):
    prices = [Decimal(bound), Decimal(bound) + Decimal("0.0001")]
    assert [limits(plan("certificates", "CALL", price)) for price in prices] == warrants
    assert [limits(plan("certificates", "INV NP", price)) for price in prices] == investments


@pytest.mark.parametrize(
    ("segment", "macro_class", "band", "first", "below", "above"),
    [
        ("equities", "ITA", 1, "0.1", "0.0005", "0.001"),
        ("equities", "MIB", 6, "50000", "5", "10"),
        ("equities", "QFI", 3, "10", "0.01", "0.02"),
        ("equities", "EEE", 4, "100", "0.01", "0.02"),
        ("equities", "EEQ", 1, "100", "0.01", "0.01"),
        ("equities", "OCN", 1, "1", "0.0001", "0.0002"),
        ("certificates", "PUT", 1, "0.0051", "0.0001", "0.0005"),
        ("certificates", "PUT", 1, "0.1001", "0.0005", "0.001"),
        ("certificates", "PUT", 1, "1.0001", "0.001", "0.005"),
        ("certificates", "PUT", 1, "3.0001", "0.005", "0.01"),
    ],
)
def test_the_tick_changes_at_the_first_price_of_a_row(segment, macro_class, band, first, below, above):
    day = plan(segment, macro_class, liquidity_band=band)
    assert (tick_at(day, Decimal(first) - Decimal("0.0001")), tick_at(day, first)) == (below, above)


@pytest.mark.parametrize(
    ("day", "floor_low_high_ceiling"),
    [
        (bond("BFB", 300, "87.345"), "84.7247 84.725 89.965 89.9653"),
        (plan("equities", "MIB", "16.1"), "12.075 12.1 20 20.125"),
        (plan("equities", "ITA", "3.99"), "1.995 2 5.95 5.985"),
        (plan("equities", "ITA", "1", limit1_pct=Decimal(100)), "0.0001 0.0005 2 2"),
        (plan("certificates", "CALL", "0.8"), "0.0001 0.0001 3.2 3.2"),
        (plan("certificates", "CALL", "0.7502"), "0.0001 0.0001 3 3.0008"),
        (plan("equities", "FEQ", "100000000"), "40000000 40000000 100000000 100000000"),
    ],
)
def test_limit_1_is_exact_and_its_published_bounds_round_inward(day, floor_low_high_ceiling):
    assert spell(day.floor, day.low, day.high, day.ceiling) == floor_low_high_ceiling


def test_a_notice_replaces_the_tables_and_their_multiplier():
    day = bond("GB", 300, "40", limit1_pct=Decimal(5), tick=Decimal("0.25"))
    assert (limits(day), len(day.ticks), tick_at(day, 40)) == ("5 3", 1, "0.25")


@pytest.mark.parametrize(
    ("day", "max_qty", "max_value"),
    [
        (bond("IGB", 300), 50_000_000, 1_000_000_000),
        (plan("equities", "MIB"), 8_000_000, 10_000_000),
        (plan("equities", "EEE"), 8_000_000, 10_000_000),
        (plan("certificates", "BULL", "2.5"), 10_000_000, 25_000_000),
        (plan("certificates", "BULL", "2.5001"), 9_999_600, 25_000_000),
        (plan("certificates", "INV CP", "0.5"), 10_000_000, 10_000_000),
        (plan("certificates", "INV CP", "6"), 1_666_666, 10_000_000),
    ],
)
def test_maximum_sizes(day, max_qty, max_value):
    assert (day.max_qty, from_fixed(day.max_value)) == (max_qty, max_value)


@pytest.mark.parametrize(
    ("day", "phases", "updates"),
    [
        (bond("IGB", 300), "08:40 09:00 17:30", ""),
        (plan("equities", "MIB"), "08:40 09:00 17:30", "09:05"),
        (plan("equities", "QFI"), "08:50 09:00 17:30", "09:05 09:35 14:30 15:30"),
        (plan("equities", "EEE", open="15:30", close="23:00"), "15:20 15:30 23:00", "15:30 17:30 20:30"),
        (plan("certificates", "PUT", open="08:10"), "08:00 08:10 17:30", "08:10 09:05 09:35 14:30 15:30"),
    ],
)
def test_updates_run_from_the_open_until_before_the_close(day, phases, updates):
    assert clock(day.pre_open_time, day.open_time, day.close_time) == phases
    assert clock(*(update.time for update in day.updates)) == updates


def test_only_a_fixed_leverage_certificate_open_at_1730_has_an_intraday_reference_price():
    assert clock(plan("certificates", "FIXLEV", close="18:30").intraday_reference_time) == "17:30"
    assert plan("certificates", "FIXLEV", close="17:30").intraday_reference_time is None
    assert plan("certificates", "LEV", close="18:30").intraday_reference_time is None


def test_a_closed_day_has_parameters_but_no_session():
    good_friday = date(2026, 4, 3)
    day = plan("equities", "MIB", day=good_friday)
    assert (day.pre_open_time, day.open_time, day.close_time, day.updates) == (None, None, None, ())
    assert (day.day_start, from_day(day.next_day)) == (midnight(good_friday), date(2026, 4, 7))
    assert limits(day) == "25 5"


def test_a_bond_has_no_next_day_at_its_last_close_and_no_session_after_it():
    before, last, delisted = (bond("IGB", life_days) for life_days in (4, 3, 2))
    assert from_day(before.next_day) == MONDAY + timedelta(1)
    assert (clock(last.close_time), last.next_day) == ("17:30", NO_NEXT_DAY)
    assert (delisted.close_time, delisted.next_day) == (None, NO_NEXT_DAY)


def test_an_edition_applies_from_its_date_and_the_earliest_also_before():
    first = guide.editions()[0]
    smaller = msgspec.structs.replace(first.shares, max_qty=5)
    editions = [first, msgspec.structs.replace(first, applies_from=MONDAY, shares=smaller)]
    days = [date(2020, 1, 2), MONDAY - timedelta(1), MONDAY]
    assert [plan("equities", "MIB", day=day, editions=editions).max_qty for day in days] == [
        8_000_000,
        8_000_000,
        5,
    ]
