"""Where `vorvel report` writes, and what it will not write over."""

from pathlib import Path

import pytest

from tests.support.surveillance_scripts import order, share, text_of
from vorvel_hft.cli.report import report
from vorvel_hft.errors import UserError

FILES = {
    "day.jsonl": text_of(share(), order("10:00:00", "1")),
    "venue.toml": '[venue]\ndata_dir = "stored"\n',
    "stored/shard-0/journal": "trades",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    Path("link").symlink_to("day.jsonl")


@pytest.mark.parametrize(
    "words",
    [
        "--scenario day.jsonl --output day.jsonl",
        "--scenario day.jsonl --output link",
        "--scenario link --output stored/../day.jsonl",
        "venue.toml --scenario day.jsonl --output venue.toml",
        "venue.toml --output venue.toml",
        "venue.toml --output stored/shard-0/journal",
        "stored --output stored/shard-0/journal",
    ],
)
def test_a_report_never_replaces_what_it_is_made_from(words):
    with pytest.raises(UserError, match="choose another --output"):
        report(["otr", *words.split()])
    assert {name: Path(name).read_text() for name in FILES} == FILES


def test_a_private_file_stays_private():
    Path("otr.csv").touch(0o600)
    report(["otr", "--scenario", "day.jsonl", "--output", "otr.csv"])
    assert Path("otr.csv").read_text().startswith("date,member")
    assert Path("otr.csv").stat().st_mode & 0o777 == 0o600


def test_a_hyphen_is_standard_output(capfd):
    report(["otr", "--scenario", "day.jsonl", "--output", "-"])
    assert capfd.readouterr().out.startswith("date")
    assert not Path("-").exists()


@pytest.mark.parametrize(
    ("words", "mend"),
    [("day.jsonl", "put --scenario before it"), ("stored --scenario day.jsonl", "leave one of them out")],
)
def test_a_script_is_not_mixed_up_with_a_venue(words, mend):
    with pytest.raises(UserError, match=mend):
        report(["otr", *words.split()])
