"""A period's thresholds as numbers of shares, and the gate and limit that a volume earns."""

from vorvel_hft.reference.auction import tables
from vorvel_hft.reference.band import HUNDRED_PCT
from vorvel_hft.wire.internal import Period


def shares_for(pct: int, shares_outstanding: int) -> int:
    """The fewest whole shares that reach a percentage."""
    return -(-pct * shares_outstanding // HUNDRED_PCT)


def divisor(free_float_pct: int) -> int:
    return next((by for at_most, by in tables.FREE_FLOAT_DIVISORS if free_float_pct <= at_most), 1)


def gate1_divisor(period: Period) -> int:
    """Art. 16: only a period spent in Gate 1 has the reductions."""
    return divisor(period.free_float_pct) if period.gate == 1 else 1


def minimum_threshold(period: Period) -> int | None:
    """Art. 16 a. Gate 3 has none."""
    if period.gate == 3:
        return None
    return shares_for(tables.MINIMUM_THRESHOLD_PCT // gate1_divisor(period), period.shares_outstanding)


def reference_threshold(period: Period) -> int:
    """Art. 16 b."""
    pct = tables.REFERENCE_THRESHOLD_PCT.get(period.gate, period.threshold_pct)
    return shares_for(pct // gate1_divisor(period), period.shares_outstanding)


def gate3_pct(period: Period) -> int:
    """Art. 13 c: the volume that opens Gate 3."""
    return tables.GATE3_FROM_PCT // divisor(period.free_float_pct)


def granted_gate(period: Period) -> int | None:
    """The gate that the issuer asked for, unless a cancelled trade or new shares have since closed Gate 3."""
    if period.next_gate == 3 and period.volume < shares_for(gate3_pct(period), period.shares_outstanding):
        return None
    return period.next_gate or None


def earned_gate(period: Period) -> int:
    """Art. 13. Only the issuer takes a share into or out of Gate 3."""
    if period.gate == 3:
        return 3
    return 2 if period.volume >= shares_for(tables.GATE2_FROM_PCT, period.shares_outstanding) else 1


def earned_limit_pct(gate: int, volume: int, shares_outstanding: int, reduction: int = 1) -> int:
    """Art. 21. The reduction divides the bounds of Gate 1's rows alone."""
    by = reduction if gate == 1 else 1
    rows = reversed(tables.LIMITS_PCT[gate])
    return next(limit for start, limit in rows if volume >= shares_for(start // by, shares_outstanding))
