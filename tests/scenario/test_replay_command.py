"""`vorvel replay` as a user runs it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.model.compare import difference
from vorvel_hft.cli.replay import print_events
from vorvel_hft.reference import guide

SCENARIOS = Path(__file__).parents[1] / "scenarios"
SAMPLE = SCENARIOS / "bonds-trading-day.jsonl"
VORVEL = [sys.executable, "-m", "vorvel_hft"]


def vorvel(*arguments, data=b"", **environment):
    command = [*VORVEL, *map(str, arguments)]
    return subprocess.run(command, input=data, capture_output=True, env=os.environ | environment)


def assert_matches(done, scenario):
    assert (done.returncode, done.stderr) == (0, b"")
    assert_printed(done.stdout, scenario)


def assert_printed(output, scenario):
    got = [json.loads(line) for line in output.splitlines()]
    expected = [
        json.loads(line) for line in scenario.with_suffix(".expected.jsonl").read_bytes().splitlines()
    ]
    assert difference(scenario.read_text("utf-8").splitlines(), got, expected) is None


def error_line(done):
    assert done.returncode == 1
    (line,) = done.stderr.decode().splitlines()
    return line


@pytest.mark.parametrize(
    "scenario",
    sorted(p for p in SCENARIOS.glob("*.jsonl") if ".expected" not in p.name),
    ids=lambda p: p.stem,
)
def test_a_scenario_gives_its_expected_events(scenario, capsys):
    print_events(str(scenario))
    output, complaints = capsys.readouterr()
    assert not complaints
    assert_printed(output, scenario)


def test_an_edition_of_the_guide_may_be_saved_by_windows(tmp_path, capsys):
    text = max(Path(guide.__file__).parent.glob("guide-*.toml")).read_text("utf-8")
    text = re.sub("applies_from = .*", "applies_from = 2100-01-04", text)
    (tmp_path / "guide.toml").write_text(text, "utf-16", newline="\r\n")
    (script := tmp_path / "script").write_text(
        '{"at": "2026-03-02T10:00", "op": "load_guide", "file": "guide.toml"}'
    )
    print_events(str(script))
    assert json.loads(capsys.readouterr().out.splitlines()[0])["event"] == "action"


def test_the_hosts_zone_and_locale_play_no_part():
    assert_matches(vorvel("replay", SAMPLE, TZ="Asia/Tokyo", LC_ALL="C", PYTHONUTF8="0"), SAMPLE)


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]
)
def test_standard_input_takes_other_encodings_and_line_ends(encoding, line_end):
    data = SAMPLE.read_text("utf-8").replace("\n", line_end).encode(encoding)
    assert_matches(vorvel("replay", "-", data=data), SAMPLE)


def test_a_legacy_code_page_is_refused_except_in_a_comment():
    data = '# quantità\n{"op": "member", "member": "Società", "role": "liquidity_provider"}'.encode("cp1252")
    assert "line 2: it is not UTF-8" in error_line(vorvel("replay", "-", data=data))


def test_an_unknown_field_is_named_and_the_run_goes_on():
    done = vorvel("replay", "-", data=b'{"at": "2026-03-02T10:00", "op": "book", "isin": "X", "depth": 5}')
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 1)
    assert done.stderr.startswith(b'vorvel: stdin, line 1: ignored: "depth" is not a field')


def test_an_unreadable_line_stops_the_run_after_the_events_so_far():
    lines = SAMPLE.read_bytes().splitlines()
    done = vorvel("replay", "-", data=b"\n".join([*lines[:7], b'{"op": ', *lines[7:]]))
    assert [json.loads(line)["line"] for line in done.stdout.splitlines()] == [6, 7]
    assert error_line(done).startswith("vorvel: stdin, line 8: bad JSON")


@pytest.mark.parametrize(("name", "cause"), [("absent.jsonl", "No such file"), (".", "Is a directory")])
def test_a_path_that_is_no_file_gets_one_line(tmp_path, name, cause):
    assert cause in error_line(vorvel("replay", tmp_path / name))


def test_a_reader_that_has_gone_away_causes_no_complaint():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*VORVEL, "replay", SAMPLE], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        (["--help"], {"numpy", "msgspec", "rich", "vorvel_hft.scenario", "vorvel_hft.venue"}),
        (["replay", SAMPLE], {"rich", "uvloop", "argon2", "prometheus_client", "vorvel_hft.venue"}),
    ],
)
def test_a_command_imports_only_what_it_uses(arguments, unused):
    done = vorvel(*arguments, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0
    assert "argparse" in imported
    assert not imported & unused


def test_the_manuals_example_prints_what_the_manual_says():
    manual = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text("utf-8")
    script, events = re.findall(r"```json\n(.*?)```", manual, re.DOTALL)
    assert vorvel("replay", "-", data=script.encode()).stdout.decode() == events
