"""Whether a venue is healthy and whether it is ready, from its counters alone."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.monitor.counters import slot_of

# By kind of agent, and then by the label that tells those agents apart.
Counters = Mapping[str, Mapping[str, NDArray[np.int64]]]


def services_in(counters: Counters) -> set[str]:
    """A service is a process with a kind of counters in its own name."""
    kinds = counters.keys() - {"shard", "gateway", "process", "venue", "member"}
    return {name for name in kinds if name in counters.get("process", {}) and "main" in counters[name]}


def storage_fault(agent: NDArray[np.int64]) -> str:
    """Of a shard or a FIX gateway whose storage has failed, from its counters."""
    return "has run out of open files" if agent[slot_of("out_of_descriptors")] else "cannot write to its disk"


class Health:
    """Each check gives what is wrong, a line for each fault."""

    def __init__(
        self, counters: Counters, now: Callable[[], int], stuck_ms: int, is_open: Callable[[], bool]
    ) -> None:
        self.now = now
        self._counters, self._stuck_ns, self._is_open = counters, stuck_ms * 1_000_000, is_open
        self._services = services_in(counters)
        self._waits: dict[str, tuple[int, int]] = {}  # by shard: where its journal is durable to, since when

    def watch(self) -> dict[str, int]:
        """For how long each shard has held answers back while nothing became durable. Call it each second."""
        now, waits = self.now(), {}
        for name, counters in self._counters.get("shard", {}).items():
            if lag := int(counters[slot_of("journal_lag_bytes")]):
                durable = int(counters[slot_of("journal_bytes")]) - lag
                before, since = self._waits.get(name, (None, now))
                waits[name] = durable, since if durable == before else now
        self._waits = waits
        return {name: now - since for name, (_, since) in waits.items()}

    def faults(self) -> list[str]:
        """A thread that is dead, or stuck, or cannot write. One that has yet to recover is not at fault."""
        faults = []
        for name, counters in self._counters.get("process", {}).items():
            beat = int(counters[slot_of("heartbeat")])
            if name not in self._services and beat and (age_ns := self.now() - beat) > self._stuck_ns:
                faults.append(f'thread "{name}" has finished no duty cycle for {age_ns / 1e9:.1f} s')
        waits_ns = self.watch()
        for name, counters in self._counters.get("shard", {}).items():
            if counters[slot_of("storage_failed")]:
                faults.append(f"shard {name} {storage_fault(counters)}")
            elif (wait_ns := waits_ns.get(name, 0)) > self._stuck_ns:
                faults.append(f"shard {name} has waited {wait_ns / 1e9:.1f} s for its disk or its standby")
        for name, counters in self._counters.get("gateway", {}).items():
            if counters[slot_of("fix_storage_failed")]:
                faults.append(f'the FIX gateway "{name}" {storage_fault(counters)}')
        return faults

    def why_not_ready(self) -> list[str]:
        """Why members cannot trade here now."""
        reasons = self.faults()
        if not self._is_open():
            reasons.append(
                "it is not open to members: it is recovering, a standby, or waiting for another host"
            )
        return reasons
