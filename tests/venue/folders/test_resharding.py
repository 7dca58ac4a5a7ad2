"""A change of shards that is cut short at any step leaves the old shards or the new ones, whole."""

import itertools
import random
import shutil
import tempfile
import time
from pathlib import Path

import pytest

from tests.support import small_venue
from tests.support.durable_shard import QuickDisk, new_ports
from tests.support.fragile_disk import FragileDisk
from tests.support.operator import Operator
from tests.support.shorthand import BOND, SHARE, buy, sell
from vorvel_hft.errors import UserError
from vorvel_hft.shard.durable_shard import DurableShard
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import DISK
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.reconcile import reconcile
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.registry import engine_maker
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.internal import Start
from vorvel_hft.wire.messages import Side

BIDS = {BOND: [("first", 6), ("second", 10)], SHARE: [("share", 5)]}
CALLS = ("allocate", "write", "sync_file", "sync_folder")


class Crash(BaseException):
    pass


@pytest.fixture(scope="module")
def stopped():
    """The data folder of two shards that traded, and stopped cleanly."""
    with tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name:
        config = small_venue.write_config(Path(name).resolve(), shards=2, idle="block")
        with launch(config) as venue, Operator(venue) as operator:
            operator.says(buy("first"), buy("second"), buy("share", 5, 10, SHARE))
            operator.says(sell("s", 4), session="BROKER2")
        yield config.with_name("data")


@pytest.fixture(scope="module")
def configs(stopped):
    """By the number of shards."""
    return {
        shards: load_config(small_venue.write_config(stopped.parent, shards=shards, idle="block"))
        for shards in (1, 2, 3)
    }


def use_disk(monkeypatch, disk, syncs_left=-1):
    """The process dies in place of the call that comes after so many."""
    calls = itertools.count()

    def dying(call):
        def counted(*arguments):
            if 0 <= syncs_left <= next(calls):
                raise Crash
            call(*arguments)

        return counted

    monkeypatch.setattr(DISK, "__class__", QuickDisk)  # a log writer does not call a plain Disk
    for name in CALLS:
        monkeypatch.setattr(DISK, name, dying(getattr(disk, name)))


def record(data, config):
    """What a supervisor does to the folder before it starts the workers."""
    with lock_data_folder(data) as folder:
        registry = reconcile(folder.registry_for_a_start(), config, time.time_ns())
        folder.write_registry(registry)
    return registry


def bids_after_a_start(data, config):
    registry, bids = record(data, config), {}
    shards = registry.shards
    for number in range(shards):
        folder = ShardFolder(data, number, registry.segment_bytes)
        wiring = new_ports(shards=shards)
        shard = DurableShard(folder, engine_maker(registry.capacity, shards), wiring, DurabilitySettings())
        shard.lead(Start(epoch=registry.epoch, shard=number, shards=shards))
        shard.engine.check()
        for instrument in (one for one in BIDS if one % shards == number):
            bids[instrument] = [(row[3], row[1]) for row in shard.engine.book(instrument, Side.BUY)]
    return bids


@pytest.mark.parametrize(
    ("wanted", "afterwards", "cuts_power"),
    [
        (3, 3, True),
        pytest.param(3, 2, True, marks=pytest.mark.system),
        pytest.param(3, 1, False, marks=pytest.mark.system),
        (1, 2, True),
    ],
)
def test_a_crash_at_any_step_loses_no_order(
    stopped, configs, tmp_path, monkeypatch, wanted, afterwards, cuts_power
):
    data, left_with = tmp_path / "data", set()
    for step in itertools.count():
        shutil.copytree(stopped, data)
        disk = FragileDisk(data) if cuts_power else QuickDisk()
        use_disk(monkeypatch, disk, step)
        try:
            record(data, configs[wanted])
        except Crash:
            pass
        else:
            break
        if cuts_power:
            disk.cut_power(random.Random(step))
        use_disk(monkeypatch, QuickDisk())
        with lock_data_folder(data) as folder:
            left_with.add(folder.read_registry().shards)
        assert bids_after_a_start(data, configs[afterwards]) == BIDS, step
        assert not list(data.rglob("*.staged"))
        shutil.rmtree(data)
    assert left_with == {2, wanted}


@pytest.mark.parametrize("counts", [[3], [1, 2]], ids=["a new shard", "a shard that comes back"])
@pytest.mark.parametrize("offset", [20, 200], ids=["header", "records"])
def test_nothing_stands_in_for_a_damaged_snapshot_of_the_change(
    stopped, configs, tmp_path, monkeypatch, counts, offset
):
    use_disk(monkeypatch, QuickDisk())
    data = Path(shutil.copytree(stopped, tmp_path / "data"))
    for shards in counts:
        record(data, configs[shards])
    path = max(data.glob(f"shard-{shards - 1}/snapshots/*.snapshot"))
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)
    with pytest.raises((DamagedLog, UserError), match=f"{path}, offset"):
        bids_after_a_start(data, configs[shards])


@pytest.mark.parametrize(("shards", "losers"), [(3, [2]), (3, [1]), (3, [0, 1, 2]), (1, [0])])
def test_a_start_is_refused_without_the_snapshot_of_the_change(
    stopped, configs, tmp_path, monkeypatch, shards, losers
):
    use_disk(monkeypatch, QuickDisk())
    data = Path(shutil.copytree(stopped, tmp_path / "data"))
    record(data, configs[shards])
    for number in losers:
        max(data.glob(f"shard-{number}/snapshots/*.snapshot")).unlink()
    with pytest.raises(UserError, match=f"shard-{losers[0]}/snapshots: the snapshot made at the last change"):
        record(data, configs[shards])
