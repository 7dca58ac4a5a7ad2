"""What a script may hold, what stops it, and values that the protocol cannot carry."""

import json

import pytest

from vorvel_hft.scenario import ScriptError, replay

AT = "2026-03-02T10:00:00"
ETF = {
    "op": "instrument",
    "isin": "ETF",
    "segment": "equities",
    "macro_class": "EEQ",
    "reference_price": "100",
}
SHARE = ETF | {"isin": "S", "segment": "auction", "macro_class": "ITA", "shares_outstanding": 1000}
REFERENCE_DATA = [
    ETF | {"lot": 3, "market_makers": ["LP"]},
    {"op": "member", "member": "OFP", "role": "order_flow_provider", "preferred_lp": "LP"},
    {"op": "member", "member": "LP", "role": "liquidity_provider"},
]
CANCEL = {"at": AT, "op": "cancel", "isin": "ETF", "member": "OFP", "id": "a"}
MODIFY = CANCEL | {"op": "modify"}
ORDER = CANCEL | {"op": "order", "side": "buy", "qty": 3, "price": "99"}
CANCEL_QUOTE = {"at": AT, "op": "cancel_quote", "isin": "ETF", "member": "LP"}
QUOTE = CANCEL_QUOTE | {"op": "quote", "bid": "99", "bid_qty": 3, "ask": "101", "ask_qty": 3}
HUGE = 10**30


def run(*lines, reference_data=REFERENCE_DATA):
    texts = [line if isinstance(line, str) else json.dumps(line) for line in [*reference_data, *lines]]
    return list(replay(texts, check=True))


def outcome(*lines):
    last = run(*lines)[-1]
    return last.get("reason", last["event"])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"price": "99.00000", "qty": "3"}, "accepted"),
        ({"price": 99.01, "qty": 3.0, "expire": ["ignored"], "type": None}, "accepted"),
        ({"price": "99.00001"}, "invalid_tick"),
        ({"price": "99." + "0" * 60 + "1"}, "invalid_tick"),
        ({"price": "99.00001", "qty": 4}, "invalid_quantity"),
        ({"price": "99.00001", "type": "market"}, "invalid_order_type"),
        ({"price": "-922337203685477.5808"}, "invalid_tick"),
        ({"price": "922337203685477.5807"}, "invalid_tick"),
        ({"price": "1e400"}, "price_limit"),
        ({"price": f"{HUGE}.01"}, "price_limit"),
        ({"price": f"{HUGE}.001"}, "invalid_tick"),
        ({"qty": 3 * HUGE}, "max_quantity"),
        ({"qty": HUGE}, "invalid_quantity"),
        ({"qty": -(2**63)}, "invalid_quantity"),
        ({"qty": HUGE, "member": "NOBODY", "isin": "?"}, "unknown_member"),
        ({"qty": HUGE, "isin": "più lungo di un ISIN"}, "unknown_instrument"),
        ({"tif": "gtd"}, "invalid_validity"),
        ({"tif": "gtd", "expire": "0001-01-01"}, "invalid_validity"),
        ({"tif": "gtd", "expire": "2149-06-06"}, "invalid_validity"),
        ({"tif": "gtd", "expire": "9999-12-31"}, "invalid_validity"),
        ({"tif": "gtt"}, "invalid_validity"),
        ({"tif": "gtt", "expire": "10:00"}, "invalid_validity"),
        ({"tif": "gtt", "expire": "10:00:00.000000001"}, "accepted"),
        ({"tif": "auction"}, "invalid_validity"),
        ({"algo": True}, "not_permitted"),
        ({"dea": True, "client_code": 2**32 - 1, "decision_code": 2, "executor_code": 3}, "accepted"),
    ],
)
def test_an_order_gets_the_markets_answer(changes, expected):
    assert outcome(ORDER | changes) == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "modified"),
        ({"price": "99.00001"}, "invalid_tick"),
        ({"qty": 3 * HUGE}, "max_quantity"),
        ({"open_qty": HUGE}, "invalid_quantity"),
        ({"qty": -(2**63)}, "invalid_quantity"),
    ],
)
def test_a_modify_gets_the_markets_answer(changes, expected):
    assert outcome(ORDER, MODIFY | changes) == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"bid": "99.00001", "ask": "99.00002"}, "invalid_tick"),
        ({"bid": "99.00002", "ask": "99.00001"}, "invalid_quote"),
        ({"bid": "101.00001"}, "invalid_quote"),
        ({"bid": "99.00001", "ask_qty": 4}, "invalid_tick"),
        ({"ask": "99.00001"}, "invalid_tick"),
        ({"ask": "99.00001", "ask_qty": 4}, "invalid_quantity"),
        ({"bid": "1", "ask": "1.00001"}, "price_limit"),
        ({"bid": "-2", "ask": "-1"}, "invalid_tick"),
        ({"bid": "-1", "ask": "-2"}, "invalid_quote"),
        ({"bid": "1e30", "ask": "1e31"}, "price_limit"),
        ({"bid": "1e31", "ask": "1e30"}, "invalid_quote"),
        ({"bid_qty": -(2**63)}, "invalid_quantity"),
        ({"ask_qty": 3 * HUGE}, "max_quantity"),
    ],
)
def test_a_quote_gets_the_markets_answer(changes, expected):
    assert outcome(QUOTE | changes) == expected


