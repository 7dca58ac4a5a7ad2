"""Counts each liquidity provider's obligations as met, reachable or missed today, for the metrics.

Members come and go while a venue runs, so these counts are in a small file, and not in a page of counters.
"""

import json
import os
from collections import Counter, defaultdict
from collections.abc import ItemsView, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.transport._transport import COUNTERS

FILE = "obligations.json"


def publish(run_dir: Path, standings: Iterable[tuple[str, str]]) -> None:
    """From a member's code and a standing for each obligation."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for member, standing in standings:
        counts[member][standing] += 1
    draft = run_dir / f"{FILE}.new"
    draft.write_text(json.dumps(counts))
    os.replace(draft, run_dir / FILE)


class MemberCounters(Mapping[str, NDArray[np.int64]]):
    def __init__(self, run_dir: Path) -> None:
        self._path = run_dir / FILE

    def items(self) -> ItemsView[str, NDArray[np.int64]]:
        """Of one reading of the file."""
        return self._read().items()

    def __getitem__(self, member: str) -> NDArray[np.int64]:
        return self._read()[member]

    def __iter__(self) -> Iterator[str]:
        return iter(self._read())

    def __len__(self) -> int:
        return len(self._read())

    def _read(self) -> dict[str, NDArray[np.int64]]:
        try:
            counts = json.loads(self._path.read_bytes())
        except FileNotFoundError:
            return {}
        found = {member: np.zeros(COUNTERS, np.int64) for member in counts}
        for member, standings in counts.items():
            for standing, count in standings.items():
                found[member][slot_of("obligations", standing)] = count
        return found
