"""A configuration whose reference data is in files, and vorvel check."""

import json
import subprocess
import sys
import time
from contextlib import redirect_stdout
from datetime import date

import msgspec
import pytest

from tests.support.data_files import bonds, isin
from tests.support.simulated_admin import Venue
from tests.support.small_venue import BOND, INSTRUMENTS, SHARE, write_config
from tests.support.stored_formats import unpack
from vorvel_hft.cli.check import check
from vorvel_hft.cli.doctor import doctor
from vorvel_hft.cli.journal import journal
from vorvel_hft.cli.main import main
from vorvel_hft.errors import UserError
from vorvel_hft.operations import preflight
from vorvel_hft.venue.config.admin_inputs import files_of
from vorvel_hft.venue.config.load import load_config, venue_day
from vorvel_hft.venue.config.reconcile import reconcile

FILES = {
    "members": "Aderente;Ruolo\nLP9;LP\n",
    "instruments": bonds(currency="USD", reference_price="99,5"),
    "agreements": f"member;isin;segment;role;kind;start\nLP9;{isin(1)};bonds;Market Maker;MiFID 2;2/3/2026\n",
    "rates": "Valuta;Data;Cambio\nUSD;27/02/2026;1,08\nUSD;02/03/2026;2\n",
    "holidays": "Data\n03/03/2026\n",
}


def configuration(folder, options=None, **files):
    for kind, text in (FILES | files).items():
        (folder / f"{kind}.csv").write_text(text)
    return write_config(
        folder,
        reference={kind: f"{kind}.csv" for kind in FILES} | (options or {}),
        capacity={"orders_max": 10**5},
    )


def refusal(path):
    with pytest.raises(UserError) as caught:
        load_config(path)
    return str(caught.value).replace(f"{path.parent}/", "")


def printed_json(capsys, path, day=None):
    check(path, day, "json", {})
    return json.loads(capsys.readouterr().out)


def test_files_and_tables_make_one_set_of_data(folder):
    config = load_config(configuration(folder))
    assert config.instruments == config.reference.instruments
    assert [len(config.members), len(config.instruments)] == [5, 6]
    assert config.market.closed_days == (date(2026, 3, 3),)


def test_several_files_of_a_kind_each_take_their_own_options(folder):
    (folder / "more.csv").write_text(bonds(isin=isin(2), lot="1.000"))
    files = ["instruments.csv", {"path": "more.csv", "decimal_mark": "point"}]
    path = configuration(
        folder, {"instruments": files, "decimal_mark": "comma"}, instruments=bonds(lot="1.000")
    )
    assert [one.lot for one in load_config(path).instruments[-2:]] == [1000, 1]


def test_the_faults_of_all_files_come_at_once(folder):
    path = configuration(
        folder,
        instruments=bonds(isin=[isin(1), BOND], currency=["CHF", ""], specialists=["MAKR1", ""]),
        agreements="member,isin,segment,role,kind\n"
        f"LP9,{SHARE},equities,mm,bid only\nLP9,{SHARE},bonds,mm,mifid\n",
    )
    expected = [
        "5 errors in the reference data:",
        'instruments.csv, row 2, specialists: "MAKR1" is not a member; did you mean "MAKER1"?',
        "instruments.csv, row 2, currency: CHF has no exchange rate dated 2026-02-27 or earlier",
        f'instruments.csv, row 3, isin: "{BOND} in bonds" is already that of venue.toml: instruments[0]',
        "agreements.csv, row 2, kind: on a share the obligations are two-sided (Book 2, art. 6)",
        f'agreements.csv, row 3, isin: "{SHARE}" is not an instrument of bonds',
    ]
    assert [
        line[: len(start)] for line, start in zip(refusal(path).split("\n"), expected, strict=True)
    ] == expected


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"members": "member;role\nLP9;maker\n"}, "members.csv, row 2, role: "),
        ({"members": FILES["rates"]}, "members.csv: its columns are those of rates, not members"),
        ({"holidays": FILES["rates"]}, "holidays.csv: its columns are those of rates, not holidays"),
        ({"instruments": bonds(lot="0")}, "instruments.csv, row 2, lot: "),
        ({"rates": "currency;day;units_per_euro\nUSD;27/02/2026;0\n"}, "rates.csv, row 2, units_per_euro: "),
    ],
)
def test_a_fault_is_not_blamed_on_the_rows_that_refer_to_it(folder, files, expected):
    message = refusal(configuration(folder, **files))
    assert message.startswith(expected)
    assert "\n" not in message


