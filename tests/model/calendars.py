"""The market's calendar, and the TARGET calendar on which bonds settle."""

from calendar import monthrange
from datetime import date, timedelta
from functools import cache

DAY = timedelta(days=1)


def easter(year):
    """Easter Sunday, by Gauss's rule for 1900 to 2099."""
    moon = (19 * (year % 19) + 24) % 30
    sunday = (2 * (year % 4) + 4 * (year % 7) + 6 * moon + 5) % 7
    week_early = sunday == 6 and (moon == 29 or (moon == 28 and year % 19 > 10))
    return date(year, 3, 22) + (moon + sunday - 7 * week_early) * DAY


def is_settlement_day(day):
    return (
        day.weekday() < 5
        and (day.month, day.day) not in ((1, 1), (5, 1), (12, 25), (12, 26))
        and (day - easter(day.year)).days not in (-2, 1)
    )


def is_open_day(day):
    return is_settlement_day(day) and (day.month, day.day) not in ((8, 15), (12, 24), (12, 31))


def next_open_day(day):
    day += DAY
    while not is_open_day(day):
        day += DAY
    return day


def previous_settlement_day(day):
    day -= DAY
    while not is_settlement_day(day):
        day -= DAY
    return day


def open_day_from(day):
    return next_open_day(day - DAY)


@cache
def is_auction_day(day):
    """The last open day of its week."""
    return is_open_day(day) and not any(is_open_day(day + n * DAY) for n in range(1, 7 - day.weekday()))


def auction_day_from(day):
    while not is_auction_day(day):
        day += DAY
    return day


def months_after(day, months):
    """The same day of a later month, or that month's last day if it is too short."""
    years, month = divmod(day.month - 1 + months, 12)
    year, month = day.year + years, month + 1
    return date(year, month, min(day.day, monthrange(year, month)[1]))
