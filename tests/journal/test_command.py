"""`vorvel journal` on a folder that a real venue wrote, through a kill and two changes of shards."""

import json
import random
import shutil
import struct
import tempfile
from pathlib import Path

import pytest

from tests.support import small_venue
from tests.support.journal_command import status_of
from tests.support.memory_logs import BLOCK, block_offsets
from tests.support.operator import Operator
from tests.support.shorthand import BOND, SHARE, briefly, buy, cancel, sell
from tests.support.waiting import kill_all
from vorvel_hft.errors import UserError
from vorvel_hft.journal import backup
from vorvel_hft.journal.stored import StoredVenue
from vorvel_hft.reference.calendar import time_text
from vorvel_hft.transport._transport import checksum
from vorvel_hft.venue.launch import LaunchError, launch
from vorvel_hft.wire.messages import Download, Fill, LogoutReason, OrderReport, TradeCancelled

SESSIONS = small_venue.venue_tables()["sessions"]


def running(folder, shards, **terms):
    return launch(small_venue.write_config(folder, shards=shards, idle="block", sessions=SESSIONS), **terms)


def time_of(operator, *commands, session="BROKER1"):
    return operator.member(session).ask(*commands)[0].time


@pytest.fixture(scope="module")
def life():
    """What was seen on the way. The folder ends with two shards, having had one and then three."""
    seen = {}
    with tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name:
        seen["folder"] = folder = Path(name).resolve()
        with running(folder, 1) as venue, Operator(venue) as operator:
            seen["first"] = time_of(operator, buy("first"), buy("second"), buy("share", 5, 10, SHARE))
            seen["traded"] = time_of(operator, sell("s", 4), session="BROKER2")
            seen["trade_id"] = operator.show("show_trades")[0]["trade_id"]
            seen["resumption"] = operator.member().resumption()
            kill_all(venue)
        with pytest.raises(LaunchError) as caught, running(folder, 3):
            pass
        seen["refusal"] = str(caught.value)
        with running(folder, 1, halted=True) as venue, Operator(venue) as operator:
            seen["halted"] = operator.says(cancel("share", instrument=SHARE), buy("held"))
        with running(folder, 3) as venue, Operator(venue) as operator:
            seen["old_login"] = operator.attempt("BROKER1", **seen["resumption"]).response.reason
            seen["still_halted"] = operator.says(buy("held"))
            operator.do("release_market")
            seen["third"] = time_of(operator, buy("third"))
            operator.do("cancel_trade", trade_id=seen["trade_id"])
            seen["cancelled"] = [type(report) for report in operator.member("BROKER2").ask(Download())]
        with running(folder, 2) as venue, Operator(venue) as operator:
            buyer = operator.member()
            seen["epoch"] = buyer.response.epoch
            operator.says(sell("s", 7), session="BROKER2")
            seen["fills"] = briefly(buyer.news())
            seen["download"] = buyer.ask(Download())
            seen["trades"] = operator.show("show_trades")
            seen["twice"] = operator.refusal("cancel_trade", trade_id=seen["trade_id"])
            seen["live"] = status_of("verify", folder / "venue.toml")
        yield seen


@pytest.fixture
def data(life, tmp_path):
    return Path(shutil.copytree(life["folder"] / "data", tmp_path / "data"))


@pytest.fixture
def lines(capfd):
    def run(*arguments):
        capfd.readouterr()
        assert status_of(*arguments) == 0
        return [json.loads(line) for line in capfd.readouterr().out.splitlines()]

    return run


def test_shards_change_only_after_a_clean_stop_and_keep_the_queue(life):
    assert "venue.shards: it is 3, but the venue had 1 and did not stop cleanly" in life["refusal"]
    assert (life["old_login"], life["epoch"]) == (LogoutReason.WRONG_EPOCH, 3)
    assert life["fills"] == ["fill first 6", "fill second 1"]
    assert sorted(one.ref for one in life["download"] if isinstance(one, OrderReport)) == ["second", "third"]
    assert [one.qty for one in life["download"] if isinstance(one, Fill)][-2:] == [6, 1]


