"""The Equity Auction and RFQ in a script, and their worked examples."""

import json
from pathlib import Path

import pytest

from vorvel_hft.scenario import replay

ROOT = Path(__file__).parents[2]
BOND = {
    "op": "instrument",
    "isin": "B",
    "macro_class": "CB",
    "reference_price": 100,
    "maturity": "2030-06-01",
}
REFERENCE_DATA = [
    *({"op": "member", "member": code, "role": "order_flow_provider"} for code in ("BANK", "BANK2")),
    *({"op": "member", "member": code, "role": "liquidity_provider"} for code in ("LP", "Società", "LP3")),
    BOND | {"segment": "rfq", "market_makers": ["LP", "Società", "LP3"]},
    BOND | {"segment": "bonds", "macro_class": "BFB"},
    BOND | {"isin": "R", "segment": "rfq", "market_makers": ["LP"]},
    {
        "op": "instrument",
        "isin": "S",
        "segment": "auction",
        "reference_price": 10,
        "shares_outstanding": 1000,
    },
]
REQUEST = {"op": "rfq_request", "id": "r", "side": "both", "qty": 200_000, "providers": ["LP", "Società"]}
ANSWER = {"op": "rfq_answer", "member": "LP", "request": "r", "id": "a", "bid": "99.9", "ask": "100.0001"}
ACCEPT = {"op": "rfq_accept", "request": "r", "answer": "a", "side": "buy"}
ORDER = {"op": "order", "id": "r", "side": "buy", "qty": 1000, "price": 100}
WITHDRAW = {"op": "rfq_withdraw", "member": "LP", "request": "r"}
DECLINE = WITHDRAW | {"op": "rfq_decline"}


def last_events(*commands):
    usual = {"at": "2026-03-02T10:00:00", "isin": "B", "member": "BANK"}
    lines = [*REFERENCE_DATA, *(usual | command for command in commands)]
    return [event for event in replay(map(json.dumps, lines), check=True) if event["line"] == len(lines)]


def told(*commands):
    return [f"{e['to']} {e['event']} {e['status']}" for e in last_events(*commands) if "to" in e]


def query(op, **fields):
    return {"op": op, "member": None} | fields


def test_a_price_reaches_only_its_provider_and_the_requester():
    assert told(REQUEST) == ["BANK rfq open", "LP rfq open", "Società rfq open"]
    assert told(REQUEST, ANSWER) == ["LP rfq_answer live", "BANK rfq_answer live"]
    assert told(REQUEST, ANSWER, ACCEPT) == ["BANK rfq traded", "LP rfq over", "Società rfq over"]


def test_a_request_ends_when_cancelled_declined_by_all_or_out_of_time():
    assert told(REQUEST, {"op": "rfq_cancel", "request": "r"})[0] == "BANK rfq cancelled"
    assert told(REQUEST, DECLINE, DECLINE | {"member": "Società"})[-1] == "BANK rfq declined"
    later = query("clock", isin=None, at="2026-03-02T10:01:00")
    assert told(REQUEST, ANSWER, later)[1:3] == ["BANK rfq_answer expired", "BANK rfq expired"]


def test_names_that_several_members_use_are_told_apart():
    other = ANSWER | {"member": "Società", "requester": "BANK", "bid": "99.5"}
    commands = [REQUEST, REQUEST | {"member": "BANK2"}, other, ANSWER | {"requester": "BANK"}]
    trade = last_events(*commands, ACCEPT | {"side": "sell", "provider": "Società"})[0]
    assert (trade["price"], trade["buyer"], trade["seller"]) == ("99.5", "Società", "BANK")


def test_one_isin_trades_on_bonds_and_on_rfq():
    assert last_events(REQUEST, ORDER)[0]["event"] == "accepted"
    assert last_events(query("params"))[0]["max_qty"] == 50_000_000
    assert last_events(query("params", segment="rfq"))[0]["min_qty"] == 200_000


@pytest.mark.parametrize(
    ("commands", "reason"),
    [
        ([ORDER | {"isin": "R"}], "not_permitted"),
        ([REQUEST | {"isin": "S"}], "not_permitted"),
        ([{"op": "quote", "isin": "S", "member": "LP", "bid": 10, "bid_qty": 1}], "not_permitted"),
        ([query("indicative")], "not_permitted"),
        ([query("standing", isin="R")], "not_permitted"),
        ([query("book", segment="equities")], "unknown_instrument"),
        ([REQUEST | {"member": "NOBODY"}], "unknown_member"),
        ([REQUEST | {"qty": 199_999}], "min_quantity"),
        ([REQUEST | {"qty": 150_000_001}], "max_quantity"),
        ([REQUEST | {"providers": ["NOBODY"]}], "invalid_providers"),
        ([REQUEST | {"providers": ["LP"] * 1000}], "invalid_providers"),
        ([REQUEST, ANSWER | {"member": "LP3"}], "unknown_rfq"),
        ([REQUEST, ANSWER | {"ask": "100.00001"}], "invalid_tick"),
        ([REQUEST, ANSWER, ANSWER | {"bid": "99.8"}], "not_an_improvement"),
        ([REQUEST, ANSWER, WITHDRAW, ACCEPT], "unknown_answer"),
        ([REQUEST, ANSWER, ACCEPT | {"at": "2026-03-02T10:00:30"}], "unknown_answer"),
        ([REQUEST, ANSWER, ACCEPT | {"member": "BANK2"}], "unknown_rfq"),
    ],
)
def test_a_wrong_command_is_an_ordinary_refusal(commands, reason):
    assert last_events(*commands)[-1]["reason"] == reason


def example(name):
    script = (ROOT / "examples" / name).read_text()
    return script, list(replay(script.splitlines(), check=True))


def test_the_auction_example_is_on_its_page_with_its_events():
    script, events = example("auction.jsonl")
    page = (ROOT / "docs" / "equity-auction.md").read_text("utf-8")
    assert f"\n{script}```" in page
    assert "\n".join(map(json.dumps, events)) in page


def test_the_rfq_example_trades_at_the_improved_price():
    _, events = example("rfq.jsonl")
    assert [event["price"] for event in events if event["event"] == "trade"] == ["100.105"]
    assert not any(event.get("to") == "LP3" for event in events)
