"""A database's place in a log, which must mean the same to every release."""

import struct

from vorvel_hft.scenario.simulated_environment import MemoryStore
from vorvel_hft.storage.durable_log import block_of
from vorvel_hft.surveillance.database import Mark
from vorvel_hft.surveillance.logs import still_holds
from vorvel_hft.surveillance.memory_logs import MemoryLogs
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES


def test_a_mark_holds_the_checksum_that_is_stored_in_its_blocks_header():
    time, payload = 7, bytes(range(45))
    block, logs = block_of(time, payload), MemoryLogs(MemoryStore(), [[(time, payload)]], [])
    _, checksum = struct.unpack_from("<II", block)
    mark = Mark(SEGMENT_HEADER_BYTES + len(block), SEGMENT_HEADER_BYTES, checksum, time)
    assert still_holds(logs, {0: mark})
    assert not still_holds(logs, {0: mark._replace(last_checksum=checksum ^ 1)})
