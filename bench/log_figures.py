"""What a running venue's own logs say of its speed, and the disk's floor for writing them."""

import fcntl
import mmap
import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from bench.flow import Column
from vorvel_hft.errors import UserError
from vorvel_hft.transport._transport import SYNCED, Log, LogReader
from vorvel_hft.wire.codec import decode
from vorvel_hft.wire.messages import TEMPLATES, OrderReport

_SAMPLES_MAX = 200_000  # decoding is slow, so beyond this only every nth answer is taken
_SYNC_WAIT_S = 120
_WRITE_BYTES = 1 << 20


def publication_ns(events: Log, session: int) -> Column:
    """For a session's commands in order: from the gateway's stamp until the shard wrote the answer's block.

    Both times are the venue's own, so nothing that happens on the client's core is in them.
    """
    reports = LogReader(events).read_frames(session, {OrderReport.HEADER.template})
    latencies = []
    for written_ns, frame in reports[:: len(reports) // _SAMPLES_MAX + 1]:
        report = decode(frame, TEMPLATES)
        assert isinstance(report, OrderReport)
        latencies.append(written_ns - report.time)
    return np.array(latencies, np.int64)


def await_sync(logs: list[Log]) -> int:
    """Returns the bytes that the logs hold now, once the disk has them."""
    ends, deadline = [log.committed for log in logs], time.monotonic() + _SYNC_WAIT_S
    while any(log.page[SYNCED] < end for log, end in zip(logs, ends, strict=True)):
        if time.monotonic() > deadline:
            raise UserError(f"the venue did not sync its logs within {_SYNC_WAIT_S} s")
        time.sleep(0.001)
    return sum(ends)


def bare_write_ns(path: Path, size: int) -> int:
    """The time to write that many bytes to a new file, directly where that is possible, and sync it."""
    chunk = mmap.mmap(-1, _WRITE_BYTES)  # aligned, as direct writes need
    chunk.write(os.urandom(_WRITE_BYTES))
    with path.open("wb", buffering=0) as file:
        os.posix_fallocate(file.fileno(), 0, size)
        with suppress(OSError):
            fcntl.fcntl(file, fcntl.F_SETFL, os.O_DIRECT)
        start_ns = time.monotonic_ns()
        for _ in range(0, size, _WRITE_BYTES):
            file.write(chunk)
        os.fdatasync(file.fileno())
        return time.monotonic_ns() - start_ns
