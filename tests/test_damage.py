"""Each kind of stored file is damaged at seeded places. A reader gives what it gave before, or a clear error.

A reader that hangs or crashes fails the run. VORVEL_DAMAGE_SEEDS sets how many seeds the system tests take.
"""

import os
import random
import re
import shutil
from contextlib import contextmanager
from datetime import date
from functools import partial

import msgspec
import pytest

from tests.support.fix_sessions import FixConnections
from tests.support.journal_command import output_of
from tests.support.long_history import SECOND_DAY, SEGMENT_BYTES, copy_of, report_rows, running
from tests.support.shorthand import BROKER1, BROKER2, briefly, buy, cancel, sell
from tests.support.small_venue import BOND, PASSWORD
from tests.support.stepped_drop_copy import Reader, venue_with_drop_copies
from tests.support.waiting import kill_all, metric, wait_until
from vorvel_hft.client import Client, Rejected
from vorvel_hft.errors import UserError
from vorvel_hft.operations.trades import trades_since
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.posttrade.stored_settings import SETTINGS_FILE, StoredSettings
from vorvel_hft.reference.calendar import midnight
from vorvel_hft.replication.role import Role
from vorvel_hft.replication.role_file import read_role, write_role
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import DISK
from vorvel_hft.storage.history import event_blocks_backwards, event_blocks_since
from vorvel_hft.storage.reader import StoredLog
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.wire.messages import Download, Logout, Reject

SYSTEM_SEEDS = range(1, 1 + int(os.environ.get("VORVEL_DAMAGE_SEEDS", "4")))

# Each kind's files, and the readers that use them.
KINDS = {
    "journal": ("shard-0/journal/*.log", "verify print book orders"),
    "events": ("shard-0/events/*.log", "verify print orders trades search statistics"),
    "marks": ("*/*/synced", "verify book trades search fix"),
    "snapshots": ("shard-0/snapshots/*", "verify book search"),
    "fix": ("fix-main/journal/*.log", "verify fix"),
    "manifest": ("**/fix-main.manifest", "verify"),
    "ledger": ("ledger.log", "verify orders trades"),
    "database": ("supervision/*.sqlite*", "orders trades"),
    "registry": ("registry.json", "verify book trades"),
    "role": ("role.json", "role"),
    "settings": (SETTINGS_FILE, "trades"),
}
UNCHECKED = {"registry", "role", "settings"}  # they have no checksum, so a changed value can pass


def events_end(data):
    return ShardFolder(data, 0, SEGMENT_BYTES).log("events").reach(0)


def readers_of(data):
    end = events_end(data)
    return {
        "verify": lambda: output_of("verify", data).splitlines()[-1],
        "print": lambda: output_of("print", data, "--type", "NewOrder", "--type", "Fill"),
        "book": lambda: output_of("book", data, BOND),
        "orders": lambda: report_rows(data, "orders", "--member", "BROKER1"),
        "trades": lambda: report_rows(data, "trades"),
        "search": lambda: list(trades_since(event_blocks_backwards(data, SEGMENT_BYTES, 0, 1, end), 0)),
        "statistics": lambda: list(event_blocks_since(data, SEGMENT_BYTES, 0, [end])),
        "fix": lambda: list(StoredLog(Segments(data, "fix-main", "journal", SEGMENT_BYTES)).forwards()),
        "role": lambda: read_role(data),
    }


@contextmanager
def damaged(paths, draw):
    """One of the files, in the part that is used. Gives what was done, and then puts the bytes back."""
    path = draw.choice([path for path in sorted(paths) if _is_used(path)])
    sound = path.read_bytes()
    data, size = bytearray(sound), len(sound.rstrip(b"\0"))
    while not any(data[(offset := draw.randrange(size)) : offset + 8]):
        pass
    if draw.random() < 0.25:  # headers are small, and matter most
        offset %= 96
    match how := draw.choice(["flip", "flip", "zero", "cut"]):
        case "flip":
            data[offset] ^= 1 << draw.randrange(8)
        case "zero":
            size = min(draw.choice([4, 64, 512, 4096]), len(data) - offset)
            data[offset : offset + size] = bytes(size)
        case "cut":
            del data[offset:]
    rewrite(path, data)
    yield f"{how} at {offset} of {path}"
    if path.exists():  # a start renames a damaged snapshot
        rewrite(path, sound)


