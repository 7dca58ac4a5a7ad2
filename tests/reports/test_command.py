"""`vorvel report`: its selections, its formats and its errors."""

import csv
import io
import json
import subprocess
import sys
import tarfile
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from tests.support.surveillance_scripts import ISIN, MEMBERS, clock, order, quote, share, text_of, unquote
from vorvel_hft.cli.report import report
from vorvel_hft.errors import UserError
from vorvel_hft.reports import formats
from vorvel_hft.reports.frame import Report, reports

ROOT = Path(__file__).parents[2]
NASTY = ["=1+1", "+x", "-x", "@x", " =x", "'x", "a\x1b[2J\nb", "<r><t>x</t></r>", "http://x.example", "007"]


@pytest.fixture
def script(tmp_path):
    members = [{"op": "member", "member": code, "role": "order_flow_provider"} for code in NASTY]
    orders = [order("10:00:00", "1", member=code) for code in (*NASTY, "A")]
    lines = share(), quote("09:00:00"), *orders, unquote("13:15:00"), clock("2026-03-03T18:00:00")
    (path := tmp_path / "day.jsonl").write_text(text_of(*members, *lines))
    return str(path)


@pytest.fixture
def run(script, capfdbinary):
    def printed(*words):
        report([*words, "--scenario", script])
        return capfdbinary.readouterr().out

    return printed


def test_json_is_a_list_of_rows_with_numbers_as_numbers(script):
    command = [
        sys.executable,
        "-m",
        "vorvel_hft",
        "report",
        "obligations",
        "--scenario",
        script,
        "--format",
        "json",
    ]
    done = subprocess.run(command, capture_output=True, check=True, cwd=ROOT)
    keys = "date", "member", "isin", "presence_pct", "met"
    assert [[row[key] for key in keys] for row in json.loads(done.stdout)] == [
        ["2026-03-02", "LP", ISIN, 50, True],
        ["2026-03-03", "LP", ISIN, 0, False],
    ]
    assert not done.stderr


def test_rows_are_selected_by_member_day_and_instrument(run):
    def days(*words):
        return [row["date"] for row in json.loads(run("obligations", "--format", "json", *words))]

    assert days("--from", "2026-03-03") == days("--date", "2026-03-03", "--isin", ISIN) == ["2026-03-03"]
    assert days("--to", "2026-03-02", "--member", "LP") == ["2026-03-02"]
    assert days("--member", "A") == []


@pytest.mark.parametrize("name", reports())
def test_a_report_for_one_member_names_no_other_and_is_in_the_manual(run, name):
    found = json.loads(run(name, "--format", "json", "--member", "B"))
    assert reports()[name].is_public or {row["member"] for row in found} <= {"B"}
    assert any(f"`{name}`" in page.read_text() for page in (ROOT / "docs").glob("*.md"))


def test_text_stays_text_in_every_format(run):
    members = [row["member"] for row in json.loads(run("otr", "--format", "json"))]
    assert set(NASTY) < set(members)
    spelt = [code.replace("\x1b", r"\x1b").replace("\n", r"\n") for code in members]
    cells = [row["member"] for row in csv.DictReader(io.StringIO(run("otr", "--format", "csv").decode()))]
    assert [cell.removeprefix("'") for cell in cells] == spelt
    assert not any(cell.lstrip()[0] in "=+-@" for cell in cells)
    sheet = openpyxl.load_workbook(io.BytesIO(run("otr", "--format", "xlsx"))).active
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["B"][1:]] == [
        (code, "s", None) for code in spelt
    ]
    assert [cell.value for cell in sheet[2]][:7:3] == [datetime(2026, 3, 2), 1, False]
    table = run("otr").decode()
    assert (len(table.splitlines()), "\x1b" in table) == (1 + len(members), False)


def test_a_workbook_rounds_no_id_and_drops_no_row(monkeypatch):
    made, file = Report("ids", "", ("id", "price"), lambda *_: [], is_public=True), io.BytesIO()
    formats.write_xlsx(made, iter([(2**62 + 1, Decimal("-99.5"))]), file)
    assert [cell.value for cell in openpyxl.load_workbook(file).active[2]] == [str(2**62 + 1), -99.5]
    monkeypatch.setattr(formats, "SHEET_ROWS_MAX", 1)
    with pytest.raises(UserError, match="--format csv"):
        formats.write_xlsx(made, iter([(1, 1)] * 2), file)


def test_an_output_file_takes_the_format_of_its_name(run, tmp_path):
    assert run("otr", "--output", str(tmp_path / "otr.csv")) == b""
    assert (tmp_path / "otr.csv").read_bytes() == run("otr", "--format", "csv")
    with pytest.raises(UserError, match=r"none/otr\.csv: No such file"):
        run("otr", "--output", str(tmp_path / "none" / "otr.csv"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("obligation", 'did you mean "obligations"'),
        ("otr --member LP3", 'no member "LP3"'),
        ("otr --isin XS1", 'no instrument "XS1"'),
        ("otr missing.toml", "no such file or folder"),
    ],
)
def test_an_unknown_name_is_an_error_and_not_an_empty_report(run, words, cause):
    with pytest.raises(UserError, match=cause):
        run(*words.split())


@pytest.mark.parametrize(
    "words", ["--date 2026-02-30", "--from 2026-03-03 --to 2026-03-02", "--format pdf", "--to 9999-12-31"]
)
def test_a_bad_option_is_refused(run, words):
    with pytest.raises(SystemExit, match="2"):
        run("otr", *words.split())


@pytest.mark.parametrize("name", sorted(reports().keys() - {"order-fields"}))
def test_a_script_with_no_command_has_no_rows(run, script, name):
    Path(script).write_text(text_of(share()))
    assert json.loads(run(name, "--format", "json")) == []


def test_a_line_that_cannot_be_read_gives_no_report(run, script):
    Path(script).write_text(text_of(share(), quote("09:00:00")) + "{")
    with pytest.raises(UserError, match=f"line {len(MEMBERS) + 3}"):
        run("otr")


def test_a_folder_of_the_first_format_is_reported_on(tmp_path, capfd):
    with tarfile.open(ROOT / "tests" / "formats" / "version-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    data_dir = next(tmp_path.rglob("registry.json")).parent
    report(["otr", str(data_dir), "--format", "json"])
    assert sum(row["trades"] for row in json.loads(capfd.readouterr().out)) > 0
    with pytest.raises(UserError, match="no venue has run"):
        report(["otr", str(data_dir / "shard-0")])
