"""The operator's lines in a scenario."""

import json
from pathlib import Path

import pytest

from tests.support.guide_editions import NEXT_GUIDE
from vorvel_hft.operations import actions
from vorvel_hft.scenario import ScriptError, replay
from vorvel_hft.scenario.fields import make_record

ROOT = Path(__file__).parents[2]
BOND = {
    "isin": "B",
    "segment": "bonds",
    "macro_class": "IGB",
    "reference_price": "100",
    "maturity": "2030-06-01",
}
DEFINITIONS = [{"op": "member", "member": "BANK", "role": "order_flow_provider"}, {"op": "instrument"} | BOND]


def run(*commands, folder=Path()):
    lines = [*DEFINITIONS, *({"at": "2026-03-02T10:00:00"} | command for command in commands)]
    return list(replay(map(json.dumps, lines), check=True, folder=folder))


def names(events):
    return [event["event"] for event in events]


def order(member="BANK", isin="B", **more):
    return {
        "op": "order",
        "member": member,
        "isin": isin,
        "id": "a",
        "side": "buy",
        "qty": 1,
        "price": "100",
    } | more


def test_the_example_is_on_its_page_with_its_events():
    script = (ROOT / "examples" / "operator.jsonl").read_text("utf-8")
    page = (ROOT / "docs" / "scenarios.md").read_text("utf-8")
    assert script in page
    assert "\n".join(map(json.dumps, replay(script.splitlines(), check=True))) in page


@pytest.mark.parametrize("op", [*actions.ACTIONS, *actions.QUERIES])
def test_every_op_can_be_read_and_is_in_the_manual(op):
    with pytest.raises(ValueError, match="not a field of this op"):
        make_record((actions.ACTIONS | actions.QUERIES)[op], {"nonsense": 1})
    assert f"`{op}`" in (ROOT / "docs" / "scenarios.md").read_text("utf-8")


def test_a_member_and_an_instrument_that_join_can_trade():
    events = run(
        order("NEW", "C"),
        {
            "op": "add_member",
            "member": "NEW",
            "role": "order_flow_provider",
            "who": "desk-1",
            "why": "joined",
        },
        {"op": "admit", "instruments": [BOND | {"isin": "C", "currency": "USD"}]},
        order("NEW", "C"),
        order("BANK", "C", side="sell"),
        {"op": "show_history", "limit": 3},
    )
    assert names(events) == [
        "rejected",
        "action",
        "action",
        "notice",
        "accepted",
        "accepted",
        "trade",
        "answer",
    ]
    assert (events[6]["buyer"], events[7]["answer"][2]["why"]) == ("NEW", "joined")


def test_a_load_takes_rows_inline_and_a_dry_run_changes_nothing():
    edit = {"instruments": [BOND | {"lot": 10}]}
    events = run({"op": "dry_run"} | edit, order(), {"op": "load"} | edit, order(id="b"), {"op": "load"})
    assert names(events) == ["answer", "accepted", "action", "notice", "rejected", "action_refused"]


def test_files_are_found_beside_the_script(tmp_path):
    (tmp_path / "guide.toml").write_text(NEXT_GUIDE, "utf-8")
    rows = "isin;segment;macro_class;reference_price;maturity\nIT0009000016;bonds;IGB;99,5;31/12/2030\n"
    (tmp_path / "new.csv").write_text(rows, "utf-8")
    ops = [{"op": "load_guide", "file": "guide.toml"}, {"op": "admit", "file": "new.csv"}]
    events = run(
        *ops, {"op": "load", "file": "new.csv"}, {"op": "params", "isin": "IT0009000016"}, folder=tmp_path
    )
    assert [event["isin"] for event in events if event["event"] == "notice"] == [None, "IT0009000016"]
    assert events[-1]["static_price"] == "99.5"


def test_a_query_for_something_unknown_is_an_event():
    assert names(run({"op": "show_orders", "member": "X"}, {"op": "status"})) == ["query_refused", "answer"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ({"op": "suspend", "isn": "B"}, 'did you mean "isin"'),
        ({"op": "cancel_trade"}, "trade_id: it is missing"),
        ({"op": "kill", "member": "BANK", "why": ""}, "why"),
        ({"op": "admit", "instruments": [BOND | {"lot": 0}]}, "instruments: lot"),
        ({"op": "admit", "file": "missing.csv"}, "file: "),
        ({"op": "load_guide", "file": "missing.toml"}, "No such file"),
        ({"op": "load_guide", "file": "a", "text": "b"}, "keep one"),
    ],
)
def test_a_line_that_cannot_be_read_stops_the_run(line, cause):
    with pytest.raises(ScriptError, match=f"line 3: .*{cause}"):
        run(line)
