"""The Trading Guide's tables, typed in apart from the engine's so that a slip in either one shows."""

from bisect import bisect_left, bisect_right
from datetime import time
from fractions import Fraction


def numbers(text):
    return [Fraction(word) for word in text.split()]


def row_up_to(bounds, value):
    """The row of a table whose rows include their upper bound."""
    return bisect_left(bounds, value)


def row_below(bounds, value):
    """The row of a table whose rows exclude their upper bound."""
    return bisect_right(bounds, value)


# Guide, ch. 1, s. 1 and 2. Limits are percentages, one for each range of the reference price.
LEVERAGE_CERTIFICATES = ("ESOT", "CALL", "PUT", "BULL", "BEAR", "FIXLEV", "LEV")
INVESTMENT_CERTIFICATES = ("INV CP", "INV CCP", "INV NP")
CERTIFICATE_LIMIT_BOUNDS = numbers("0.005 0.1 1 3 30 70 90 300")
LEVERAGE_LIMITS = numbers("2000 600 300 200 150 120 100 90 80"), numbers("800 300 150 100 50 20 12 10 6")
INVESTMENT_LIMITS = numbers("600 250 120 100 80 40 20 12 10"), numbers("400 150 75 50 25 10 6 5 4")

# Guide, ch. 1, s. 4
CERTIFICATE_TICK_BOUNDS = numbers("0.005 0.1 1 3")
CERTIFICATE_TICKS = numbers("0.0001 0.0005 0.001 0.005 0.01")

# Guide, ch. 1, s. 7
CERTIFICATE_MAX_QTY = 10_000_000
LEVERAGE_MAX_VALUE = 25_000_000
INVESTMENT_MAX_VALUE = 10_000_000

# Guide, ch. 2, s. 2. Limit 1, then Limit 2.
SHARE_LIMITS = {"MIB": numbers("25 5"), "ITA": numbers("50 10"), "FEQ": numbers("60 10")}
BOND_LIFE_BOUNDS_DAYS = (365, 1095, 1825, 2556, 3650, 5475)
BOND_LIMITS = {
    "IGB": (numbers("2 3 4 5 6 7 8"), numbers("1 1 1.5 2 2 2.5 3")),
    "GB": (numbers("3 4 5 6 7 8 9"), numbers("1.5 2 2.5 3 3.5 4 4.5")),
    "BFB": (numbers("3 5 7 10 12 14 16"), numbers("1.5 2 3 4 5 5.5 6")),
    "EB": (numbers("8 10 12 14 16 18 20"), numbers("4 5 6 7 8 9 10")),
    "BBS": (numbers("6 7 8 8 9 10 13"), numbers("3 3.5 4 4 4.5 5 5")),
    "BSS": (numbers("6 7 8 8 9 10 13"), numbers("3 3.5 4 4 4.5 5 5")),
}
BOND_LIMITS_DOUBLE_BELOW = 50
ETP_LIMITS = {  # leveraged, then not leveraged
    "EON": (numbers("10 1"), numbers("1 0.5")),
    "EHY": (numbers("30 5"), numbers("15 3.5")),
    "EBD": (numbers("30 4"), numbers("10 2")),
    "EEE": (numbers("60 10"), numbers("30 5")),
    "EEQ": (numbers("60 10"), numbers("30 5")),
    "NCR": (numbers("40 12.5"), numbers("20 10")),
    "NBD": (numbers("40 10"), numbers("10 5")),
    "NEQ": (numbers("60 15"), numbers("40 10")),
    "OCN": (numbers("60 15"), numbers("40 10")),
    "QFI": (numbers("50 7.5"), numbers("50 7.5")),
}

