"""Each of these reports from the command line, in every format."""

import csv
import io
import json

import openpyxl
import pytest

from tests.support.mistrade_scripts import ask, trade
from tests.support.surveillance_scripts import ISIN, bond, clock, order, quote, text_of
from vorvel_hft.cli.report import report
from vorvel_hft.reports.kinds import publications, records, settlement

FORMULA = "=1+1"
AUCTIONED = {"op": "instrument", "isin": "X", "segment": "auction", "reference_price": "10"}
SCRIPT = text_of(
    bond(name=FORMULA, esg_class=FORMULA, coupon_pct="4", specialists=["LP"]),
    AUCTIONED | {"shares_outstanding": 1000},
    quote("10:00:00", "99", "101", 1000, 1000),
    order("10:00:01", FORMULA, qty=1000, price="101"),
    *trade("10:01:00", "100", seller="A"),
    *trade("10:02:00", "100"),
    ask("10:03:00", [3], "joint", decision="cancel"),
    clock("18:00:00"),
)
SETTINGS = f"""[posttrade]
self_trade_filter = ["A"]
distributions = [{{ isin = "{ISIN}", organizer = "LP", distributors = ["A"], fee_pct = 0.5 }}]
"""


@pytest.mark.parametrize(
    "one", [*settlement.REPORTS, *records.REPORTS, *publications.REPORTS], ids=lambda r: r.name
)
def test_every_format_has_the_same_rows_and_no_formula(one, tmp_path, capfdbinary):
    (script := tmp_path / "day.jsonl").write_text(SCRIPT)
    (config := tmp_path / "venue.toml").write_text(SETTINGS)

    def printed(format):
        report([one.name, str(config), "--scenario", str(script), "--format", format])
        return capfdbinary.readouterr().out

    rows, cells = json.loads(printed("json")), list(csv.reader(io.StringIO(printed("csv").decode())))
    sheet = openpyxl.load_workbook(io.BytesIO(printed("xlsx"))).active
    assert list(rows[0]) == cells[0] == list(one.columns)
    assert len(rows) + 1 == len(cells) == sheet.max_row == printed("table").count(b"\n")
    assert not any(cell.startswith("=") for row in cells for cell in row)
    assert not any(cell.data_type == "f" for row in sheet for cell in row)