def test_a_trade_from_before_a_change_of_shards_is_found_and_cancelled_once(life):
    assert TradeCancelled in life["cancelled"]
    assert [(row["qty"], row["cancelled"]) for row in life["trades"]] == [(1, False), (6, False), (4, True)]
    assert "already cancelled" in life["twice"]


def test_a_halted_start_takes_only_cancels_until_it_is_released(life):
    assert life["halted"] == ["cancelled share member", "reject held halted"]
    assert life["still_halted"] == ["reject held halted"]


def test_a_sound_folder_verifies_and_is_left_as_it_was(life, data, capfd):
    def contents():
        return {path: path.read_bytes() for path in data.rglob("*") if path.is_file()}

    before = contents()
    assert (life["live"], status_of("verify", data), contents()) == (0, 0, before)
    assert capfd.readouterr().out.count("replayed") == 6  # each shard, in each era that it had


@pytest.mark.parametrize(
    "pattern", ["shard-0/journal/*0.log", "shard-0/events/*0.log", "shard-2/snapshots/*", "ledger.log"]
)
def test_a_changed_byte_is_reported_with_its_file(data, pattern, capfd):
    path = max(data.glob(pattern))
    content = bytearray(path.read_bytes())
    content[200] ^= 1
    path.write_bytes(content)
    assert status_of("verify", data) == 1
    assert f"vorvel: {path}, offset " in capfd.readouterr().err


def test_a_shard_left_with_only_the_snapshots_of_an_earlier_change_neither_verifies_nor_starts(data, capfd):
    folder = StoredVenue(data).shards[1]
    for snapshot in folder.snapshots():
        if snapshot.shards == 2:
            snapshot.path.unlink()
    problem = f"{folder.snapshot_folder}: the snapshot made at the last change of shards is missing"
    assert status_of("verify", data, "--since", "2100-01-01") == 1
    assert problem in capfd.readouterr().err
    with pytest.raises(LaunchError, match=problem), running(data.parent, 2):
        pass


def rewrite_block(path, offset, change):
    """With a right checksum."""
    content = bytearray(path.read_bytes())
    end = offset + BLOCK.size + BLOCK.unpack_from(content, offset)[0]
    content[offset + BLOCK.size : end] = change(bytes(content[offset + BLOCK.size : end]))
    struct.pack_into("<I", content, offset + 4, checksum(bytes(content[offset + 8 : end])))
    path.write_bytes(content)


def test_a_command_that_gives_other_events_is_reported_unless_the_replay_begins_later(
    life, data, lines, capfd
):
    [command] = lines(
        "print", data, "--type", "NewOrder", "--session", "BROKER2", "--until", time_text(life["third"])
    )
    path = data / "shard-0" / "journal" / "0000000000.log"
    rewrite_block(path, command["position"], lambda block: block.replace(b"s\0\0\0", b"t\0\0\0"))
    assert status_of("verify", data) == 1
    assert "the journal gives other events than those reported" in capfd.readouterr().err
    assert status_of("verify", data, "--since", time_text(life["third"])) == 0


@pytest.mark.parametrize("seed", range(4))
def test_nonsense_with_a_right_checksum_brings_down_no_tool(data, seed):
    chance = random.Random(seed)

    def scramble(block):
        return bytes(chance.randrange(256) if chance.random() < 0.1 / (1 + seed) else byte for byte in block)

    for kind in ("journal", "events"):
        path = data / "shard-0" / kind / "0000000000.log"
        for offset in block_offsets(path)[1:]:
            rewrite_block(path, offset, scramble)
    assert status_of("verify", data) == 1
    with pytest.raises(UserError, match="offset"):
        status_of("print", data)


