"""Reference data for generated scenarios, drawn mostly from the edges of the Guide's tables."""

from datetime import date
from fractions import Fraction

from . import tables
from .calendars import DAY, easter

MEMBERS = [
    {"member": "LP1", "role": "liquidity_provider"},
    {"member": "LP2", "role": "liquidity_provider"},
    {"member": "LP3", "role": "liquidity_provider"},
    {"member": "OFP1", "role": "order_flow_provider", "preferred_lp": "LP2"},
    {"member": "OFP2", "role": "order_flow_provider", "gold": True},
    {"member": "OFP3", "role": "order_flow_provider", "preferred_lp": "LP1"},
    {"member": "OFP4", "role": "order_flow_provider"},
]
ISINS = ("IT0009000008", "IT0009000016", "IT0009000024")
OPENS = ("08:10", "09:00", "09:05", "14:30", "15:30")
CLOSES = ("17:25", "17:30", "18:30", "20:00", "20:55", "21:55", "22:55")
SMALLEST = Fraction(1, 10_000)


def first_day(random):
    """A few days before a holiday, a clock change, a leap day, or nothing in particular."""
    year = random.randint(2026, 2032)
    clock_changes = [
        date(year, month, 31) - (date(year, month, 31).isoweekday() % 7) * DAY for month in (3, 10)
    ]
    fixed = [date(year, *day) for day in ((3, 1), (5, 1), (8, 15), (12, 24), (12, 31))]
    any_day = date(year, 1, 1) + random.randrange(365) * DAY
    return (
        random.choice([*clock_changes, *fixed, easter(year) - 2 * DAY, any_day]) - random.randint(0, 5) * DAY
    )


def instrument(random, kind, isin, day):
    if kind == "bonds":
        fields = bond(random, day)
    elif kind == "rfe" and random.random() < 0.5:
        fields = certificate(random)
    else:
        fields = equity(random, rfe=kind == "rfe")
    if kind == "rfe":
        fields["specialists"] = [random.choice(["LP1", "LP2"])]
    else:
        lps = random.sample(["LP1", "LP2", "LP3"], random.choice([1, 2, 2, 3, 3]))
        specialists = random.choice([0, 0, 1, 2])
        fields |= {"specialists": lps[:specialists], "market_makers": lps[specialists:]}

    if random.random() < 0.15:
        ticks = tables.numbers("0.0001 0.0003 0.0025 0.01 0.05 0.25 1")
        fields["tick"] = random.choice(
            [t for t in ticks if t == SMALLEST or t * 100 <= fields["reference_price"]]
        )
    if random.random() < 0.25:
        fields["limit1_pct"] = random.choice(tables.numbers("0.75 1 2.5 3.33 10 100 150"))
    if random.random() < 0.35:
        fields["limit2_pct"] = random.choice(tables.numbers("0.05 0.25 0.5 1 2 12.34 100 120"))
    return {"op": "instrument", "isin": isin, **fields}


def near(random, bounds):
    bound = random.choice(bounds)
    if random.random() < 0.6:
        return bound + random.choice([-SMALLEST, 0, 0, SMALLEST])
    return round(bound * Fraction(random.randint(500, 1500), 1000), 4)


def bond(random, day):
    life_days = random.choices(
        [
            random.choice(tables.BOND_LIFE_BOUNDS_DAYS) + random.randint(0, 6),
            random.choice([2556, 5475]) + random.randint(0, 6),  # the tick is about to change
            random.randint(3, 16),  # about to be delisted
            random.randint(-3, 12_000),
        ],
        [4, 2, 3, 1],
    )[0]
    return {
        "segment": "bonds",
        "macro_class": random.choice(list(tables.BOND_LIMITS)),
        "reference_price": near(random, tables.numbers("15 20 50 50 100 100 130")),
        "maturity": day + life_days * DAY,
        "lot": random.choice([1, 100, 1000, 1000, 100_000]),
    }


def equity(random, rfe):
    macro_class = random.choice([*tables.ETP_LIMITS, *([] if rfe else [*tables.SHARE_LIMITS] * 2)])
    fields = {
        "segment": "equities",
        "macro_class": macro_class,
        "reference_price": near(random, tables.SHARE_TICK_BOUNDS),
    }
    if fields["reference_price"] < 5000:
        fields["lot"] = random.choice([1, 1, 1, 7, 100])
    if (macro_class in tables.SHARE_LIMITS or macro_class == "QFI") and random.random() < 0.9:
        fields["liquidity_band"] = random.randint(1, 6)
    if macro_class in tables.ETP_LIMITS:
        fields |= {"leveraged": random.random() < 0.5, "rfe": rfe}
        fields |= hours(random, [*OPENS, "08:00"], [*CLOSES, "23:00"])
    return fields


def certificate(random):
    return {
        "segment": "certificates",
        "macro_class": random.choice(tables.LEVERAGE_CERTIFICATES + tables.INVESTMENT_CERTIFICATES),
        "reference_price": near(random, tables.CERTIFICATE_LIMIT_BOUNDS),
        "lot": random.choice([1, 1, 1, 7, 100]),
        **hours(random, OPENS, CLOSES),
    }


def hours(random, opens, closes):
    return {"open": random.choice(opens), "close": random.choice(closes)} if random.random() < 0.6 else {}
