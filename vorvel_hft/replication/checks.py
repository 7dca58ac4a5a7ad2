"""Compares the hashes of the snapshots that both hosts write at the same places in a journal."""

from collections import defaultdict

from vorvel_hft.replication.messages import Digests
from vorvel_hft.replication.role import Ends

WAITING_MAX = 1024  # hashes of one host and shard for which the other host has given none yet


class Checks:
    """Either host may be the first to finish a snapshot, and may remove its file before the other has."""

    def __init__(self) -> None:
        self.count = 0
        self._primary: Digests = defaultdict(dict)
        self._own: Digests = defaultdict(dict)
        self._checked_to: dict[str, int] = defaultdict(int)

    def pass_over(self, ends: Ends) -> None:
        """Snapshots before these positions are not compared."""
        for log, end in ends.items():
            self._checked_to[log] = max(self._checked_to[log], end - 1)

    def forget_primary(self) -> None:
        self._primary.clear()

    def note_primary(self, digests: Digests) -> None:
        self._note(self._primary, digests)

    def compare(self, own: Digests) -> str:
        """Says where the states differ, if they do."""
        self._note(self._own, own)
        for log, hashes in self._own.items():
            for position in sorted(hashes.keys() & self._primary[log].keys()):
                if hashes[position] != self._primary[log][position]:
                    return f"the state of {log} at position {position} of its journal is not the primary's"
                self._checked_to[log] = position
                self.count += 1
        return ""

    def _note(self, known: Digests, digests: Digests) -> None:
        for log, hashes in digests.items():
            waiting = [item for item in (known[log] | hashes).items() if item[0] > self._checked_to[log]]
            known[log] = dict(sorted(waiting)[-WAITING_MAX:])
