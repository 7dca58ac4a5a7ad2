"""The ledger's file and the event log's segments, on a real disk."""

import os
from pathlib import Path

import msgspec
import pytest

from tests.support.operator import Operator
from tests.support.shorthand import buy, sell
from vorvel_hft.errors import UserError
from vorvel_hft.operations.ports import Access
from vorvel_hft.operations.trades import find_trades, trades_since
from vorvel_hft.venue.config.planning import make_plan
from vorvel_hft.venue.folders.data_folder import REGISTRY_FILE, lock_data_folder
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.wire.messages import Side, Validity


@pytest.fixture
def store(tmp_path):
    with lock_data_folder(tmp_path / "data") as folder:
        yield folder.ledger


def test_a_write_replaces_the_tail_of_a_private_file(store):
    assert store.read() == b""
    store.write(0, b"one, torn")
    store.write(3, b"two")
    assert (store.read(), os.stat(store.name).st_mode & 0o777) == (b"onetwo", 0o600)


def test_a_write_that_cannot_be_synced_leaves_nothing_for_a_later_start(store, monkeypatch):
    def fail(fd):
        raise OSError(28, "No space left on device")

    store.write(0, b"one")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(UserError, match=r"ledger.log: cannot be written, so nothing was done: No space"):
        store.write(3, b"two")
    assert store.read() == b"one"


def test_a_ledger_that_was_removed_is_not_continued(store):
    store.write(0, b"one")
    os.unlink(store.name)
    with pytest.raises(UserError, match="cut or removed"):
        store.write(3, b"two")


def test_trades_are_found_across_the_segments_of_a_live_log(start_venue):
    venue = start_venue()
    count, data = 2500, Path(venue.config.venue.data_dir)
    with Operator(venue) as operator:
        member = operator.member()
        member.ask(buy("resting", count))
        for _ in range(count // 100):
            member.ask(*(sell("taker", 1, validity=Validity.IOC) for _ in range(100)))
    registry = msgspec.json.decode((data / REGISTRY_FILE).read_bytes(), type=Registry)
    host = SharedMemory(make_plan(venue.config, registry, Access(sessions=(), rates={}, session_members={})))
    assert host.log(0, "events").committed > registry.segment_bytes
    ids = [one.trade.trade_id for one in trades_since(host.event_blocks_backwards(0), 0, 1)]
    assert ids == list(range(ids[0], ids[0] - count, -1))
    assert find_trades(host.event_blocks_backwards(0), ids[-1:])[ids[-1]].fills[Side.BUY].cum_qty == 1
    assert not find_trades(host.event_blocks_backwards(0), [ids[0] + 1])
