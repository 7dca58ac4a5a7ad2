"""A damaged database gives no wrong row, is copied as of one commit, and is made again."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial
from random import Random

import pytest

from tests.support.journal_command import status_of
from tests.support.operator import Operator
from tests.support.shorthand import buy, cancel, sell
from tests.support.stored_formats import unpack
from tests.support.surveillance_scripts import rows_of
from tests.support.waiting import metric, wait_until
from vorvel_hft.errors import UserError
from vorvel_hft.surveillance.checksums import Damaged
from vorvel_hft.surveillance.database import Database, has_alert, path_in, set_aside
from vorvel_hft.surveillance.inspection import copy_database, damage_in, read_untouched
from vorvel_hft.surveillance.service import open_follower
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.venue.folders.report_data import folder_logs, open_report_data

PAGE_BYTES = 4096


@pytest.fixture
def data(folder):
    """A folder whose database was of version 1, and has been brought up to date."""
    unpack(folder, "killed-0.2.0")
    follow(folder / "data")
    return folder / "data"


def follow(data):
    follower = open_follower(path_in(data), folder_logs(data, 2**20, None), SupervisionSettings())
    with closing(follower.database):
        follower.catch_up()
        follower.commit(with_checkpoint=True)


def reported(data, names=("trades", "otr", "obligations")):
    with closing(open_report_data(data)) as opened:
        return [rows_of(opened, name) for name in names]


def damage_of(path):
    return read_untouched(path, partial(damage_in, path))


def flip_a_price(path):
    """One bit of the trade at 99.9, which leaves the file's structure sound."""
    content, price = path.read_bytes(), (999_000).to_bytes(3, "big")
    assert price + b"\x07" in content
    path.write_bytes(content.replace(price + b"\x07", price[:2] + bytes([price[2] ^ 1, 7])))


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_damage_at_random_places_gives_the_right_rows_or_an_error(data):
    path, random, expected = path_in(data), Random(1), reported(data)
    whole, noticed = path.read_bytes(), 0
    used = [offset for offset, byte in enumerate(whole) if byte]
    for turn in range(int(os.environ.get("VORVEL_DAMAGE_TURNS", 40))):
        content, offset = bytearray(whole), random.choice(used)
        if turn % 4:
            content[offset] ^= 1 << random.randrange(8)
        else:
            content[offset & -PAGE_BYTES : (offset & -PAGE_BYTES) + PAGE_BYTES] = bytes(PAGE_BYTES)
        for old in path.parent.iterdir():
            old.unlink()
        path.write_bytes(content)
        noticed += bool(damage := damage_of(path))
        try:
            assert reported(data) == expected, offset
        except sqlite3.DatabaseError:
            assert damage, offset
        if not damage:
            follow(data)
            assert reported(data) == expected, offset
    assert noticed > 20


def test_a_changed_price_fails_the_report_the_check_and_the_backup(data, capsys):
    flip_a_price(path := path_in(data))
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    with pytest.raises(Damaged, match="trade_records '2026-03-09'"):
        reported(data)
    assert (status_of("verify", data), status_of("backup", data, data.parent / "copy")) == (1, 1)
    assert capsys.readouterr().err.count("figures.sqlite: it is damaged") == 2


def test_an_alert_is_not_called_unknown_because_the_file_is_damaged(data):
    path_in(data).write_bytes(b"no database" * 1000)
    with pytest.raises(UserError, match="damaged"):
        has_alert(data, "A1")


@pytest.mark.parametrize("lacking", ["", "-shm", "-shm -wal"])
def test_a_copy_is_one_sound_file_and_leaves_the_source_as_it_was(folder, lacking):
    unpack(folder, "killed-0.2.0")
    path, copy = path_in(folder / "data"), path_in(folder / "copy")
    if "-wal" in lacking:
        Database.to_write(path).close()
    for ending in lacking.split():
        path.with_name(path.name + ending).unlink(missing_ok=True)
    before = files_in(path.parent)
    copy_database(path, copy)
    assert (damage_of(path), damage_of(copy)) == (None, None)
    assert (files_in(path.parent), list(files_in(copy.parent))) == (before, [copy.name])
    with closing(Database.to_read(copy)) as database:
        assert len(database.execute("SELECT * FROM trades").fetchall()) == 4


def test_a_file_that_is_set_aside_replaces_no_earlier_one(tmp_path):
    path = tmp_path / "figures.sqlite"
    kept = [path.write_text(text) and set_aside(path) for text in ("first", "second")]
    assert [one.read_text() for one in kept] == ["first", "second"]


@pytest.mark.system
def test_backups_amid_trading_are_sound_and_the_service_rebuilds_what_its_logs_allow(start_venue, folder):
    tables = {"idle": "block", "supervision": {}, "durability": {"snapshot_bytes": 1 << 16}}
    venue, data = start_venue(**tables), folder / "data"
    with Operator(venue) as operator:
        for turn in range(3):
            operator.says(*[sell(f"{turn}.{n}", 7, "99.9") for n in range(200)], session="BROKER2")
            operator.says(buy(f"{turn}", 1400, "99.9"), *[cancel("none")] * 6000)
            assert status_of("backup", data, folder / f"copy{turn}") == 0
    assert venue.stop() == 0
    expected = reported(data, ["trades"])

    def restart_damaged():
        flip_a_price(path_in(data))
        venue = start_venue(**tables)
        wait_until(lambda: metric(venue, "vorvel_supervision_rebuilds_total") == 1)
        return venue

    venue = restart_damaged()
    assert reported(data, ["trades"]) == expected
    assert (venue.stop(), status_of("verify", data)) == (0, 0)
    (data / "shard-0/events/0000000000.log").unlink()
    venue = restart_damaged()
    assert venue.stop() == 0
    assert "earlier figures cannot be made again" in venue.stderr
    assert len(list(path_in(data).parent.glob("*.discarded*.sqlite"))) == 2


_WRITER = """
import itertools, pathlib, sys
from vorvel_hft.surveillance.database import Database
database = Database.to_write(pathlib.Path(sys.argv[1]))
database.execute("COMMIT"), database.execute("PRAGMA wal_autocheckpoint = 8"), database.execute("BEGIN")
for turn in itertools.count():
    database.put("members", [(number, f"{turn:0200}") for number in range(turn % 7, 700, 7)])
    database.commit()
    if not turn:
        print(flush=True)
"""


@pytest.mark.system
def test_every_copy_is_sound_while_another_process_commits_and_checkpoints(tmp_path):
    path, copy, seen = tmp_path / "figures.sqlite", tmp_path / "copy.sqlite", set()

    def copied_anew():
        copy_database(path, copy)
        assert (damage_of(copy), damage_of(path)) == (None, None)
        seen.add(hash(copy.read_bytes()))
        return len(seen) == 50

    with subprocess.Popen([sys.executable, "-c", _WRITER, path], stdout=subprocess.PIPE) as writer:
        try:
            writer.stdout.readline()
            wait_until(copied_anew)
        finally:
            writer.kill()
