"""Each order's life, with the data of Regulation (EU) 2017/580."""

import json
import os
from collections import defaultdict
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from tests.model.generate import scenario
from tests.posttrade.books import report, texts
from tests.support.mistrade_scripts import trade
from tests.support.surveillance_scripts import (
    ISIN,
    bond,
    cancel,
    clock,
    line,
    order,
    quote,
    rfe_etp,
    rows_of,
    share,
    unquote,
)
from vorvel_hft.posttrade.order_fields import FIELDS
from vorvel_hft.posttrade.order_records import OrderRecord
from vorvel_hft.reports.scripts import report_data_of_script

ROOT = Path(__file__).parents[2]
SCRIPTS = [*(ROOT / "examples").glob("*.jsonl"), *(ROOT / "tests" / "scenarios").glob("*.jsonl")]
SCRIPTS = sorted(path for path in SCRIPTS if ".expected" not in path.name)
SEEDS = int(os.environ.get("VORVEL_RECORD_SEEDS", "2"))


def modify(at, **terms):
    return line("modify", at, member="A", isin=ISIN, id="1", **terms)


def test_an_order_is_followed_from_entry_to_end_with_its_priority():
    lines = (
        bond(),
        order("10:00:00", "1", qty=100, price="99", client_code=7, algo=True),
        modify("10:01:00", qty=80),
        modify("10:02:00", price="99.5"),
        order("10:03:00", "x", "sell", 30, None, member="B"),
        cancel("10:04:00", "1"),
        line("cancel_trade", "10:05:00", trade_id=1),
    )
    found = report("orders", *lines, member="A", settings={"mics": {"bonds": "TEST"}})
    assert texts(found, "event price initial_qty remaining_qty trade_qty aggression trade_cancelled") == [
        "NEWO 99 100 100 - - -",
        "REME 99 80 80 - - -",
        "REME 99.5 80 80 - - -",
        "PARF 99.5 80 50 30 PASV True",
        "CAME 99.5 80 0 - - -",
    ]
    assert [row["priority_time"][11:16] for row in found] == ["09:00"] * 2 + ["09:02"] * 3
    assert found[0]["time"] == "2026-03-02T09:00:00.000000000Z"
    columns = "ref side capacity client_code algo dea validity valid_until mic price_notation qty_notation"
    assert set(texts(found, columns)) == {"1 BUYI AOTC 7 True False DAVY 2026-03-02 TEST PERC NOML"}


def test_an_order_of_an_earlier_day_keeps_its_terms():
    lines = (
        share(),
        order("10:00:00", "1", qty=100, price="10", tif="gtd", expire="2026-03-04", client_code=7),
        order("11:00:00", "x", "sell", 10, "10", member="B"),
        order("2026-03-04T10:00:00", "x", "sell", 30, "10", member="B"),
        clock("2026-03-04T18:00:00"),
    )
    found = report("orders", *lines, member="A", first_day=date(2026, 3, 4))
    assert texts(found, "event received initial_qty remaining_qty validity valid_until client_code") == [
        "PARF 2026-03-02 100 60 GTDV 2026-03-04 7",
        "EXPI 2026-03-02 100 0 GTDV 2026-03-04 7",
    ]


def test_a_refused_command_is_recorded_with_what_it_said():
    lines = (
        share(),
        order("10:00:00", "1", price="99"),
        order("10:00:00", "2", isin="NONE"),
        cancel("10:00:05", "3"),
        quote("10:00:09", "10", "99"),
    )
    assert texts(report("orders", *lines), "event isin ref side price initial_qty reason") == [
        f"REMO {ISIN} 1 BUYI 99 10 new_order: price_limit",
        "REMO - 2 BUYI 9 10 new_order: unknown_instrument",
        f"REMO {ISIN} 3 - - - cancel: unknown_order",
        f"REMO {ISIN} quote BUYI 10 100 quote: price_limit",
        f"REMO {ISIN} quote SELL 99 100 quote: price_limit",
    ]


