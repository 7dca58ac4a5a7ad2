"""Finds what a FIX log has lost, for a start and for `vorvel journal verify`. It changes nothing."""

from pathlib import Path

from vorvel_hft.fix.manifest import MANIFESTS_FOLDER, SUFFIX, UNKNOWN, Manifest
from vorvel_hft.storage.reader import StoredLog
from vorvel_hft.storage.segments import ARCHIVE_FOLDER, Segments

MEND = "put it back, or else a start has its sessions reset their numbers, and restates them"


def fix_logs(data_dir: Path) -> list[str]:
    """Every one of which the folder has a trace."""
    folders = [*data_dir.glob("fix-*/"), *(data_dir / ARCHIVE_FOLDER).glob("fix-*/")]
    manifests = (data_dir / MANIFESTS_FOLDER).glob(f"*{SUFFIX}")
    names = {folder.name for folder in folders}
    return sorted(names | {path.stem for path in manifests})


def stranded_segments(segments: Segments) -> list[int]:
    """Archived segments that the log's own folder does not reach, so that it has been removed or replaced."""
    newest = max(segments.indexes(archived=False), default=0)
    return [
        index
        for index in segments.indexes()
        if index >= newest and (segments.archive_folder / segments.path(index).name).exists()
    ]


def loss_of_files(segments: Segments, manifest: Manifest | None) -> str | None:
    """What the names of the files show. Without a manifest, an empty folder or an archive is the evidence."""
    has_run = manifest is not None and manifest.position != UNKNOWN
    if segments.indexes(archived=False):
        is_older = bool(stranded_segments(segments))
        return f"{segments.folder}: the FIX log is older than its own archive" if is_older else None
    is_new = not manifest and (segments.folder.parents[1] / MANIFESTS_FOLDER).exists()
    if has_run or segments.indexes() or (segments.folder.parent.exists() and not is_new):
        return f"{segments.folder}: missing or empty, although this gateway has had a FIX log"
    return None


def loss_of_end(segments: Segments, manifest: Manifest | None) -> str | None:
    """An older copy is sound in itself, so only the manifest shows it."""
    if not manifest or not segments.indexes():
        return None
    log = StoredLog(segments)
    end = log.reach(max(segments.read_mark() or 0, log.first_position()))
    is_older = end < manifest.position
    if manifest.lost_at and not is_older:
        _, time, _ = next(log.backwards(log.first_position(), end), (0, 0, b""))
        is_older = time < manifest.lost_at
    problem = "the FIX log ends here, and is older than the one that this gateway had"
    return f"{log.place(end)}: {problem}" if is_older else None


def loss_of_old_segments(segments: Segments, manifest: Manifest | None) -> str | None:
    """They serve only resends. The operator may take the oldest out of the archive."""
    present = set(segments.indexes())
    first = min([*present, manifest.first_segment] if manifest else present, default=0)
    if missing := sorted(set(range(first, max(present, default=0))) - present):
        return f"{segments.path(missing[0])}, offset 0: the segment is missing ({len(missing)} in all)"
    return None
