"""`vorvel admin` as an operator uses it: mostly in this process, and as a real command too."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.guide_editions import GUIDE
from tests.support.operator import made_up_isin
from tests.support.segments_venue import AUCTION_SHARE
from tests.support.shorthand import buy, sell
from tests.support.small_venue import BOND, CERTIFICATE, ETP, write_config
from vorvel_hft.admin.protocol import QUERIES, REQUESTS
from vorvel_hft.cli import admin_options as options
from vorvel_hft.cli.main import dispatch
from vorvel_hft.cli.paths import CONFIG_VARIABLE
from vorvel_hft.venue.supervisor.interpreter import child_environment

MANUAL = Path(__file__).parents[2] / "docs" / "admin.md"


@pytest.fixture
def run(shared_venue, capsys, monkeypatch):
    monkeypatch.setenv(CONFIG_VARIABLE, str(shared_venue.config.path))
    monkeypatch.delenv("SUDO_USER", raising=False)

    def run(*arguments, typed="", is_terminal=False):
        monkeypatch.setattr(sys, "stdin", stdin := io.StringIO(typed))
        stdin.isatty = lambda: is_terminal
        with pytest.raises(SystemExit) as exit:
            dispatch(["admin", *arguments])
        return exit.value.code, *capsys.readouterr()

    return run


def real(*arguments, cwd=None):
    command = [sys.executable, "-X", "importtime", "-m", "vorvel_hft", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=child_environment(), cwd=cwd)
    imported = set(re.findall(r"^import time:.*\| +(\S+)$", done.stderr, re.MULTILINE))
    return done.returncode, done.stdout, re.sub(r"import time:.*\n", "", done.stderr), imported


def test_the_real_command_acts_and_tells_a_refusal_from_no_venue(shared_venue, folder):
    words = ("suspend", "--isin", CERTIFICATE, "--why", "-", "--who", "desk")
    status, out, error, imported = real("admin", *words, cwd=shared_venue.config.path.parent)
    assert (status, error) == (0, "")
    assert re.fullmatch(rf"Done, as action \d+\.\nNotice: {CERTIFICATE} is suspended.*\n", out)
    assert not imported & {"numpy", "asyncio", "argon2", "vorvel_hft.operations.admin_service"}
    refused = real("admin", "--config", shared_venue.config.path, *words)
    assert refused[:3] == (1, "", f"vorvel: refused: {CERTIFICATE} is already suspended\n")
    absent = real("admin", "--config", write_config(folder), *words)
    assert absent[:3] == (3, "", f"vorvel: no venue is ready on {folder}/data; start it with vorvel run\n")


def test_the_other_commands_do_not_import_it(folder):
    (script := folder / "empty.jsonl").write_text("")
    for arguments in (["--help"], ["replay", script]):
        assert not [name for name in real(*arguments)[3] if "admin" in name.split(".")]


def test_the_real_help_lists_every_action():
    status, out, _, _ = real("admin", "--help")
    assert (status, re.findall(r"^  ([a-z][a-z0-9-]+)  ", out, re.MULTILINE)) == (
        0,
        [*map(options.spelt, REQUESTS)],
    )


@pytest.mark.parametrize("op", REQUESTS)
def test_each_action_has_help_for_each_field_and_its_row_in_the_manual(op):
    parser = options.parser_of(op)
    assert all(field.help for field in options.fields_of(op))
    assert options.summary(op) in " ".join(parser.format_help().split()).replace("- ", "-")
    assert manual_row(op) in MANUAL.read_text("utf-8").splitlines()


def manual_row(op):
    usage = " ".join(options.parser_of(op).format_usage().split())
    own = re.search(r"\[-h\] (.*?) ?(--why|\[--config)", usage)[1].replace("|", r"\|")
    return f"| `{options.spelt(op)}` | {f'`{own}`' if own else ''} | {options.summary(op)} |"


def test_the_manual_has_no_other_action():
    rows = re.findall(r"^\| `([a-z0-9-]+)` \| (?:`\[?--.*`)? \|", MANUAL.read_text("utf-8"), re.MULTILINE)
    assert sorted(rows) == sorted(map(options.spelt, REQUESTS))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "name an action"),
        ("set-limit", 'did you mean "set-limits"?'),
        ("kill --member BROKER1", "required: --why"),
        ("kill --member BROKER1 --member BROKER2 --why x", "--member is given twice"),
        ("kill --mem BROKER1 --why x", "unrecognized arguments"),
        ("set-tick --segment bonds --tick 0,5 --why x", "with a decimal point"),
        ("set-tick --segment bonds --tick NaN --why x", "cannot be read"),
        ("delist --segment bonds --last-day 2026-02-30 --why x", "write it as 2026-03-02"),
        (f"terminate --isin {ETP} --since 2026-03-02 --why x", "write it as 2026-03-02T10:00:00"),
        ("set-password --session BROKER1 --password secret --why x", "unrecognized arguments"),
        ("set-password --session BROKER1 --password-stdin --why x", "1 to 64 printable"),
        ("load-guide --file missing.toml --why x", "missing.toml"),
        ("kill --member \udcff --why x", "not valid UTF-8"),
        ("show-trades --limit 0", "--limit: 0 is out of range; give a number from 1 to 10000"),
        ("add-session --session A --member B --window 5 --why x", "--window: 5 is out of range; give a"),
        ("kill --client 4294967296 --why x", "--client: 4294967296 is out of range"),
        ("mistrade --trade-ids 1 0 --why x", "--trade-ids: 0 is out of range"),
        ("mistrade --outside-prices 1 2 3 4 5 6 --why x", "--outside-prices: it has 6 entries; give at most"),
        ("kill --member= --why x", "--member: it is empty"),
        pytest.param(f"snapshot --why {'x' * 1001}", "--why: it has 1001 characters", id="a long reason"),
    ],
)
def test_a_bad_command_line_is_one_line_and_status_2(run, words, cause):
    status, out, error = run(*words.split())
    assert (status, out, error.count("\n"), cause in error) == (2, "", 1, True), error


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_an_edition_is_read_however_an_editor_saved_it(run, tmp_path, encoding, line_end):
    (path := tmp_path / "guide.toml").write_text(GUIDE, encoding, newline=line_end)
    status, _, error = run("load-guide", "--file", str(path), "--why", "x")
    assert (status, "it applies from 2026-02-06" in error) == (1, True), error


def test_every_query_has_a_table_and_json(run, operator):
    operator.says(buy("mine", 30), sell("other", 10))
    operator.do("declare", isin=AUCTION_SHARE, condition="stress")
    expected = {
        "status": ([], r"PHASES\n +segment +phase +instruments\n +\w+ +\w+ +\d\n"),
        "dry_run": ([], "The files say nothing new"),
        "show_sessions": ([], r"BROKER1 +BROKER1 +main +yes +tcp +127\.0\.0\.1:\d+ +0 +256"),
        "show_instrument": (["--isin", AUCTION_SHARE], r"STANDING\n +status +trading\n +gate +1\n"),
        "show_orders": (["--member", "BROKER1"], rf"order +{BOND} +bonds +mine +\d+ +buy +100 +20"),
        "show_trades": ([], rf"2026-03-02 10:\d\d:[\d.]+ +{BOND} +bonds +100 +10 +BROKER1"),
        "show_notices": ([], "is in stressed market conditions"),
        "show_history": (["--limit", "1"], r"declare +\[.+\] +a test"),
    }
    assert expected.keys() == QUERIES.keys()
    for op, (words, pattern) in expected.items():
        status, out, error = run(op, *words)
        assert (status, error, bool(re.search(pattern, out))) == (0, "", True), out
        assert json.loads(run("--format", "json", op, *words)[1])["status"] == "done"


def test_what_a_user_wrote_cannot_steer_the_terminal(run):
    text = "é\x1b[2J\n\x7f\u202e"
    assert run("unblock", "--member", text, "--why", text, "--who", text)[2].count("\x1b") == 0
    out = run("show-history", "--limit", "1")[1]
    assert (out.count("\n"), out.count(r"é\x1b[2J\n\x7f\u202e")) == (2, 4)
    out = run("show-history", "--limit", "1", "--format", "json")[1]
    assert (out.isascii(), out[:-1].isprintable(), json.loads(out)["answer"][0]["why"]) == (True, True, text)


def test_a_password_is_made_and_printed_once_or_read_from_stdin(run, operator):
    words = ("add-session", "--session", "CLI", "--member", "BROKER2", "--why", "x")
    password = run(*words)[1].split()[-1]
    operator.log_in("CLI", password=password).close()
    assert run(*words)[:2] == (1, "")
    assert password not in run("show-history")[1]
    status, out, _ = run(
        "set-password", "--session", "CLI", "--password-stdin", "--why", "x", typed="typed one\n"
    )
    assert (status, "typed" in out, "Password" in out) == (0, False, False)
    operator.log_in("CLI", password="typed one")


def test_a_load_shows_the_difference_and_waits_for_a_yes(run, operator):
    path = operator.venue.config.path

    def file_a_lot(lot):
        text = re.sub(r"lot = \d+\n", "", path.read_text())
        path.write_text(text.replace(f'isin = "{ETP}"\n', f'isin = "{ETP}"\nlot = {lot}\n'))

    file_a_lot(2)
    for terms in ({"typed": "yes\n"}, {"typed": "y\n", "is_terminal": True}):
        status, out, error = run("load", "--why", "x", **terms)
        assert (status, "not confirmed" in error, operator.info(3).lot) == (1, True, 1)
        assert re.search(rf"instruments +{ETP} equities +changed +lot +1 +2", out)
    file_a_lot(3)
    assert run("load", "--why", "x", "--digest", out.split()[-1])[0] == 1
    assert (run("load", "--why", "x", typed="yes\n", is_terminal=True)[0], operator.info(3).lot) == (0, 3)
    file_a_lot(1)
    status, out, _ = run("load", "--why", "x", "--yes", "--format", "json")
    assert (status, json.loads(out)["status"], operator.info(3).lot) == (0, "done", 1)


def test_instruments_are_admitted_from_a_data_file(run, operator, folder):
    isin = made_up_isin(1)
    (path := folder / "new.csv").write_text(
        f"isin;segment;macro_class;reference_price\n{isin};equities;MIB;12,5\n"
    )
    assert run("admit", "--file", str(path), "--why", "x")[0] == 0
    assert operator.instrument(isin)["today"]["static_price"] == "12.5"
    assert f"{path}, row 2: {isin} is already admitted" in run("admit", "--file", str(path), "--why", "x")[2]
    isin = made_up_isin(2)
    path.write_text(f"isin;segment;macro_class;reference_price\n{isin};equities;MIB;1.250\n")
    assert run("admit", "--file", str(path), "--why", "x")[0] == 2
    assert run("admit", "--file", str(path), "--decimal-mark", "comma", "--why", "x")[0] == 0
    assert operator.instrument(isin)["today"]["static_price"] == "1250"


def test_a_broken_configuration_keeps_no_operator_out(run, shared_venue, folder):
    (broken := folder / "venue.toml").write_text("[venue")
    status, _, error = run("--config", str(broken), "status")
    assert (status, "or its data folder" in error) == (3, True)
    assert run("status", "--config", shared_venue.config.venue.data_dir)[0] == 0
