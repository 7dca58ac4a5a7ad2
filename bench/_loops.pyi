from collections.abc import Callable
from socket import socket

from bench.flow import Column, Flow, Trade
from vorvel_hft.client._pipe import MemberPipe
from vorvel_hft.market._engine import Engine

def encode_flow(flow: Flow, tick: int, instruments: Column) -> bytearray:
    """A frame for each row, with the row plus 1 as its seq and the id as its ref. The tick is fixed-point."""

def encode_auction_orders(sides: Column, quantities: Column, prices: Column) -> bytearray:
    """Orders for today's auction of instrument 1, at fixed-point prices."""

class Reports:
    @property
    def notices(self) -> list[tuple[int, bytes]]:
        """Each RfeNotice, with when it was received."""

    def refusals(self) -> dict[int, int]:
        """How many there were of each RejectReason."""

    def trades(self, tick: int) -> list[Trade]:
        """From the two fills of each, for commands that came from encode_flow."""

class EngineLoop:
    def __init__(self, commands: bytearray, sessions: Column, start_time: int) -> None:
        """Puts each command in a record from its session."""

    def run(self, engine: Engine, reports: Reports | None = None) -> tuple[int, int]:
        """Applies them all. Returns the nanoseconds taken and the bytes of events."""

    def advance(self, engine: Engine, time: int) -> tuple[int, int]:
        """After run(), does all that is due. Returns the nanoseconds in all, and of the longest slice."""

class PeerLoop:
    def __init__(self, flow: Flow, address_of: Callable[[str], int]) -> None: ...
    def run(self, trades: list[Trade] | None = None) -> tuple[int, int]:
        """Gives the flow to a new book. Returns the nanoseconds taken and the number of trades."""

class Link:
    """A new session, logged in to a venue of one shard. Its times are those of time.monotonic_ns()."""

    def __init__(self, connection: socket, member_pipe: MemberPipe | None, window: int) -> None: ...
    @property
    def reports(self) -> Reports: ...
    @property
    def last_report_ns(self) -> int: ...
    @property
    def answered_ns(self) -> Column:
        """When the answer to each loaded command was received."""

    def load(self, commands: bytearray, due_ns: Column) -> None:
        """Numbers the commands in place, for the next play(). Each is due that long after its start."""

    def log_out(self) -> None:
        """Takes every report up to the venue's Logout."""

def play(links: list[Link]) -> int:
    """Serves the links in turn until all that they have loaded is answered. Returns when it started."""

def spin_until_each(times_ns: Column) -> Column:
    """How late it saw each of those times of time.monotonic_ns(). It does not hold the GIL."""