@pytest.mark.parametrize("slot", [-1, 6, 256, HUGE])
def test_a_slot_out_of_range_is_echoed(slot):
    events = run(QUOTE, QUOTE | {"slot": slot}, CANCEL_QUOTE | {"slot": slot})[1:]
    assert [(e["slot"], e["reason"]) for e in events] == [(slot, "invalid_quote"), (slot, "unknown_quote")]


@pytest.mark.parametrize("id", ["", " ", "è" * 20, "注文\0", "quote:0"])
def test_an_id_is_any_text(id):
    events = run(ORDER | {"id": id}, ORDER | {"id": id}, ORDER | {"side": "sell"})
    assert (events[0]["id"], events[1]["reason"], events[-1]["buy_id"]) == (id, "duplicate_id", id)


@pytest.mark.parametrize("op", ["book", "params"])
def test_a_query_on_an_unknown_instrument_is_refused(op):
    assert outcome({"at": AT, "op": op, "isin": "?"}) == "unknown_instrument"


def test_the_engine_has_room_for_every_order():
    orders = [ORDER | {"id": str(n), "tif": "gtt", "expire": "11:00"} for n in range(300)]
    events = run(*orders, {"at": "2026-03-02T11:00:00", "op": "clock"})
    assert [event["event"] for event in events] == ["accepted"] * 300 + ["cancelled"] * 300


def test_a_script_may_be_empty_or_have_no_reference_data():
    assert run() == run("", "# nothing", reference_data=[]) == []
    assert run(ORDER, ORDER | {"at": "2026-03-09T10:00"}, reference_data=[])[1]["reason"] == "unknown_member"


def test_times_around_a_clock_change_stay_as_written():
    times = ["2026-03-29T02:30:00", "2026-03-29T03:10:00", "2026-10-25T02:30:00"]
    events = run(*(ORDER | {"at": at} for at in times))
    assert [event["at"] for event in events if event["event"] == "rejected"] == times


def test_a_time_with_an_offset_is_converted_to_romes():
    assert run(ORDER | {"at": "2026-03-02T09:00:00.25Z"})[0]["at"] == "2026-03-02T10:00:00.250000"


def test_a_validation_answers_only_the_phase_that_it_names():
    reference_data = [ETF | {"rfe": True, "specialists": ["LP"]}, *REFERENCE_DATA[1:]]
    opening = [QUOTE | {"rfe": "on"}, ORDER | {"price": "101"}]
    events = run(*opening, reference_data=reference_data)
    (phase_id,) = [event["phase_id"] for event in events if event["event"] == "rfe_opened"]
    assert "staged" in [event["event"] for event in events]
    answers = [QUOTE | {"rfe": "validate", "phase_id": named} for named in (phase_id + 1, phase_id)]
    wrong, *right = run(*opening, *answers, reference_data=reference_data)[len(events) :]
    assert wrong["reason"] == "rfe_not_validated"
    assert {event["event"] for event in right} == {"quote_accepted", "rfe_closed", "trade"}


def test_a_fixed_leverage_certificate_tells_its_intraday_reference_price():
    fixed = ETF | {
        "segment": "certificates",
        "macro_class": "FIXLEV",
        "specialists": ["LP"],
        "close": "20:00",
    }
    later = {"at": "2026-03-02T18:00:00", "op": "clock"}
    last = run(QUOTE | {"ask": "102"}, later, reference_data=[fixed, *REFERENCE_DATA[1:]])[-1]
    assert (last["event"], last["at"], last["price"]) == (
        "intraday_reference_price",
        "2026-03-02T17:30:00",
        "100.5",
    )


def test_an_unknown_field_is_ignored_with_one_warning():
    lines = [
        *REFERENCE_DATA,
        ETF | {"isin": "B", "note": {}},
        ORDER | {"tiff": "ioc"},
        CANCEL,
        ORDER | {"tiff": 1},
    ]
    warnings = []
    events = list(replay(map(json.dumps, lines), warn=warnings.append))
    assert events == run(ETF | {"isin": "B"}, ORDER, CANCEL, ORDER)
    assert warnings[0].startswith('line 4: ignored: "note" is not a field')
    assert warnings[1:] == ['line 5: ignored: "tiff" is not a field of this op; did you mean "tif"?']


def test_an_etp_may_keep_hours_that_the_guide_does_not_offer():
    reference_data = [ETF | {"open": "7:30", "close": "16:00"}, *REFERENCE_DATA[1:]]
    tick = {"at": "2026-03-02T07:00", "op": "set_tick", "isin": "ETF", "tick": "1"}
    orders = [ORDER | {"at": f"2026-03-02T{time}"} for time in ("07:19", "07:20", "07:30", "16:00")]
    events = run(tick, *orders, reference_data=reference_data)
    assert events[0]["event"] == "action"
    outcomes = [event.get("reason") for event in events if "id" in event]
    assert outcomes == ["market_closed", "pre_trading", None, "expired", "market_closed"]


