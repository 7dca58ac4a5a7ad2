"""A shard's behaviour version through a recovery, and files of a version that this release does not know."""

import pytest

from tests.support.durable_shard import SteppedDurableShard
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.snapshot_file import Draft
from vorvel_hft.wire import codec, snapshot
from vorvel_hft.wire.behaviour import FIRST_BEHAVIOUR, NEWEST_BEHAVIOUR
from vorvel_hft.wire.internal import SetBehaviour

LATER = NEWEST_BEHAVIOUR + 1
CAUSE = f"offset [0-9]+: behaviour version {LATER} needs a later release"


@pytest.mark.parametrize("from_snapshot", [False, True])
def test_a_recovery_gives_the_version_that_the_journal_set(folder, from_snapshot):
    shard = SteppedDurableShard(folder)
    assert shard.metric("behaviour_version") == FIRST_BEHAVIOUR
    shard.control(SetBehaviour(version=NEWEST_BEHAVIOUR))
    if from_snapshot:
        shard.snapshot()
    assert SteppedDurableShard(folder).metric("behaviour_version") == NEWEST_BEHAVIOUR


def test_a_journal_of_a_later_version_is_refused(folder):
    SteppedDurableShard(folder).control(SetBehaviour(version=LATER))
    with pytest.raises(DamagedLog, match=CAUSE):
        SteppedDurableShard(folder)


def test_a_follower_stops_at_a_later_version(folder):
    primary, follower = SteppedDurableShard(folder / "a"), SteppedDurableShard(folder / "b", follow=True)
    primary.control(SetBehaviour(version=LATER))
    with pytest.raises(DamagedLog, match=CAUSE):
        follower.mirror(primary)


def test_a_snapshot_of_a_later_version_is_refused_and_not_passed_over_as_damaged(folder):
    shard = SteppedDurableShard(folder)
    shard.snapshot()
    [stored] = shard.folder.snapshots()
    draft = Draft(stored)
    draft.write(snapshot.SnapshotStart(shards=1, behaviour=LATER).encode(LATER))
    draft.write(b"".join(list(codec.frames(stored.records()))[1:]))
    draft.end()
    draft.path.replace(stored.path)
    with pytest.raises(DamagedLog, match=CAUSE):
        SteppedDurableShard(folder)
    assert stored.path.exists()
