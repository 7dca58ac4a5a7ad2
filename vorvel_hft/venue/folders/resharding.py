"""Moves a data folder to another number of shards.

Each new shard's snapshot is staged under the new epoch's name. Writing the registry decides the change, and
only then do the snapshots take their places, so a crash leaves the old shards or the new ones.
"""

import re
from pathlib import Path

from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import DISK, Disk
from vorvel_hft.storage.durable_log import end_segment_early
from vorvel_hft.storage.records import records_in
from vorvel_hft.storage.shard_folder import ShardFolder, shard_folders
from vorvel_hft.storage.snapshot_file import Draft, Snapshot, read_header, snapshot_name
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.wire.internal import Advance, TakeSnapshot

_KEY = "venue.shards"
_STAGED = re.compile(r"epoch-([0-9]+)\.staged")
_OF_A_STOP = (TakeSnapshot.HEADER.template, Advance.HEADER.template)


def stage_shards(data_dir: Path, old: Registry, new: Registry, disk: Disk = DISK) -> None:
    """Raises a Fault, having changed nothing that the old shards depend on."""
    from vorvel_hft.market.reshard import ReshardRefused, reshard  # slow to load, and few starts need it

    folders = [
        ShardFolder(data_dir, number, old.segment_bytes, disk=disk)
        for number in range(max(old.shards, new.shards))
    ]
    lasts = []
    for folder in folders[: old.shards]:
        if not (last := _snapshot_of_a_clean_stop(folder)):
            problem = f"it is {new.shards}, but the venue had {old.shards} and did not stop cleanly"
            raise Fault(_KEY, f"{problem}; start it with {old.shards}, stop it, and then change the number")
        lasts.append(last)
    try:
        streams = reshard(
            [last.records() for last in lasts],
            shards=new.shards,
            epoch=new.epoch,
            orders_max=new.capacity.orders_max,
            listings_max=new.capacity.listings_max,
        )
    except ReshardRefused as refusal:
        raise Fault(_KEY, str(refusal)) from None
    time = max(last.time for last in lasts)
    for folder, records in zip(folders, streams, strict=False):
        journal_end, events_end = (_end(folder, kind) for kind in ("journal", "events"))
        if events_end % folder.segment_bytes != SEGMENT_HEADER_BYTES:
            # Reports are numbered afresh, and a session's replay takes a segment to hold one numbering.
            events_end += -events_end % folder.segment_bytes + SEGMENT_HEADER_BYTES
        disk.make_folder(folder.snapshot_folder)
        path = folder.snapshot_folder / f"epoch-{new.epoch}.staged"
        draft = Draft(
            Snapshot(path, folder.number, new.shards, journal_end, events_end, time, final=True, base=True)
        )
        try:
            draft.write(records)
            draft.end()
            disk.put_in_place(draft.path, path)
        finally:
            draft.discard()


def settle_shards(data_dir: Path, registry: Registry, disk: Disk = DISK) -> None:
    """Completes the change that this registry decided, if any, and forgets one that was never decided."""
    for path in sorted(data_dir.glob("shard-*/snapshots/epoch-*.staged")):
        if not (name := _STAGED.fullmatch(path.name)) or int(name[1]) != registry.epoch:
            path.unlink()
        else:
            snapshot = read_header(path)
            folder = ShardFolder(data_dir, snapshot.shard, registry.segment_bytes, disk=disk)
            if (end := _end(folder, "events")) < snapshot.event_position:
                end_segment_early(folder.segments("events", True), end)
            path.replace(path.with_name(snapshot_name(snapshot.journal_position)))
        disk.sync_folder(path.parent)


def check_snapshots(data_dir: Path, registry: Registry) -> None:
    """Raises DamagedLog if a shard has no snapshot from the last change of shards or later.

    No journal leads across a change, so that shard would come back empty, or as it was before. The change is
    told from the snapshots that are left: its own, and those of another number of shards.
    """
    folders = shard_folders(data_dir, registry.segment_bytes)
    snapshots = [snapshot for folder in folders for snapshot in folder.snapshots()]
    snapshots += map(read_header, data_dir.glob(f"shard-*/snapshots/epoch-{registry.epoch}.staged"))
    if not (times := [one.time for one in snapshots if one.base or one.shards != registry.shards]):
        return
    changed = max(times)
    sound = {one.shard for one in snapshots if one.shards == registry.shards and one.time >= changed}
    for number in range(registry.shards):
        if number not in sound:
            folder = ShardFolder(data_dir, number, registry.segment_bytes)
            for newest in folder.snapshot_paths()[-1:]:
                folder.read_snapshot(newest)  # if it is there but damaged, this says where
            problem = "the snapshot made at the last change of shards is missing, and no journal leads to it"
            mend = "put it back, or restore the data folder from a backup"
            raise DamagedLog(f"{folder.snapshot_folder}: {problem}; {mend}")


def _end(folder: ShardFolder, kind: str) -> int:
    """A clean stop synced all of a log. That of a new shard is begun here."""
    return folder.segments(kind, True).read_mark() or SEGMENT_HEADER_BYTES


def _snapshot_of_a_clean_stop(folder: ShardFolder) -> Snapshot | None:
    """The newest, if it is a stop's, and the logs hold nothing after it but its own slices."""
    if not (paths := folder.snapshot_paths()) or not (last := folder.read_snapshot(paths[-1])).final:
        return None
    journal = folder.log("journal")
    blocks = journal.scan(last.journal_position)
    for position, _, payload in iter(blocks.read, None):
        with journal.decoding(position):
            if any(record.template not in _OF_A_STOP for record in records_in(payload)):
                return None
    ends = blocks.position, folder.log("events").reach(last.event_position)
    return last if ends == (_end(folder, "journal"), _end(folder, "events")) else None
