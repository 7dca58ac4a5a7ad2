"""Takes a venue's addresses in turn. One whose host does not answer holds up none of the others."""

import asyncio
import socket
from collections.abc import Sequence

from vorvel_hft.client.settings import Address
from vorvel_hft.client.transport import connect

PATIENCE_S = 0.1  # before the next address is tried beside one that has not answered


class Dialer:
    def __init__(self, addresses: Sequence[Address], timeout_s: float) -> None:
        self.count = len(addresses)
        self._addresses = addresses
        self._timeout_s = timeout_s
        self._turn = 0
        self._calls: dict[int, asyncio.Task[socket.socket]] = {}

    @property
    def address(self) -> Address:
        return self._addresses[self._turn]

    @property
    def is_waiting(self) -> bool:
        """Whether a host may yet answer an earlier call."""
        return bool(self._calls)

    def move_on(self) -> None:
        self._turn = (self._turn + 1) % self.count

    async def dial(self) -> socket.socket | None:
        """None if the call is still open: the address's next turn takes it up again. Raises OSError."""
        if self._turn not in self._calls:
            self._calls[self._turn] = asyncio.create_task(self._call(self.address))
        call = self._calls[self._turn]
        await asyncio.wait([call], timeout=PATIENCE_S if self.count > 1 else None)
        return self._calls.pop(self._turn).result() if call.done() else None

    def hang_up(self) -> None:
        """Gives up the open calls."""
        for call in self._calls.values():
            if not (call.cancel() or call.cancelled() or call.exception()):
                call.result().close()
        self._calls.clear()

    async def _call(self, address: Address) -> socket.socket:
        async with asyncio.timeout(self._timeout_s):
            return await connect(address)
