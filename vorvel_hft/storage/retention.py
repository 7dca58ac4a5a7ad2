"""Which segments move to the archive, and which the operator's policy deletes."""

import logging

from vorvel_hft.storage._storage import FIRST
from vorvel_hft.storage.reader import StoredLog, Words
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES

DAY_NS = 86_400 * 10**9
_LONGEST_DAY_NS = DAY_NS * 25 // 24

_log = logging.getLogger(__name__)


def first_needed_event_segment(segments: Segments, end: int, replay_window_bytes: int, now: int) -> int:
    """The oldest that a session's replay, or a download of the day's fills, can read."""
    size = segments.segment_bytes
    window_segment = (end - replay_window_bytes) // size - 2
    return StoredLog(segments).position_before(now - _LONGEST_DAY_NS, (window_segment + 1) * size) // size


def retire(segments: Segments, page: Words, needed: int, settings: DurabilitySettings, now: int) -> None:
    """Archives and deletes what is old enough among the segments before the first that is needed."""
    log = StoredLog(segments)

    def is_older(index: int, days: int) -> bool:
        return index < needed and log.begins_before(index + 1, now - days * DAY_NS)

    if settings.delete_after_days is not None:
        for index in segments.indexes():
            if not is_older(index, settings.delete_after_days):
                break
            page[FIRST] = (index + 1) * segments.segment_bytes + SEGMENT_HEADER_BYTES
            _log.info("deleting %s, which is older than durability.delete_after_days", segments.path(index))
            segments.path(index).unlink()
    for index in segments.indexes(archived=False):
        if not is_older(index, settings.archive_after_days):
            break
        segments.archive(index)