def _is_used(path):
    """A log's next file is made ahead, with only a header."""
    return any(path.read_bytes()[64 if path.suffix == ".log" else 0 :])


def rewrite(path, data):
    """In place, so that a mapping of it sees the change."""
    with path.open("r+b") as file:
        file.write(data)
        file.truncate()


@pytest.fixture(scope="module")
def stored(long_history, tmp_path_factory):
    """A sound folder, the place in which a copy of it is read, and what each reader gives there."""
    sound, place = tmp_path_factory.mktemp("sound"), tmp_path_factory.mktemp("damaged")
    data = copy_of(long_history, sound)
    write_role(data, Role(primary=True), DISK)
    (data / SETTINGS_FILE).write_bytes(msgspec.json.encode(StoredSettings(posttrade=PostTradeSettings())))
    readers = readers_of(copy_of(sound, place))
    return sound, place, readers, {name: read() for name, read in readers.items()}


def outcome_of(read):
    try:
        return read()
    except (UserError, DamagedLog) as error:
        return error


def check_readers(stored, kind, seed):
    sound, place, readers, expected = stored
    shutil.rmtree(place / "data")
    data, (pattern, names) = copy_of(sound, place), KINDS[kind]
    with damaged(data.glob(pattern), random.Random(f"{kind} {seed}")) as what:
        for name in names.split():
            found = outcome_of(readers[name])
            if isinstance(found, Exception):
                assert kind in UNCHECKED or str(data) in str(found), f"{name} names no file after a {what}"
            else:
                is_right = found in (expected[name], "damaged") or kind in UNCHECKED
                assert is_right, f"{name} gave wrong data after a {what}"


@pytest.mark.parametrize("kind", KINDS)
def test_no_reader_of_a_folder_gives_wrong_data(stored, kind):
    check_readers(stored, kind, 0)


@pytest.mark.system
@pytest.mark.parametrize("kind", KINDS)
def test_no_reader_of_a_folder_gives_wrong_data_over_more_seeds(stored, kind):
    for seed in SYSTEM_SEEDS:
        check_readers(stored, kind, seed)


@pytest.mark.system
def test_a_damaged_log_buffer_loses_at_most_the_tail_that_was_never_synced(folder):
    """As a power cut would. It is read in place, since a buffer is valid only in its own folder."""
    data = folder / "data"
    with running(folder, durability={"sync_interval_ms": 60_000, "log_buffer_bytes": 1 << 20}) as (
        venue,
        operator,
    ):
        for qty in range(1, 21):
            operator.says(buy("bought", qty, "99.5"))
            operator.says(sell("sold", qty, "99.5"), session="BROKER2")
        kill_all(venue)
    (data / "endpoints.json").unlink(missing_ok=True)
    readers = [
        lambda: output_of("print", data, "--commands", "--type", "NewOrder").splitlines(),
        lambda: output_of("print", data, "--events", "--type", "Fill").splitlines(),
        lambda: report_rows(data, "trades"),
    ]
    expected, losses = [read() for read in readers], 0
    assert list(map(len, expected)) == [40, 40, 20]
    for seed in range(5 * len(SYSTEM_SEEDS)):
        with damaged(data.glob("shard-0/*/buffer"), random.Random(f"buffer {seed}")) as what:
            for read, whole in zip(readers, expected, strict=True):
                found = outcome_of(read)
                assert (
                    str(data) in str(found) if isinstance(found, Exception) else found == whole[: len(found)]
                ), what
                losses += found != whole
            outcome_of(partial(output_of, "verify", data))
    assert losses


