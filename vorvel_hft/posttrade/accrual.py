"""A bond's coupon dates, and the interest that has accrued on a day (Book 2, art. 12)."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from vorvel_hft.reference import Instrument

_MONTH_END = 31
_YEAR_DAYS = {"30E/360": 360, "ACT/360": 360, "ACT/365": 365}


@dataclass(frozen=True)
class _Cycle:
    """The regular coupon dates, numbered from one of them and running on without end in both directions."""

    origin: date
    months: int
    day: int  # of the month, or the month's last if it has fewer

    def at(self, number: int) -> date:
        year, month = divmod(_month_number(self.origin) + number * self.months, 12)
        return date(year, month + 1, min(self.day, monthrange(year, month + 1)[1]))

    def number_on(self, day: date) -> int:
        """Of the last on or before the day."""
        number = (_month_number(day) - _month_number(self.origin)) // self.months
        return number - (self.at(number) > day)

    def has(self, day: date) -> bool:
        return self.at(self.number_on(day)) == day

    def position(self, day: date) -> Fraction:
        """In periods, each divided evenly among its own days."""
        number = self.number_on(day)
        start, end = self.at(number), self.at(number + 1)
        return number + Fraction((day - start).days, (end - start).days)


def accrued_pct(bond: Instrument, day: date) -> Fraction:
    """Exactly, per 100 of nominal, from the start of the period up to the day, which is left out."""
    if not bond.coupon_pct or not bond.maturity or not (bond.accrual_start or day) <= day < bond.maturity:
        return Fraction()
    cycle = _cycle_of(bond, bond.maturity)
    start = _period_start(bond, cycle, day)
    if bond.day_count == "ACT/ACT":
        years = (cycle.position(day) - cycle.position(start)) / bond.coupon_frequency
    else:
        days = _thirty_e(day) - _thirty_e(start) if bond.day_count == "30E/360" else (day - start).days
        years = Fraction(days, _YEAR_DAYS[bond.day_count])
    return Fraction(bond.coupon_pct) * years


def _cycle_of(bond: Instrument, maturity: date) -> _Cycle:
    """Through as many of the bond's dates as can lie on one cycle. An earlier one in the list prevails."""
    months = 12 // bond.coupon_frequency
    dates = [day for day in (bond.last_coupon, bond.first_coupon, maturity, bond.accrual_start) if day]
    origin = dates[0]
    days = range(_MONTH_END if _is_month_end(origin) else origin.day, origin.day - 1, -1)
    cycles = [_Cycle(origin, months, day) for day in days]
    for day in dates[1:]:
        cycles = [cycle for cycle in cycles if cycle.has(day)] or cycles
    return cycles[0]


def _period_start(bond: Instrument, cycle: _Cycle, day: date) -> date:
    if bond.first_coupon and bond.accrual_start and day < bond.first_coupon:
        return bond.accrual_start
    paid = cycle.at(cycle.number_on(min(day, bond.last_coupon or day)))
    return max(one for one in (paid, bond.first_coupon, bond.accrual_start) if one and one <= day)


def _month_number(day: date) -> int:
    return day.year * 12 + day.month - 1


def _is_month_end(day: date) -> bool:
    return day.day == monthrange(day.year, day.month)[1]


def _thirty_e(day: date) -> int:
    return _month_number(day) * 30 + min(day.day, 30)
