"""The numbers of the Equity Auction Book 2. Percentages are in ten-thousandths.

A volume is a percentage of the shares outstanding.
"""

from decimal import Decimal

from vorvel_hft.reference.instrument import THRESHOLDS_PCT
from vorvel_hft.wire.codec import to_fixed


def _pct(text: str) -> int:
    return to_fixed(Decimal(text))


# Art. 13
GATE2_FROM_PCT = _pct("0.8")
GATE3_FROM_PCT = _pct("0.8")
GATE3_STAY_PERIODS = 6
FREE_FLOAT_DIVISORS = ((_pct("10"), 4), (_pct("25"), 2))  # each up to a free float; also arts. 16 and 22

# Art. 14
TERM_MONTHS = {1: 12, 2: 12, 3: 2}
INTERMEDIATE_MONTHS = 2

# Art. 16
MINIMUM_THRESHOLD_PCT = _pct("0.1")
WIDENING_PCT = _pct("4")
REFERENCE_THRESHOLD_PCT = {1: _pct("1"), 3: _pct("0.5")}
GATE2_THRESHOLDS_PCT = tuple(map(to_fixed, THRESHOLDS_PCT))

# Art. 17. Its tick table is that of Regulation (EU) 2017/588, which the Guide holds under this name.
GTD_DAYS_MAX = 60
MAX_QTY = 8_000_000
TICK_TABLE = "liquidity_bands"

# Art. 21: for each gate, the limit from each volume upwards.
LIMITS_PCT = {
    1: ((0, _pct("16")), (_pct("0.6"), _pct("8"))),
    2: ((0, _pct("8")), (_pct("1"), _pct("6")), (_pct("1.2"), _pct("4"))),
    3: ((0, _pct("8")),),
}

# Art. 22
DELISTING_BELOW_PCT = _pct("0.3")
