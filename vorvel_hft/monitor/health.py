"""Whether a venue is healthy and whether it is ready, from its counters alone."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.monitor.counters import slot_of

# By kind of agent, and then by the label that tells those agents apart.
Counters = Mapping[str, Mapping[str, NDArray[np.int64]]]


class Health:
    """Each check gives what is wrong, a line for each fault."""

    def __init__(
        self, counters: Counters, now: Callable[[], int], stuck_ms: int, is_open: Callable[[], bool]
    ) -> None:
        self.now = now
        self._counters, self._stuck_ns, self._is_open = counters, stuck_ms * 1_000_000, is_open
        self._services: Collection[str] = counters.keys() - {"shard", "gateway", "process", "venue"}

    def faults(self) -> list[str]:
        """A thread that is dead, or stuck, or cannot write. One that has yet to recover is not at fault."""
        faults = []
        for name, counters in self._counters.get("process", {}).items():
            beat = int(counters[slot_of("heartbeat")])
            if name not in self._services and beat and (age_ns := self.now() - beat) > self._stuck_ns:
                faults.append(f'thread "{name}" has finished no duty cycle for {age_ns / 1e9:.1f} s')
        for name, counters in self._counters.get("shard", {}).items():
            if counters[slot_of("storage_failed")]:
                faults.append(f"shard {name} cannot write to its disk")
        return faults

    def hindrances(self) -> list[str]:
        """Why members cannot trade here now."""
        hindrances = self.faults()
        if not self._is_open():
            hindrances.append("it is not open to members: it is recovering, or it is a standby")
        return hindrances
