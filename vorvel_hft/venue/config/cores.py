"""Checks the cores that threads are pinned to, and keeps everything else off them."""

import os
from collections.abc import Sequence
from contextlib import suppress

from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config.plan import ThreadPlan


def check_cores(threads: Sequence[ThreadPlan]) -> None:
    """Each is tried, since an isolated core is usable although it is in no inherited affinity."""
    inherited = os.sched_getaffinity(0)
    for index, thread in enumerate(threads):
        if thread.core is None:
            continue
        try:
            os.sched_setaffinity(0, {thread.core})
        except OSError:
            mend = f"choose one of {', '.join(map(str, sorted(inherited)))}, or leave it out"
            raise Fault(f"threads[{index}].core", f"core {thread.core} cannot be used here; {mend}") from None
        finally:
            os.sched_setaffinity(0, inherited)


def keep_off_pinned_cores(threads: Sequence[ThreadPlan], pids: Sequence[int]) -> None:
    """Moves every thread of the processes to the other cores, if there are any."""
    if spare := os.sched_getaffinity(0) - {thread.core for thread in threads}:
        for pid in pids:
            with suppress(OSError):  # it has already gone
                for task in os.listdir(f"/proc/{pid}/task"):
                    os.sched_setaffinity(int(task), spare)