def test_the_logs_print_in_order_with_names_and_without_secrets(data, lines):
    rows = lines("print", data)
    assert "argon2" not in json.dumps(rows)
    assert {row["shard"] for row in rows} == {0, 1, 2}
    sells = lines("print", data, "--commands", "--session", "BROKER2", "--instrument", small_venue.BOND)
    assert [(row["type"], row["side"], row["qty"], row["price"], row["isin"]) for row in sells] == [
        ("NewOrder", "sell", qty, "100", small_venue.BOND) for qty in (4, 7)
    ]
    kinds = [row["type"] for row in lines("print", data, "--type", "Trade", "--type", "TradeBust")]
    assert kinds == ["Trade", "TradeBust", "Trade", "Trade"]
    assert [row["qty"] for row in lines("print", data, "--type", "Trade", "--since", sells[1]["time"])] == [
        6,
        1,
    ]


def test_a_book_is_shown_as_it_stood_to_the_nanosecond(life, data, lines):
    def bids(*at):
        [book] = lines("book", data, small_venue.BOND, "--format", "json", *at)
        return [(entry["ref"], entry["qty"]) for entry in book["bids"]]

    instants = [life["first"] - 1, life["traded"] - 1, life["traded"], life["third"] - 1, life["third"]]
    assert [bids("--at", time_text(instant)) for instant in instants] == [
        [],
        [("first", 10), ("second", 10)],
        [("first", 6), ("second", 10)],
        [("first", 6), ("second", 10)],
        [("first", 6), ("second", 10), ("third", 10)],
    ]
    assert bids() == [("second", 9), ("third", 10)]
    assert bids("--at", "2026-03-02T18:00") == []  # the close is due, though no command has said so


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (["book", "IT0000000000"], 'there is no instrument "IT0000000000"'),
        (["book", str(BOND), "--at", "noon"], '--at: "noon" is not a time'),
        (["print", "--since", "2026-10-25T02:30"], "skip or repeat"),
        (["print", "--type", "trade"], 'did you mean "Trade"'),
    ],
)
def test_a_mistake_is_named(data, arguments, problem):
    with pytest.raises(UserError, match=problem):
        status_of(arguments[0], data, *arguments[1:])


def test_a_backup_is_verified_and_never_overwrites(data, tmp_path, lines):
    assert status_of("backup", data, tmp_path / "copy") == 0
    assert lines("print", tmp_path / "copy") == lines("print", data)
    with pytest.raises(UserError, match="name a new folder"):
        status_of("backup", data, tmp_path / "copy")


def test_a_fault_in_the_reference_data_does_not_keep_the_tools_from_the_folder(data, lines):
    config = small_venue.write_config(data.parent, reference={"instruments": "gone.csv"})
    assert len(lines("print", config, "--type", "TradeBust")) == 1


def test_set_aside_finds_nothing_in_a_folder_that_recovers(data, capfd):
    assert status_of("set-aside", data, "--yes") == 0
    assert capfd.readouterr().out == "No command crashes the engine.\n"


def test_a_backup_lists_the_snapshots_again_if_new_ones_replace_them_meanwhile(data, tmp_path, monkeypatch):
    old, aside = list(data.glob("shard-*/snapshots/*")), tmp_path / "aside"
    (newest := max(old)).rename(aside)
    (first := newest.with_name("0")).write_bytes(b"about to be removed")
    copy = backup._copy

    def copy_late(source, target):
        if first.exists():
            for path in list(newest.parent.iterdir()):
                path.unlink()
            aside.rename(newest)
        copy(source, target)

    monkeypatch.setattr(backup, "_copy", copy_late)
    backup.back_up(data, tmp_path / "copy")
    assert (tmp_path / "copy" / newest.relative_to(data)).read_bytes() == newest.read_bytes()


def test_a_backup_during_which_the_epoch_rises_is_refused_and_does_not_open(data, tmp_path, monkeypatch):
    registry = json.loads((data / "registry.json").read_text())
    promoted = json.dumps(registry | {"epoch": registry["epoch"] + 1})
    monkeypatch.setattr(backup, "copy_database", lambda *_: (data / "registry.json").write_text(promoted))
    with pytest.raises(UserError, match="changed during the copy"):
        backup.back_up(data, tmp_path / "copy")
    assert not (tmp_path / "copy" / "registry.json").exists()