def test_a_gateway_sends_only_what_is_true_and_never_leaves_a_gap_untold(tmp_path):
    stepped = venue_with_drop_copies(tmp_path)
    with stepped.sockets:
        one, other, history = stepped.log_in(BROKER1), stepped.log_in(BROKER2), []
        for number in range(4):
            history += one.ask(buy(str(number)))
            other.ask(*[cancel("none")] * 500)
        fills = briefly(one.ask(Download()))
        one.drop()
        copies = (reader := Reader(stepped, positions=[0])).read()
        reader.connection.drop()
        stepped.shards[0].lap_readers()
        segments, failures = stepped.shards[0].events.segments, 0
        for seed in range(12):
            with damaged(map(segments.path, range(2)), random.Random(seed)) as what:
                one = stepped.log_in(BROKER1, [0])
                replay = one.read()
                is_told = not one.replay_complete or one.closing is not None
                sent = [report for report in replay[: len(history)] if not isinstance(report, Logout)]
                assert sent == history[: len(sent) if is_told else None], what
                one.drop()

                one = stepped.log_in(BROKER1)
                download = one.ask(Download())
                assert briefly(download) == fills or [type(report) for report in download] == [Reject], what
                one.drop()
                failures += isinstance(download[0], Reject)

                reader = Reader(stepped, positions=[0])
                copied = reader.read()
                is_told = not reader.connection.replay_complete or reader.connection.closing is not None
                assert copied == copies or (is_told and set(copied) <= set(copies)), what
                reader.connection.drop()
                assert briefly(other.ask(cancel("a"))) == ["reject a unknown_order"]
        assert failures >= 10
        assert all(re.search(r"\.log, offset \d+", str(error)) for error in stepped.damage)


@pytest.mark.system
@pytest.mark.parametrize("kind", ["journal", "events", "marks", "snapshots", "fix", "ledger"])
def test_a_start_recovers_the_same_trades_and_orders_or_stops_with_the_file(long_history, folder, kind):
    data = copy_of(long_history, folder)

    def start():
        with running(folder) as (_, operator):
            orders, reply = operator.show("show_orders", member="BROKER1"), operator.send("show_trades")
        assert [row["open_qty"] for row in orders] == [10]
        if reply.error:
            raise UserError(reply.error)
        return [(row["price"], row["qty"]) for row in msgspec.json.decode(reply.answer)]

    with damaged(data.glob(KINDS[kind][0]), random.Random(f"start {kind}")) as what:
        found = outcome_of(start)
    assert found == [("99.5", 20)] or (str(data) in str(found) and "Traceback" not in str(found)), what


def change_todays_price(folder):
    """Gives the file and its sound bytes. A clean stop comes first, so that no recovery reads the trade."""
    with running(folder):
        pass
    price = (995_000).to_bytes(8, "little")
    path = [path for path in sorted(folder.glob("data/shard-0/events/*.log")) if price in path.read_bytes()][
        1
    ]
    sound = path.read_bytes()
    rewrite(path, sound.replace(price, (995_000 ^ 1 << 16).to_bytes(8, "little")))
    return path, sound


@pytest.mark.system
def test_a_fix_restatement_that_meets_damage_gives_the_orders_and_says_that_fills_are_missing(
    long_history, folder
):
    data = copy_of(long_history, folder)
    change_todays_price(folder)
    shutil.rmtree(data / "fix-main")
    with running(folder) as (venue, _), FixConnections(venue) as connections:
        told = connections.log_on("MAKER1").until(lambda got: got.get(148) == "Restatement complete")
    assert "Fills are missing" in [message.get(148) for message in told]


@pytest.mark.system
def test_a_changed_price_fails_the_requests_that_read_it_and_nothing_else(long_history, folder):
    copy_of(long_history, folder)
    path, sound = change_todays_price(folder)
    with (
        running(folder, feed={"port": 0}) as (venue, operator),
        Client.connect(venue.address, "BROKER1", PASSWORD) as client,
    ):
        with pytest.raises(Rejected, match="not_permitted"):
            client.download()
        assert re.match(rf"{path}, offset \d+: the block's checksum", operator.send("show_trades").error)
        assert operator.says(cancel("a"), session="BROKER2") == ["reject a unknown_order"]
        for process in ("main", "feed"):
            wait_until(partial(metric, venue, "vorvel_process_damaged_reads_total", process=process))
        assert metric(venue, "vorvel_venue_damaged_searches_total") == 1
        assert f"a read of the logs failed: {path}, offset " in venue.stderr

        path.with_suffix(".copy").write_bytes(sound)
        path.with_suffix(".copy").rename(path)
        download = client.download()
        assert [(str(fill.price), fill.qty) for fill in download.fills] == [("99.5", 20)]
        assert download.fills_since == midnight(date.fromisoformat(SECOND_DAY))
        assert [row["price"] for row in operator.show("show_trades")] == ["99.5"]
    assert venue.stop() == 0
