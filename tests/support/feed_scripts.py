"""Lines of scenarios on one instrument, for a stepped feed to play."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
ISIN = "IT0009000016"
MEMBERS = [
    {"op": "member", "member": "SPECIALIST", "role": "liquidity_provider"},
    {"op": "member", "member": "BROKER", "role": "order_flow_provider"},
    {"op": "member", "member": "BANKER", "role": "order_flow_provider"},
]


def listed(segment="equities", macro_class="EEQ", price="50", **terms):
    terms |= {"isin": ISIN, "segment": segment, "macro_class": macro_class, "reference_price": price}
    return [*MEMBERS, {"op": "instrument"} | terms]


def at(second, op, **terms):
    return {"at": f"2026-03-02T10:00:{second:06.3f}", "op": op, "isin": ISIN} | terms


def order(second, id, side, qty, price, member="BROKER", **terms):
    return at(second, "order", member=member, id=id, side=side, qty=qty, price=price, **terms)


def crossing(second, qty, price):
    return [
        order(second, f"b{second}", "buy", qty, price),
        order(second, f"s{second}", "sell", qty, price, "BANKER"),
    ]


def example(name):
    return (ROOT / "examples" / f"{name}.jsonl").read_text().splitlines()
