"""A primary's ledger, whose entries reach the standby before any shard hears of them."""

from collections.abc import Callable
from pathlib import Path

from vorvel_hft.venue.folders.data_folder import LedgerFile
from vorvel_hft.venue.paired.handle import PairHandle

_PATIENCE_S = 0.02


class SharedLedger(LedgerFile):
    def __init__(self, path: Path, folder_fd: int, pair: PairHandle, poll: Callable[[], object]) -> None:
        super().__init__(path, folder_fd)
        self._pair, self._poll = pair, poll

    def write(self, offset: int, data: bytes) -> None:
        """An entry in the file stands, so only a stop ends the wait: the next start completes it."""
        super().write(offset, data)
        pair, size = self._pair, offset + len(data)
        pair.order(ledger_bytes=size)
        while not pair.await_news(_PATIENCE_S, lambda: pair.role_state.ledger_bytes >= size):
            self._poll()
            if pair.made:
                raise InterruptedError("the venue is stopping")
