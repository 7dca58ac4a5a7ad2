"""The gauges of the data folder's disk."""

import os
import shutil
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.monitor.counters import slot_of


def show_disk(data_dir: str | os.PathLike[str], venue: NDArray[np.int64]) -> None:
    """Call it before the first scrape too: a reading of 0 looks like a disk that has just filled."""
    with suppress(OSError):
        usage = shutil.disk_usage(data_dir)
        venue[[slot_of("disk_free_bytes"), slot_of("disk_bytes")]] = usage.free, usage.total