def test_check_digits_are_checked_in_toml_too(folder):
    path = write_config(folder, instruments=[INSTRUMENTS[0] | {"isin": BOND[:-1] + "0"}])
    assert refusal(path).startswith('venue.toml: instruments[0].isin: "IT000VRVB010" fails its check digit')


def test_check_gives_the_days_tick_band_and_sizes_at_the_previous_days_rate(folder, capsys):
    path = configuration(folder)
    monday = printed_json(capsys, path)
    bond = monday["instruments"][-1]
    keys = ["status", "tick", "low", "high", "max_qty", "max_value", "market_makers"]
    assert [bond[key] for key in keys] == [
        "open",
        "0.001",
        "92.535",
        "106.465",
        54 * 10**6,
        10_800_000,
        ["LP9"],
    ]
    assert monday["members"][-1]["rate"] == 25
    assert "argon2" not in str(monday)
    bond = printed_json(capsys, path, "03/03/2026")["instruments"][-1]
    assert (bond["status"], bond["max_qty"]) == ("closed", 100 * 10**6)
    assert printed_json(capsys, path, "2040-05-31")["instruments"][-1]["status"] == "delisted"


@pytest.mark.parametrize("kind", FILES)
def test_check_tells_a_files_kind_from_its_header(folder, capsys, kind):
    (path := folder / "export.txt").write_text(FILES[kind])
    assert list(printed_json(capsys, path)) == ["date", kind]


def test_check_notes_what_it_passed_over_or_could_not_work_out(folder, capsys):
    columns = {
        "currency": "USD",
        "macro_class": "BBS",
        "specialists": "A",
        "market_makers": "B",
        "AdminService": "x",
    }
    (path := folder / "bonds.csv").write_text(bonds(**columns))
    check(path, None, "json", {})
    out, err = capsys.readouterr()
    assert json.loads(out)["instruments"][0]["max_qty"] is None
    for note in (
        'not read: "AdminService"',
        "closed to market makers (Book 2, art. 3)",
        "USD need an exchange rate",
    ):
        assert note in err


@pytest.mark.parametrize("format", ["table", "json"])
def test_a_users_text_cannot_steer_the_terminal(folder, capsys, format):
    (path := folder / "bonds.csv").write_text(
        bonds(**{"name": "\x1b[2J\x9b\u202e😀", "\x1b[31m": "x"}), "utf-8"
    )
    check(path, None, format, {})
    assert "".join(capsys.readouterr()).replace("\n", "").isprintable()


def test_the_command_lists_faults_for_people_and_for_programs(folder):
    (folder / "bonds.csv").write_text(bonds(lot="\x1b"))
    command = [sys.executable, "-m", "vorvel_hft", "check", str(folder / "bonds.csv"), "--format", "json"]
    result = subprocess.run(command, capture_output=True, text=True)
    (error,) = json.loads(result.stdout)["errors"]
    assert (result.returncode, error["row"], error["column"]) == (1, 2, "lot")
    assert result.stderr.startswith(f'vorvel: {folder}/bonds.csv, row 2, lot: "\\x1b" is not a number')


@pytest.mark.parametrize(
    ("day", "format", "options", "expected"),
    [
        ("soon", "table", {}, "--date: "),
        ("9999-01-01", "table", {}, "--date: "),
        (None, "xml", {}, "--format: "),
        (None, "table", {"decimal_mark": ","}, "--decimal-mark: must be one of"),
        (None, "table", {"encoding": "rot13"}, "--encoding: "),
    ],
)
def test_a_wrong_option_is_named(folder, day, format, options, expected):
    with pytest.raises(UserError, match=f"^{expected}"):
        check(folder / "bonds.csv", day, format, options)


