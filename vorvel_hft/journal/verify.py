"""Checks every file of a data folder, and the events and snapshots against a replay."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from vorvel_hft.errors import UserError
from vorvel_hft.fix.losses import MEND, fix_logs, loss_of_end, loss_of_files, loss_of_old_segments
from vorvel_hft.fix.manifest import read_manifest
from vorvel_hft.journal.apart import run_apart
from vorvel_hft.journal.stored import StoredVenue
from vorvel_hft.market._engine import Engine
from vorvel_hft.operations.ledger import check_reaches
from vorvel_hft.reference.calendar import time_text
from vorvel_hft.shard._shard import Replay
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.history import Era, eras, positions_of
from vorvel_hft.storage.reader import END, StoredLog, Words
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.storage.snapshot_file import HEADER_BYTES, Snapshot
from vorvel_hft.surveillance.database import REBUILD, path_in
from vorvel_hft.surveillance.inspection import damage_in, read_untouched
from vorvel_hft.venue.folders.resharding import check_snapshots
from vorvel_hft.wire.codec import decode, frames
from vorvel_hft.wire.internal import Action
from vorvel_hft.wire.messages import InstrumentRequest


@dataclass
class Verdict:
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @contextmanager
    def checking(self) -> Iterator[None]:
        """One fault ends one check, and the others go on."""
        try:
            yield
        except (DamagedLog, UserError) as error:
            self.faults.append(str(error))
        except OSError as error:
            self.faults.append(f"{error.filename}: {error.strerror}")


def verify(venue: StoredVenue, since: int | None = None) -> Verdict:
    """Replays begin at the last snapshot before `since`, or else as early as the logs allow."""
    verdict = Verdict()
    with verdict.checking():
        verdict.notes.append(
            f"ledger: {len(venue.state.keys)} instruments, {len(venue.state.members)} members"
        )
    for folder in venue.shards:
        before = len(verdict.faults)
        for kind in ("journal", "events"):
            _check_log(folder.segments(kind), verdict)
        logs_are_sound = len(verdict.faults) == before
        sound = _sound_snapshots(folder, verdict)
        with verdict.checking():
            found = list(eras(folder)) if logs_are_sound else []
            if logs_are_sound and not found and folder.segments("journal").indexes() != [0]:
                raise DamagedLog(
                    f"{folder.segments('journal').folder}: no snapshot stands for its missing start"
                )
            for era in found:
                era = era._replace(snapshots=[snapshot for snapshot in era.snapshots if snapshot in sound])
                verdict.notes += run_apart(folder.segments("journal"), partial(_replay, venue, era, since))
    with verdict.checking():
        check_snapshots(venue.path, venue.registry)
    verify_fix_logs(venue.path, venue.registry.segment_bytes, verdict)
    if path_in(venue.path).exists():
        with verdict.checking():
            _check_database(path_in(venue.path), verdict)
    verdict.faults = list(dict.fromkeys(verdict.faults))
    return verdict


def _check_database(path: Path, verdict: Verdict) -> None:
    try:
        damage = read_untouched(path, partial(damage_in, path))
    except sqlite3.Error as error:
        raise UserError(f"{path}: cannot be read: {error}") from None
    if damage:
        raise UserError(f"{path}: {damage}; {REBUILD}")
    verdict.notes.append(f"{path}: {path.stat().st_size} bytes")


def verify_fix_logs(data_dir: Path, segment_bytes: int, verdict: Verdict) -> Verdict:
    """They are all that a gateway host has of its own."""
    for name in fix_logs(data_dir):
        _check_fix_log(data_dir, name, Segments(data_dir, name, "journal", segment_bytes), verdict)
    return verdict


def _check_log(segments: Segments, verdict: Verdict) -> None:
    log = StoredLog(segments)
    with verdict.checking():
        blocks = log.scan(first := log.first_position())
        end = blocks.skip()
        unsynced = max(end - blocks.sound, 0)
        verdict.notes.append(f"{segments.folder}: {end - first} bytes, {unsynced} of them past the last sync")
        if (until := log.deleted_until()) and until < END:
            verdict.notes.append(f"{segments.folder}: it is deleted up to {time_text(until)}")
        if blocks.torn:
            verdict.notes.append(f"{log.place(end)}: torn past the last sync; a start will cut it here")


def _check_fix_log(data_dir: Path, name: str, segments: Segments, verdict: Verdict) -> None:
    manifest = None
    with verdict.checking():  # before the log, which a running venue adds to
        manifest = read_manifest(data_dir, name)
    if loss := loss_of_files(segments, manifest):
        verdict.faults.append(f"{loss}; {MEND}")
    elif segments.indexes():
        _check_log(segments, verdict)
        with verdict.checking():
            if loss := loss_of_end(segments, manifest):
                verdict.faults.append(f"{loss}; {MEND}")
        if loss := loss_of_old_segments(segments, manifest):
            verdict.faults.append(loss)


def _sound_snapshots(folder: ShardFolder, verdict: Verdict) -> list[Snapshot]:
    sound = []
    for path in folder.snapshot_paths():
        with verdict.checking():
            try:
                (snapshot := folder.read_snapshot(path)).records()
            except FileNotFoundError:  # a running venue has pruned it
                continue
            sound.append(snapshot)
    return sound


def _last_action(engine: Engine) -> int:
    """A shard restates it in its answer to the venue's own InstrumentRequest."""
    answer = engine.execute(InstrumentRequest().encode(), engine.time)
    events = (decode(frame, {Action.HEADER.template: Action}) for frame in frames(answer))
    return max((event.serial for event in events if isinstance(event, Action)), default=0)


def _replay(venue: StoredVenue, era: Era, since: int | None, progress: Words) -> list[str]:
    logs = [era.folder.log(kind) for kind in ("journal", "events")]
    firsts = [log.first_position() for log in logs]
    starts = [
        start
        for start in (era.base, *era.snapshots)
        if all(position >= first for position, first in zip(positions_of(start), firsts, strict=True))
    ]
    if not starts:
        if era.end == END:
            where = era.folder.segments("journal").folder
            raise DamagedLog(f"{where}: no sound snapshot stands for the missing start of the logs")
        return []
    start = ([one for one in starts if one and since is not None and one.time < since] or starts[:1])[-1]
    engine = venue.engine(era, start)
    begin, event_begin = positions_of(start)
    later = starts[starts.index(start) + 1 :]
    # The events' mark is read first, and the end is fixed, since a running venue adds to both logs.
    events, journal = logs[1].scan(event_begin), logs[0].scan(begin)
    end = min(era.end, logs[0].reach(max(begin, journal.sound)))
    replay = Replay(engine, journal, events)
    for snapshot in filter(None, later):
        replay.step_through(progress, snapshot.journal_position)
        try:
            stored = venue.engine(era, snapshot).snapshot()
        except FileNotFoundError:
            continue
        if (journal.position, events.position) != positions_of(snapshot) or stored != engine.snapshot():
            raise DamagedLog(f"{snapshot.path}, offset {HEADER_BYTES}: the journal gives another state")
    replay.step_through(progress, end)
    if era.end == END:
        replay.check_end()
        check_reaches(venue.ledger(), _last_action(engine), f"shard {era.folder.number}")
    origin = start.path.name if start else "the start"
    return [
        f"shard {era.folder.number}: replayed {end - begin} bytes from {origin}, past {len(later)} snapshots"
    ]
