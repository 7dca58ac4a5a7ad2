"""A primary's ledger, whose entries reach the standby before any shard hears of them."""

from functools import partial

from vorvel_hft.venue.folders.data_folder import LEDGER_FILE, DataFolder, LedgerFile
from vorvel_hft.venue.ipc.pair_messages import LedgerGrew
from vorvel_hft.venue.paired.pair_child import PairChild
from vorvel_hft.venue.supervisor.supervisor import Supervisor

_PATIENCE_S = 0.02


class SharedLedger(LedgerFile):
    def __init__(self, folder: DataFolder, pair: PairChild, supervisor: Supervisor) -> None:
        super().__init__(folder.path / LEDGER_FILE, folder.lock_fd)
        self._pair, self._supervisor = pair, supervisor

    def write(self, offset: int, data: bytes) -> None:
        """An entry in the file stands, so only a stop ends the wait: the next start completes it."""
        super().write(offset, data)
        pair, loop, size = self._pair, self._supervisor.loop, offset + len(data)
        loop.call(partial(pair.child.ask, LedgerGrew(size)))
        while (update := pair.next_update) and pair.role_state.ledger_bytes < size:
            if pair.must_rejoin or self._supervisor.stop_request.made:
                raise InterruptedError("the venue is stopping")
            loop.await_futures([update], _PATIENCE_S)
