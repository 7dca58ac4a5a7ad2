"""The admin service's interfaces, in memory: shards on one clock, files, a ledger and gateways."""

from collections.abc import Iterator, Sequence

from vorvel_hft.operations.ports import Access, Files
from vorvel_hft.scenario.simulated_shard import SimulatedShard


class SimulatedEnvironment:
    def __init__(self, shards: Sequence[SimulatedShard], files: Files) -> None:
        self.shards = shards
        self.files = files

    def now(self) -> int:
        return self.shards[0].now

    def open_channel(self, shard: int) -> SimulatedShard:
        return self.shards[shard]

    def behaviour(self, shard: int) -> int:
        return self.shards[shard].engine.behaviour

    def blocks(self, shard: int) -> Iterator[tuple[int, bytes]]:
        return reversed(self.shards[shard].log)

    def has_alert(self, id: str) -> bool:
        """A script's alerts are worked out after it has run."""
        return True

    def read_files(self) -> Files:
        return self.files


class MemoryStore:
    name = "the ledger"

    def __init__(self) -> None:
        self.data = bytearray()

    def read(self) -> bytes:
        return bytes(self.data)

    def write(self, offset: int, data: bytes) -> None:
        self.data[offset:] = data


class SimulatedGateways:
    access: Access | None = None

    def check(self, access: Access) -> None:
        """Nobody logs in, so any session will do."""

    def update(self, access: Access) -> None:
        self.access = access
