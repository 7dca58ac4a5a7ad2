"""A spinning shard with its log buffers in shared memory asks nothing of the kernel.

The shard runs in a child, under a seccomp filter that kills the process at that thread's first system call.
A venue's thread also polls its event loop once a millisecond; here the loop is one that has nothing to poll.
"""

import ctypes
import mmap
import os
import platform
import signal
import struct
import subprocess
import sys
import threading
from itertools import count, islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tests.support.durable_shard import SteppedDurableShard, new_ports
from tests.support.shorthand import BROKER1, cancel
from tests.support.stepped_venue import GATEWAY, numbered, words
from tests.support.waiting import wait_until
from vorvel_hft.storage.disk import Disk
from vorvel_hft.storage.log_buffer import remove_buffer
from vorvel_hft.storage.records import ENVELOPE
from vorvel_hft.transport._transport import (
    COMMITTED,
    POSITIONS,
    RELEASED,
    SYNCED,
    Clock,
    Doorbell,
    Ring,
    Runner,
    ring_bytes,
)

SEGMENT_BYTES, BUFFER_BYTES = 1 << 20, 1 << 22
_NO_NEW_PRIVILEGES, _SET_SECCOMP, _FILTER = 38, 22, 2
_KILL_THE_PROCESS = struct.pack("<HBBI", 0x06, 0, 0, 0x80000000)  # the filter's only instruction


def shared(folder):
    with (folder / "memory").open("r+b") as file:
        memory = memoryview(mmap.mmap(file.fileno(), 0, flags=mmap.MAP_SHARED | mmap.MAP_POPULATE))
    pages = np.frombuffer(memory[: 16 * POSITIONS], np.int64).reshape(2, -1)
    return Ring(memory[16 * POSITIONS :]), *pages


def trade_without_the_kernel(folder):
    """The child. It never returns, since that would take a system call."""
    ring, journal, events = shared(folder)
    ports = new_ports(journal_page=journal, events_page=events)
    ports.rings[GATEWAY] = ring
    settings = {"log_buffer": "shared_memory", "log_buffer_bytes": BUFFER_BYTES, "sync_interval_ms": 10}
    durable = SteppedDurableShard(folder / "data", Disk(), ports, segment_bytes=SEGMENT_BYTES, **settings)
    durable.shard.start()
    clock = Clock(durable.clock.now() - Clock().now())
    runner = Runner([durable.shard.agent], clock, Doorbell(words(), -1), "spin")
    runner.start(SimpleNamespace(call_soon=id, add_reader=lambda *_: None), print)
    others = [f"/proc/self/task/{one.native_id}/syscall" for one in threading.enumerate()[1:]]
    wait_until(lambda: all(Path(path).read_text().split()[0] != "running" for path in others))
    for _ in range(100):  # a thread that is still starting gets the GIL meanwhile
        runner.turn()
    libc, program = ctypes.CDLL(None), ctypes.create_string_buffer(_KILL_THE_PROCESS)
    assert libc.prctl(_NO_NEW_PRIVILEGES, 1, 0, 0, 0) == 0
    print(durable.clock.now(), flush=True)
    assert libc.prctl(_SET_SECCOMP, _FILTER, struct.pack("H P", 1, ctypes.addressof(program)), 0, 0) == 0
    while True:
        runner.turn()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="elsewhere reading the clock may be a system call")
def test_it_makes_no_system_call_and_takes_no_page_fault_across_rolls_and_laps(tmp_path):
    (tmp_path / "memory").symlink_to(f"/proc/{os.getpid()}/fd/{(memory := os.memfd_create('ports'))}")
    os.ftruncate(memory, 16 * POSITIONS + ring_bytes(1 << 19))
    ring, journal, events = shared(tmp_path)
    pages = {"journal": journal, "events": events}
    command = [sys.executable, "-m", __spec__.name, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as child:
        try:
            now, frame, seqs = int(child.stdout.readline()), cancel("none").encode(), count(10**6)
            task = Path(f"/proc/{child.pid}/task/{child.pid}")

            def faults_after(log_bytes):
                end = journal[COMMITTED] + log_bytes
                while journal[COMMITTED] < end:
                    # Never ahead of the disk, since a shard that is pushed back wakes its log writers.
                    wait_until(lambda: child.poll() or all(map(has_caught_up, pages)))
                    due = journal[RELEASED] + 500 * (ENVELOPE.size + len(frame))
                    for seq in islice(seqs, 500):
                        assert ring.offer(numbered(frame, seq), now, BROKER1)
                    wait_until(lambda due=due: child.poll() or journal[RELEASED] >= due)
                    assert child.poll() != -signal.SIGSYS, "the trading thread made a system call"
                return (task / "stat").read_text().rpartition(")")[2].split()[7:10:2]

            def has_caught_up(kind):
                end, synced = pages[kind][[COMMITTED, SYNCED]]
                next_file = tmp_path / "data/shard-0" / kind / f"{end // SEGMENT_BYTES + 1:010}.log"
                return next_file.exists() and end - synced < BUFFER_BYTES // 2

            warm = faults_after(SEGMENT_BYTES)
            assert "Seccomp:\t2" in (task / "status").read_text()
            assert faults_after(BUFFER_BYTES) == warm
            assert child.poll() is None
        finally:
            child.kill()
            os.close(memory)
            for kind in ("journal", "events"):
                remove_buffer(tmp_path / "data/shard-0" / kind)


if __name__ == "__main__":
    trade_without_the_kernel(Path(sys.argv[1]))
