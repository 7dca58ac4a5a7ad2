"""Exact prices: averaging them and writing them."""

from fractions import Fraction
from math import floor


def rounded(price):
    """Half up, to 4 decimals."""
    return Fraction(floor(price * 10_000 + Fraction(1, 2)), 10_000)


def mean(prices):
    return rounded(sum(prices) / len(prices))


def within(price, centre, percent):
    return abs(price - centre) * 100 <= centre * percent


def decimal_text(number):
    """Exact for up to 12 decimals."""
    whole, part = divmod(abs(number.numerator) * 10**12 // number.denominator, 10**12)
    return f"{'-' if number < 0 else ''}{whole}.{part:012}".rstrip("0").rstrip(".")
