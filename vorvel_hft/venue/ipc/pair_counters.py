"""The counters of a pair's process, its link and its driver, which exist before there is a plan or a host."""

import mmap
import os
import time
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.monitor.health import Counters
from vorvel_hft.transport._transport import COUNTERS
from vorvel_hft.venue.config.services import PAIR


class PairCounters:
    def __init__(self, run_dir: str) -> None:
        with Path(run_dir, f"{PAIR}.counters").open("a+b") as file:
            os.posix_fallocate(file.fileno(), 0, 3 * COUNTERS * 8)
            words = np.frombuffer(mmap.mmap(file.fileno(), 0), np.int64)
        self.process, self.link, self.driver = words.reshape(3, COUNTERS)

    def joined(self, others: Counters, now: Callable[[], int]) -> Counters:
        """A host's counters with these among them."""
        return {
            **others,
            "process": ChainMap(dict(others.get("process", {})), _OnClock(self.process, now)),  # type: ignore[arg-type]
            "link": {**others.get("link", {}), PAIR: self.link},
            "driver": {"main": self.driver},
        }


class _OnClock(Mapping[str, NDArray[np.int64]]):
    """The process beats by the monotonic clock, since it starts before the venue's is known."""

    def __init__(self, counters: NDArray[np.int64], now: Callable[[], int]) -> None:
        self._counters, self._now = {PAIR: counters}, now

    def __getitem__(self, name: str) -> NDArray[np.int64]:
        counters = self._counters[name].copy()
        if counters[slot_of("heartbeat")]:
            counters[slot_of("heartbeat")] += self._now() - time.monotonic_ns()
        return counters

    def __iter__(self) -> Iterator[str]:
        return iter(self._counters)

    def __len__(self) -> int:
        return len(self._counters)
