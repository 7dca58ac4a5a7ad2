"""Accrued interest: figures worked out by the conventions, and QuantLib's on generated bonds."""

import random
from calendar import monthrange
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import msgspec
import pytest
import QuantLib as ql

from vorvel_hft.posttrade.accrual import accrued_pct
from vorvel_hft.reference import Instrument

TERMS = {"isin": "IT0000000001", "segment": "bonds", "macro_class": "IGB", "reference_price": 100}
SEMI = {"coupon_pct": 4, "coupon_frequency": 2, "maturity": "2030-06-01"}
SHORT_FIRST = SEMI | {"accrual_start": "2026-01-15"}
LONG_FIRST = SEMI | {"accrual_start": "2025-10-15", "first_coupon": "2026-06-01"}
SHORT_LAST = SEMI | {"first_coupon": "2026-03-01"}
LONG_LAST = SEMI | {"last_coupon": "2029-09-01"}


def bond(terms):
    return msgspec.convert(TERMS | terms, Instrument)


@pytest.mark.parametrize(
    ("terms", "day", "pct"),
    [
        (SEMI, "2026-03-04", Fraction(2 * 93, 182)),
        (SEMI, "2026-05-31", Fraction(2 * 181, 182)),
        (SEMI, "2026-06-01", 0),
        (SEMI, "2030-06-01", 0),
        (SEMI | {"day_count": "30E/360"}, "2026-03-31", Fraction(4 * 119, 360)),
        (SEMI | {"day_count": "ACT/360"}, "2026-03-31", Fraction(4 * 120, 360)),
        (SEMI | {"day_count": "ACT/365"}, "2028-03-31", Fraction(4 * 121, 365)),
        (SHORT_FIRST, "2026-01-14", 0),
        (SHORT_FIRST, "2026-03-04", Fraction(2 * 48, 182)),
        (LONG_FIRST, "2026-03-04", Fraction(2 * 47, 183) + Fraction(2 * 93, 182)),
        (SHORT_LAST, "2030-05-01", Fraction(2 * 61, 184)),
        (LONG_LAST, "2030-05-01", 2 + Fraction(2 * 61, 184)),
        (SEMI | {"maturity": "2030-02-28"}, "2026-09-01", Fraction(2 * 1, 181)),
        (
            SEMI | {"maturity": "2030-02-28", "accrual_start": "2025-08-28"},
            "2026-09-01",
            Fraction(2 * 4, 184),
        ),
        (SEMI | {"maturity": "2030-08-30"}, "2028-03-01", Fraction(2 * 1, 183)),
        ({"maturity": "2030-06-01"}, "2026-03-04", 0),
    ],
)
def test_interest_accrues_exactly(terms, day, pct):
    assert accrued_pct(bond(terms), date.fromisoformat(day)) == pct


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"last_coupon": "2030-06-01"}, "not before the maturity"),
        ({"last_coupon": "2029-09-01", "first_coupon": "2026-06-01"}, "whole number of 6-month periods"),
        ({"last_coupon": "2026-01-01", "accrual_start": "2026-02-01"}, "before accrual_start"),
    ],
)
def test_a_last_coupon_that_fits_no_schedule_is_refused(terms, cause):
    with pytest.raises(msgspec.ValidationError, match=cause):
        bond(SEMI | terms)


def generated(rng):
    """A bond's terms, its periods' dates as a prospectus would list them, and what is odd about it."""
    months, count = 12 // (frequency := rng.choice([1, 2, 3, 4, 6, 12])), rng.randint(3, 9)
    roll, origin = rng.choice([rng.randint(1, 27), 31]), rng.randrange(2020 * 12, 2040 * 12)

    def regular(number):
        year, month = divmod(origin + number * months, 12)
        return date(year, month + 1, min(roll, monthrange(year, month + 1)[1]))

    def inside(number):
        """Not late in a month, where a date could pass for a regular one of another cycle."""
        while True:
            day = regular(number) + timedelta(rng.randrange(1, (regular(number + 1) - regular(number)).days))
            if day.day < 28:
                return day

    first, last = rng.choice(["regular", "short", "long"]), rng.choice(["regular", "short", "long"])
    start = {"regular": regular(0), "short": inside(0), "long": inside(-1)}[first]
    maturity = {"regular": regular(count), "short": inside(count - 1), "long": inside(count)}[last]
    terms = {
        "coupon_pct": Decimal(rng.randint(1, 12 * 10**5)) / 10**5,
        "coupon_frequency": frequency,
        "day_count": rng.choice(["ACT/ACT", "ACT/ACT", "30E/360", "ACT/360", "ACT/365"]),
        "accrual_start": start,
        "maturity": maturity,
        "first_coupon": regular(1) if first == "long" or rng.random() < 0.5 else None,
    }
    if last == "long" or (last == "short" and not terms["first_coupon"]):
        terms["last_coupon"] = regular(count - 1)
    return terms, [start, *map(regular, range(1, count)), maturity], (first, last, roll == 31)


def quantlib_bond(terms, dates, first, last, is_month_end):
    is_regular = [first == "regular", *[True] * (len(dates) - 3), last == "regular"]
    schedule = ql.Schedule(
        [ql.Date.from_date(day) for day in dates], ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted,
        ql.Period(12 // terms["coupon_frequency"], ql.Months), ql.DateGeneration.Backward, is_month_end,
        is_regular,
    )  # fmt: skip
    day_count = {
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA, schedule),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "ACT/360": ql.Actual360(),
        "ACT/365": ql.Actual365Fixed(),
    }[terms["day_count"]]
    return ql.FixedRateBond(0, 100, schedule, [float(terms["coupon_pct"]) / 100], day_count, ql.Unadjusted)


def test_accrued_interest_agrees_with_quantlib():
    """Its ICMA count misplaces a notional date if a long first period comes with an odd last one. So it is
    given each bond twice: without the last period, and without the first."""
    rng, kinds = random.Random(20260206), Counter()
    for _ in range(800):
        terms, dates, (first, last, is_month_end) = generated(rng)
        kinds[terms["day_count"], first, last, is_month_end] += 1
        ours = bond(terms)
        head = quantlib_bond(terms, dates[:-1], first, "regular", is_month_end)
        tail = quantlib_bond(terms, dates[1:], "regular", last, is_month_end)
        for theirs, (start, end) in (head, dates[:2]), (head, dates[1:3]), (tail, dates[-2:]):
            for days in (0, rng.randrange((end - start).days), (end - start).days - 1):
                day = start + timedelta(days)
                expected = theirs.accruedAmount(ql.Date.from_date(day))
                assert float(accrued_pct(ours, day)) == pytest.approx(expected, abs=1e-10), (terms, day)
    assert len(kinds) == 4 * 3 * 3 * 2
