"""A real venue: a mistrade across a change of shards, and every report from its data folder."""

import io
import json
import shutil
from datetime import datetime

import openpyxl
import pytest

from tests.support.operator import Operator
from tests.support.shorthand import buy, sell
from tests.support.small_venue import BOND, MEMBERS, write_config
from vorvel_hft.cli.admin import admin
from vorvel_hft.cli.report import report
from vorvel_hft.errors import UserError
from vorvel_hft.reports.formats import WRITERS
from vorvel_hft.reports.frame import reports
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.messages import Capacity, Validity


def configured(folder, shards, minute):
    return write_config(
        folder,
        shards=shards,
        idle="block",
        members=[one | {"gold": one["member"] == "BROKER1"} for one in MEMBERS],
        venue={"clock_start": datetime(2026, 3, 2, 10, minute)},
        supervision={},
        posttrade={"self_trade_filter": ["BROKER2"]},
    )


@pytest.mark.system
def test_a_trade_made_before_a_change_of_shards_is_assessed_cancelled_and_reported(folder, capfdbinary):
    def printed(*words):
        report([*words, str(folder / "data")])
        return capfdbinary.readouterr().out

    def mistrade(*words):
        assert admin(["--config", str(folder / "data"), "mistrade", *map(str, words), "--why", "a test"]) == 0
        return capfdbinary.readouterr().out.decode()

    with launch(configured(folder, 2, 0)) as venue, Operator(venue) as operator:
        operator.says(
            buy("a", 1000, "100", instrument=1), sell("b", 1000, "100", instrument=1), session="BROKER2"
        )
        for ref, price in ("c", "100.4"), ("d", "100.41"):
            operator.says(sell(ref, 1000, price, instrument=1), session="MAKER1")
            operator.says(buy(ref, 1000, price, instrument=1, capacity=Capacity.OWN_ACCOUNT))
        operator.says(buy("e", 1000, "200", instrument=1, validity=Validity.IOC))
        far, near, _ = [row["trade_id"] for row in operator.show("show_trades", isin=BOND)]
    with launch(configured(folder, 1, 10)):
        working = mistrade("--trade-ids", near, far, "--kind", "unilateral", "--member", "BROKER1")
        assert (
            working.count("theoretical price 100: b)")
            == working.count("threshold 0.4%: 0.4% from the gold")
            == 2
        )
    with launch(configured(folder, 3, 20)):
        assert f"Cancelled trades: {far}\n" in mistrade("--request", 1, "--decision", "cancel")

    before = {name: json.loads(printed(name, "--format", "json")) for name in reports()}
    assert [row["trade_id"] for row in before["settlement"]] == [near] * 2
    assert [row["member"] for row in before["settlement-filtered"]] == ["BROKER2"] * 2
    assert [row["verdict"] for row in before["mistrades"]] == ["within_threshold", "cancel"]
    assert [row["price"] for row in before["orders"] if row["event"] == "REMO"] == [200]
    shutil.rmtree(folder / "data" / "supervision")
    for name in ("settlement", "aggregates", "mistrades", "orders", "statistics", "providers", "agreements"):
        outputs = {format: printed(name, "--format", format) for format in WRITERS}
        assert json.loads(outputs["json"]) == before[name] != []
        sheet = openpyxl.load_workbook(io.BytesIO(outputs["xlsx"])).active
        assert (
            sheet.max_row
            == outputs["csv"].count(b"\n")
            == outputs["table"].count(b"\n")
            == len(before[name]) + 1
        )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("self_trade_filters = []", 'did you mean "self_trade_filter"'),
        ('mics = { bonds = "x" }', "four capitals or digits"),
        ('distributions = [{ isin = "X", organizer = "A", distributors = ["A"] }]', "A is the organizer"),
        (
            'distributions = [{ isin = "X", organizer = "A", distributors = ["B"], fee_pct = nan }]',
            "out of range",
        ),
        ('programmes = [{ isin = "X", member = "A" }]', r"programmes\[0\].client_code: missing"),
    ],
)
def test_a_fault_in_the_settings_names_its_key(tmp_path, table, cause):
    (path := tmp_path / "venue.toml").write_text(f"[posttrade]\n{table}\n")
    with pytest.raises(UserError, match=cause):
        report(["settlement", str(path)])