def test_an_auction_share_may_have_a_class_and_any_threshold():
    order = ORDER | {"at": "2026-03-06T10:00", "isin": "S", "qty": 5, "tif": "auction"}
    later = {"at": "2026-03-06T12:00", "op": "clock"}
    share = SHARE | {"gate": 2, "threshold_pct": "0.5"}
    assert outcome(share, order, order | {"id": "b", "side": "sell"}, later) == "threshold"


def test_a_bonds_orders_expire_at_its_last_close():
    bond = ETF | {"segment": "bonds", "macro_class": "IGB", "maturity": "2026-03-06"}
    lines = [ORDER | {"tif": "gtd", "expire": "2026-03-20"}, ORDER | {"at": "2026-03-04T10:00:00"}]
    events = run(*lines, reference_data=[bond, *REFERENCE_DATA[1:]])
    reasons = [(event["at"], event["reason"]) for event in events if "reason" in event]
    assert reasons == [("2026-03-03T17:30:00", "expired"), ("2026-03-04T10:00:00", "market_closed")]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"op": "clock",', "bad JSON"),
        ("[1]", "it is not a JSON object"),
        ('{"op": "clock", "op": "clock"}', "op: it is given twice"),
        ('{"qty": 1e999999999}', '"1e999999999" is out of range'),
        pytest.param("[" * 60_000, "it is nested too deeply", id="deep"),
        pytest.param("0" * 65_537, "it has more than 65536 characters", id="long"),
        ({"at": AT}, "op: it is missing"),
        (ORDER | {"op": "oder"}, 'op: "oder" is not a known word; did you mean "order"?'),
        (ORDER | {"op": ["order"]}, "op: a list is not a known word"),
        ({"at": AT, "op": "delist", "lastday": AT}, 'is not a field of this op; did you mean "last_day"?'),
        (ORDER | {"side": None}, "side: it is missing"),
        (ORDER | {"side": "long"}, 'side: "long" is not a known word; choose from buy, sell'),
        (ORDER | {"qty": 1.5}, "qty: 1.5 is not a whole number"),
        (ORDER | {"qty": "1.000"}, 'qty: "1.000" is not a whole number'),
        (ORDER | {"qty": True}, "qty: true is not a whole number"),
        (ORDER | {"price": "99,5"}, 'price: "99,5" is not a decimal'),
        (ORDER | {"price": "NaN"}, 'price: "NaN" is not a decimal'),
        (ORDER | {"price": float("inf")}, "price: Infinity is not a decimal"),
        (ORDER | {"id": 7}, "id: 7 is not text"),
        (ORDER | {"id": "x" * 21}, "has 21 characters"),
        (ORDER | {"algo": "false"}, 'algo: "false" is not a yes or a no'),
        (ORDER | {"client_code": -1}, "client_code: -1 is out of range"),
        (ORDER | {"tif": "gtd", "expire": "03/04/2026"}, 'expire: "03/04/2026" is not a date'),
        (ORDER | {"tif": "gtt", "expire": "25:00"}, 'expire: "25:00" is not a time of day'),
        (ORDER | {"at": "2026-03-02"}, 'at: "2026-03-02" is not a date and time'),
        (ORDER | {"at": "9999-03-02T10:00:00"}, "is out of range"),
        (ORDER | {"at": "2026-03-02T09:59:59.999"}, f"is earlier than {AT} on line 4"),
        (MODIFY | {"qty": 3, "open_qty": 3}, "it has both qty and open_qty"),
        (ETF | {"isin": "LATE"}, "reference data follows a command"),
    ],
)
def test_an_unreadable_line_is_named_with_its_cause(line, cause):
    with pytest.raises(ScriptError, match=r"^line 5: ") as raised:
        run(ORDER, line)
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (ETF, 'isin: "ETF" is already defined'),
        (REFERENCE_DATA[2], 'member: "LP" is already defined'),
        (REFERENCE_DATA[1] | {"member": "B", "preferred_lp": "A\nB"}, 'preferred_lp: "A?B" is not a member'),
        (ETF | {"isin": "B", "specialists": ["OFP"]}, 'specialists: "OFP" is an order_flow_provider'),
        (ETF | {"isin": "B", "specialists": "LP"}, 'specialists: "LP" is not a list of texts'),
        (ETF | {"isin": "B", "open": "noon"}, 'open: "noon" is not a time of day'),
        (ETF | {"isin": "B", "open": "18:00"}, "open: 18:00 is out of range"),
        (ETF | {"isin": "B", "macro_class": "MIB", "open": "10:00"}, "it is always 09:00"),
        (SHARE | {"threshold_pct": "0"}, "threshold_pct: 0 is out of range"),
        (ETF | {"isin": "B", "segment": "rfq"}, "is not a class of rfq"),
    ],
)
def test_wrong_reference_data_is_named_with_its_cause(line, cause):
    with pytest.raises(ScriptError, match=r"^line 4: ") as raised:
        run(line, ORDER)
    assert cause in str(raised.value)
