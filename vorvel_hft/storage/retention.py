"""Which segments move to the archive, and which the operator's policy deletes."""

import logging

from vorvel_hft.storage._agents import FIRST
from vorvel_hft.storage.durable_log import BLOCK, Words
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES

DAY_NS = 86_400 * 10**9
_LONGEST_DAY_NS = DAY_NS * 25 // 24

_log = logging.getLogger(__name__)


def _ended_before(segments: Segments, index: int, time: int) -> bool:
    """Whether all of a segment was written before an instant, as the first block of the next one tells."""
    size, _, written = BLOCK.unpack_from(segments.open(index + 1), SEGMENT_HEADER_BYTES)
    return bool(size and written < time)


def first_needed_event_segment(segments: Segments, end: int, replay_window_bytes: int, now: int) -> int:
    """The oldest that a session's replay, or a download of the day's fills, can read."""
    size = segments.segment_bytes
    first = segments.first_position() // size
    index = max((end - replay_window_bytes) // size - 2, first)
    while index > first and not _ended_before(segments, index - 1, now - _LONGEST_DAY_NS):
        index -= 1
    return index


def retire(segments: Segments, page: Words, needed: int, settings: DurabilitySettings, now: int) -> None:
    """Archives and deletes what is old enough among the segments before the first that is needed."""
    if settings.delete_after_days is not None:
        for index in segments.indexes():
            if index >= needed or not _ended_before(
                segments, index, now - settings.delete_after_days * DAY_NS
            ):
                break
            page[FIRST] = (index + 1) * segments.segment_bytes + SEGMENT_HEADER_BYTES
            _log.info("deleting %s, which is older than durability.delete_after_days", segments.path(index))
            segments.path(index).unlink()
    for index in segments.indexes(archived=False):
        if index >= needed or not _ended_before(segments, index, now - settings.archive_after_days * DAY_NS):
            break
        segments.archive(index)
