"""Restores a FIX gateway from the start of its log's last whole checkpoint, and retires what is older."""

from typing import cast

from vorvel_hft.fix._fix import FixGateway, recovery_start
from vorvel_hft.storage.durable_log import DurableLog
from vorvel_hft.storage.reader import StoredLog
from vorvel_hft.storage.retention import retire
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.transport._transport import REPLICATED, SEGMENT_HEADER_BYTES, Log


def recover(gateway: FixGateway, log: Log) -> int:
    """The log has been sealed at its end. Gives the position that it read from."""
    stored = StoredLog(cast(Segments, log.segments), log.page)
    start, last = SEGMENT_HEADER_BYTES, stored.end
    if found := next(stored.backwards(stored.first_position(), stored.end), None):
        with stored.decoding(last := found[0]):
            start = recovery_start(found[2])
    for position, _, payload in stored.forwards(start):
        with stored.decoding(position):
            gateway.restore(payload)
    with stored.decoding(last):
        gateway.take_log(log, start)
    return start


def retire_segments(
    needed: int, durable: DurableLog, settings: DurabilitySettings, now: int, has_standby: bool
) -> None:
    """The checkpoint at `needed` is on the disk before anything that it replaces goes."""
    page = durable.log.page
    durable.sync_now()
    if has_standby:
        needed = min(needed, int(page[REPLICATED]))
    retire(durable.segments, page, needed // durable.segments.segment_bytes, settings, now)