def test_check_foresees_a_shard_with_too_many_listings(folder, capsys):
    instruments = [one | {"specialists": [], "market_makers": ["MAKER1"]} for one in INSTRUMENTS[:2]]
    terms = {"capacity": {"listings_max": 1}, "instruments": instruments}
    assert printed_json(capsys, write_config(folder, shards=2, **terms))["capacity"]["listings_max"] == 1
    with pytest.raises(UserError, match=r"capacity\.listings_max: 1 is too few: .* needs 2"):
        check(write_config(folder, shards=1, **terms), None, "table", {})


def test_check_foresees_a_shard_with_too_many_auction_shares(folder, monkeypatch):
    monkeypatch.setattr(preflight, "AUCTION_SHARES_MAX", 1)
    share = {"segment": "auction", "reference_price": 10, "shares_outstanding": 10**6}
    instruments = [share | {"isin": isin(number)} for number in (1, 2, 3)]
    with pytest.raises(UserError, match=rf"instruments\[2\]: {isin(3)} is one too many"):
        check(write_config(folder, shards=2, instruments=instruments), None, "table", {})


@pytest.mark.parametrize(
    "command",
    [
        lambda folder: check(configuration(folder), None, "table", {}),
        lambda folder: doctor(None, "table"),
        lambda folder: unpack(folder, 2) or journal(["print", str(folder / "data")]),
    ],
    ids=["check", "doctor", "journal"],
)
def test_a_full_disk_under_the_output_is_one_line(folder, command):
    refused = pytest.raises(UserError, match="cannot write the output: No space")
    with open("/dev/full", "w") as full, redirect_stdout(full), refused:
        command(folder)


@pytest.mark.parametrize("words", ["--version", "--help", "run -h", "admin -h", "journal -h", "report -h"])
def test_the_version_and_the_help_on_a_full_disk_are_one_line(words, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["vorvel", *words.split()])
    monkeypatch.setattr("gc.freeze", lambda: None)
    with open("/dev/full", "w") as full, redirect_stdout(full), pytest.raises(SystemExit, match="1"):
        main()
    assert capsys.readouterr().err == "vorvel: cannot write the output: No space left on device\n"


@pytest.mark.parametrize(
    ("name", "text", "command"),
    [("guide.toml", "format = 1\napplies_from = 2027-01-04", "load-guide"), ("day.JSONL", "{}", "replay")],
)
def test_check_names_the_command_for_a_file_of_another_kind(folder, name, text, command):
    (folder / name).write_text(text)
    with pytest.raises(UserError, match=command):
        check(folder / name, None, "table", {})


def test_the_rates_must_serve_the_day_that_the_venues_clock_has_reached(folder):
    path = configuration(folder, rates="currency;day;units_per_euro\nUSD;2026-03-10;1\n")
    assert "no exchange rate dated 2026-02-27" in refusal(path)
    config = load_config(path, date(2026, 3, 11))
    (folder / "data").mkdir()
    registry = reconcile(None, config, time.time_ns() - 10 * 86_400 * 10**9)
    (folder / "data" / "registry.json").write_bytes(msgspec.json.encode(registry))
    assert venue_day(load_config(path), path) == date(2026, 3, 12)


def test_what_the_venues_state_forbids_is_named_by_file_and_row(folder):
    venue = Venue(capacity={"instruments_max": 16, "orders_max": 10**5}, members=[], instruments=[])
    venue.environment.files = files_of(load_config(configuration(folder)))
    venue.restart()
    venue.do("start_agreement", isin=isin(1), member="MAKER1", kind="mifid", specialist=True)
    for files, expected in (
        ({"instruments": bonds(branded="x")}, "agreements.csv, row 2: IT0000000015, role: MAKER1 is a spec"),
        (
            {"members": "member;role\nLP9;OFP\n", "agreements": "member;isin;segment;role;kind\n"},
            "members.csv, row 2: LP9, role: it cannot change",
        ),
    ):
        venue.environment.files = files_of(load_config(configuration(folder, **files)))
        assert venue.refusal("load", digest="x").startswith(f"{folder}/{expected}")