# Guide, ch. 2, s. 4
SHARE_TICK_BOUNDS = numbers("0.1 0.2 0.5 1 2 5 10 20 50 100 200 500 1000 2000 5000 10000 20000 50000")
SHARE_TICKS = [  # a row for each range of prices, a column for each liquidity band
    numbers("0.0005 0.0002 0.0001 0.0001 0.0001 0.0001"),
    numbers("0.001 0.0005 0.0002 0.0001 0.0001 0.0001"),
    numbers("0.002 0.001 0.0005 0.0002 0.0001 0.0001"),
    numbers("0.005 0.002 0.001 0.0005 0.0002 0.0001"),
    numbers("0.01 0.005 0.002 0.001 0.0005 0.0002"),
    numbers("0.02 0.01 0.005 0.002 0.001 0.0005"),
    numbers("0.05 0.02 0.01 0.005 0.002 0.001"),
    numbers("0.1 0.05 0.02 0.01 0.005 0.002"),
    numbers("0.2 0.1 0.05 0.02 0.01 0.005"),
    numbers("0.5 0.2 0.1 0.05 0.02 0.01"),
    numbers("1 0.5 0.2 0.1 0.05 0.02"),
    numbers("2 1 0.5 0.2 0.1 0.05"),
    numbers("5 2 1 0.5 0.2 0.1"),
    numbers("10 5 2 1 0.5 0.2"),
    numbers("20 10 5 2 1 0.5"),
    numbers("50 20 10 5 2 1"),
    numbers("100 50 20 10 5 2"),
    numbers("200 100 50 20 10 5"),
    numbers("500 200 100 50 20 10"),
]
ETP_TICK_BOUNDS = numbers("1 2 5 10 20 50 100 200 500 1000 2000 5000 10000 20000 50000")
EEE_TICKS = numbers("0.0001 0.0002 0.0005 0.001 0.002 0.005 0.01 0.02 0.05 0.1 0.2 0.5 1 2 5 10")
OTHER_ETP_TICKS = numbers("0.0001 0.0002 0.0005 0.001 0.002 0.005" + " 0.01" * 10)
BOND_FINE_TICK, BOND_COARSE_TICK = numbers("0.001 0.01")
BOND_FINE_TICK_UP_TO_DAYS = {"IGB": 5475, "GB": 5475, "BFB": 2556, "EB": 2556}

# Guide, ch. 1, s. 4 and ch. 2, s. 4
SHARE_UPDATE_TIMES = [time(9, 5)]
ETP_AND_CERTIFICATE_UPDATE_TIMES = [
    time.fromisoformat(text) for text in ("08:10", "09:05", "09:35", "14:30", "15:30", "17:30", "20:30")
]

# Guide, ch. 2, s. 7
BOND_MAX_QTY = 50_000_000
EQUITY_MAX_QTY = 8_000_000
MAX_VALUE = 10_000_000

# Guide, ch. 1, s. 3 and ch. 2, s. 3; Equity Auction Book 2, art. 17
ORDER_TYPES = {
    "bonds": ("limit", "market"),
    "equities": ("limit", "market", "market_to_limit"),
    "certificates": ("limit", "market_to_limit"),
    "auction": ("limit",),
}
VALIDITIES = {
    "bonds": ("day", "ioc", "fok", "gtd"),
    "equities": ("day", "ioc", "fok", "gtd", "gtt"),
    "certificates": ("day", "ioc", "fok", "gtt"),
    "auction": ("auction", "gtd"),
}
GTD_MAX_DAYS = 30
QUOTE_SLOTS = 6

# Equity Auction Book 2, art. 12, 14 and 17
AUCTION_OPEN, AUCTION_FREEZE, AUCTION_UNCROSS, AUCTION_CLOSE = time(9), time(11, 45), time(12), time(17, 30)
OBSERVATION_MONTHS = {1: 12, 2: 12, 3: 2}  # by gate
INTERMEDIATE_MONTHS = 2
AUCTION_GTD_MAX_DAYS = 60
AUCTION_MAX_QTY = 8_000_000

# Equity Auction Book 2, art. 16. Thresholds are percentages of the shares outstanding.
MINIMUM_THRESHOLD_PCT = Fraction("0.1")
WIDENING_POINTS = 4
REFERENCE_THRESHOLD_PCT = {1: Fraction(1), 3: Fraction("0.5")}  # in Gate 2 the issuer chooses
GATE2_THRESHOLD_CHOICES_PCT = numbers("1 1.2 1.5 2 2.5 3")
FREE_FLOAT_DIVISORS = ((10, 4), (25, 2))  # the most free float, as a percentage, and its divisor

# Equity Auction Book 2, art. 21. A limit for each range of the last period's volume.
GATE1_BOUND_PCT, GATE1_LIMITS = Fraction("0.6"), numbers("16 8")
GATE2_FROM_PCT = Fraction("0.8")
GATE2_BOUNDS_PCT, GATE2_LIMITS = numbers("1 1.2"), numbers("8 6 4")
GATE3_LIMIT = Fraction(8)
