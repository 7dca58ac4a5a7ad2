"""Gives a log that nobody is appending to a definite end, in its files and on the disk."""

import fcntl
import logging
from contextlib import ExitStack
from typing import cast

from vorvel_hft.storage._storage import FAILED, FIRST, DamagedLog, Scan
from vorvel_hft.storage.reader import END, StoredLog, detached_log
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import COMMITTED, SYNCED, Log

_log = logging.getLogger(__name__)
_CHUNK_BYTES = 1 << 20


def copy_tail(source: StoredLog, target: Segments) -> int:
    """Gives the target's files, durably, what the source has beyond their end. Returns their new end."""
    blocks = Scan(detached_log(target), max(target.read_mark() or 0, target.first_position()), True)
    try:
        start = blocks.skip()
    except DamagedLog:  # for a recovery or a verification to report
        return blocks.position
    tail = source.scan(start)
    while stored := tail.read_stored(END, _CHUNK_BYTES):
        if (index := tail.position // target.segment_bytes) > stored[0] // target.segment_bytes:
            target.renew(index)  # before the marker that points to it
        target.write(*stored)
    if tail.position > start:
        target.sync(start, tail.position)
    return tail.position


def drain(segments: Segments) -> None:
    """Moves what a dead appender left in the log buffer to the files."""
    if not (buffer := segments.open_buffer()):
        if segments.buffer_path.is_symlink() or segments.buffer_path.exists():
            problem = "the log buffer is gone, or is from another boot or another copy of the folder"
            _log.warning("%s: %s; this counts as a power cut", segments.buffer_path, problem)
            segments.end_buffer()
        return
    # Otherwise it stays until the log is sealed, in case a recovery stops and the operator mends the files.
    if copy_tail(StoredLog(segments), segments) >= buffer.head:
        segments.end_buffer()


def seal(log: Log, end: int, cut: bool = True, mark_max: int = END) -> None:
    """Puts the log on the disk, and sets its mark and its page to match.

    To cut it wipes what lies beyond the end, and its buffer. Without that, another process may be appending.
    """
    segments = cast(Segments, log.segments)
    size, first = segments.segment_bytes, segments.first_position()
    stop = end - end % size + size if cut else end
    with ExitStack() as stack:
        if cut:
            if segments.open_buffer():
                copy_tail(StoredLog(segments), segments)
            segments.end_buffer()
        elif buffer := segments.open_buffer():
            segments.write_out(buffer)
            fcntl.flock(buffer.fd, fcntl.LOCK_EX)
            stack.callback(fcntl.flock, buffer.fd, fcntl.LOCK_UN)
        if (mark := segments.read_mark()) is not None and mark > end:
            segments.keep_mark(end)
        if cut:
            segments.drop_after(end // size)
            _wipe(segments, end, stop)
        if mark is not None:
            _rewrite(segments, max(mark, first), end)
    # The wiped part too, and even if it was clean: a recovery that died may have left its zeros unsynced.
    segments.sync(max(min(mark or 0, end), first), stop)
    segments.keep_mark(min(end, mark_max))
    log.page[[FIRST, FAILED, SYNCED]] = first, 0, min(end, mark_max)


def sound_end(log: Log) -> int:
    """Finds the end of a log, seals it there and commits it."""
    segments = cast(Segments, log.segments)
    drain(segments)
    scan = Scan(log, max(segments.read_mark() or 0, segments.first_position()))
    try:
        end = scan.skip()
    finally:
        scan.close()
    seal(log, end)
    log.page[COMMITTED] = end
    return end


def _wipe(segments: Segments, start: int, stop: int) -> None:
    """Zeroes the tail, or a block that reached the disk before a torn one could pass for part of the log."""
    zeros = bytes(min(_CHUNK_BYTES, stop - start))
    for position, data in segments.read(start, stop, _CHUNK_BYTES):
        if not zeros.startswith(data):
            segments.write(position, zeros[: len(data.rstrip(b"\0"))])


def _rewrite(segments: Segments, start: int, end: int) -> None:
    """A sync that failed leaves a page clean in memory and stale on the disk."""
    for position, data in segments.read(start, end, _CHUNK_BYTES):
        segments.write(position, data)