def test_each_side_of_a_quote_has_a_life_of_its_own():
    lines = share(), quote("10:00:00"), quote("10:01:00", ask="10.1", bid_qty=50), unquote("10:02:00")
    found = report("orders", *lines)
    assert texts(found, "order_id event side price remaining_qty status") == [
        "1 NEWO BUYI 9.9 100 FIRM",
        "2 NEWO SELL 10 100 FIRM",
        "2 CAME SELL 10 0 -",
        "1 REME BUYI 9.9 50 FIRM",
        "3 NEWO SELL 10.1 100 FIRM",
        "1 CAME BUYI 9.9 0 -",
        "3 CAME SELL 10.1 0 -",
    ]
    assert set(texts(found, "capacity liquidity_provision order_type slot")) == {"DEAL True quote 0"}


def test_a_staged_order_is_not_displayed_and_a_flagged_quote_is_indicative():
    lines = (
        rfe_etp("voluntary"),
        quote("10:00:00", ask=None, rfe="on"),
        order("10:01:00", "1", "sell", price="9.9"),
    )
    assert texts(report("orders", *lines, clock("10:02:00")), "member event reason status displayed_qty") == [
        "LP NEWO - INDI 100",
        "A NEWO - ACTI 10",
        "A CHMO staged INAC 0",
        "LP CAMO rfe_timeout - 0",
        "A CHMO released ACTI 10",
    ]


def test_a_requester_is_not_shown_the_answers_as_its_orders():
    with closing(report_data_of_script((ROOT / "examples" / "rfq.jsonl").read_text().splitlines())) as data:
        found = {member: rows_of(data, "orders", member=member) for member in ("BANK", "LP2", "LP3")}
    assert {member: texts(rows, "ref event price initial_qty") for member, rows in found.items()} == {
        "BANK": ["r1 RFQS - 5000000", "r1 REMO - -", "r1 FILL - 5000000"],
        "LP2": ["b1 RFQR 100.11 5000000", "b1 CAMO 100.11 5000000"],
        "LP3": [],
    }


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_the_records_of_a_written_script_hold_together(script):
    check_records(script.read_text().splitlines())


@pytest.mark.parametrize("kind", ["bonds", "equities", "rfe"])
@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_records_of_a_generated_script_hold_together(seed, kind):
    check_records(scenario(seed, kind))


def check_records(lines):
    """Each life begins once and nothing follows its end, and the fills are the trades."""
    with closing(report_data_of_script(lines)) as data:
        daily = rows_of(data, "statistics")
        found, settled = rows_of(data, "orders"), rows_of(data, "settlement")
    lives = defaultdict(list)
    for row in found:
        lives[row["order_id"], row["side"]].append(row)
    for rows in (rows for (id, _), rows in lives.items() if id):
        assert [row["event"] in ("NEWO", "RFQS", "RFQR") for row in rows] == [True] + [False] * (
            len(rows) - 1
        )
        assert all(row["remaining_qty"] for row in rows[:-1])
    assert 2 * sum(row["qty"] for row in daily) == sum(row["qty"] for row in settled)
    fills = [row for row in found if row["trade_cancelled"] is False]
    assert sorted(texts(fills, "trade_id member trade_qty")) == sorted(texts(settled, "trade_id member qty"))


def test_a_members_reports_have_nothing_of_the_other_sides_order():
    lines = bond(settlement_segment="domestic_ccp"), *trade("10:00:00", "100", seller="GOLD", client_code=7)
    for name in ("orders", "settlement", "aggregates"):
        text = json.dumps(report(name, *lines, member="A"), default=str)
        assert ('"A"' in text, "GOLD" in text, "sold" in text) == (True, False, False)


def test_the_list_of_fields_is_whole_and_names_real_columns():
    assert [field.number for field in FIELDS] == [*range(1, 52)]
    assert {field.column for field in FIELDS} - {None} <= set(OrderRecord._fields)
    assert all(field.note for field in FIELDS if field.held != "yes" or not field.column)
    assert texts(report("phases", share(), clock("08:00:00"), clock("18:00:00")), "phase") == [
        "pre_trading",
        "continuous",
        "closed",
    ]
