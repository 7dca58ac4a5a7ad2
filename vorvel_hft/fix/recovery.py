"""Restores a FIX gateway from the start of its log's last whole checkpoint, and retires what is older."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import cast

from vorvel_hft.fix._fix import FixGateway, recovery_start
from vorvel_hft.storage._agents import FIRST, DamagedLog, Scan
from vorvel_hft.storage.durable_log import DurableLog, place
from vorvel_hft.storage.retention import retire
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.transport._transport import REPLICATED, SEGMENT_HEADER_BYTES, Log


def recover(gateway: FixGateway, log: Log) -> int:
    """The log has been sealed at its end. Gives the position that it read from."""
    start, last = SEGMENT_HEADER_BYTES, log.committed
    if found := _last_block(log):
        with _blamed_on(log, last := found[0]):
            start = recovery_start(found[1])
    for position, payload in _blocks(log, start):
        with _blamed_on(log, position):
            gateway.restore(payload)
    with _blamed_on(log, last):
        gateway.take_log(log, start)
    return start


def retire_segments(
    gateway: FixGateway, kept: DurableLog, settings: DurabilitySettings, now: int, has_standby: bool
) -> None:
    """For another thread. The checkpoint is on the disk before anything that it replaces goes."""
    needed, page = gateway.first_needed, kept.log.page
    kept.sync_now()
    if has_standby:
        needed = min(needed, int(page[REPLICATED]))
    retire(kept.segments, page, needed // kept.segments.segment_bytes, settings, now)


def _last_block(log: Log) -> tuple[int, bytes] | None:
    """The last segment is empty if the writer died just after moving to it."""
    size, last = log.segments.segment_bytes, None
    for index in reversed(range(int(log.page[FIRST]) // size, log.committed // size + 1)):
        for block in _blocks(log, index * size + SEGMENT_HEADER_BYTES):
            last = block
        if last:
            break
    return last


def _blocks(log: Log, start: int) -> Iterator[tuple[int, bytes]]:
    with closing(Scan(log, start)) as scan:
        for position, _, payload in iter(scan.read, None):
            yield position, payload


@contextmanager
def _blamed_on(log: Log, position: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise DamagedLog(f"{place(cast(Segments, log.segments), position)}: {error}") from None
