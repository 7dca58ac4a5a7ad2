from socket import socket

from bench.flow import Column, Flow

class FixLink:
    """A session that has sent only its Logon. Its times are those of time.monotonic_ns()."""

    def __init__(self, connection: socket, sender: str, target: str, window: int) -> None: ...
    @property
    def fills(self) -> list[tuple[int, bool, int, int, int]]:
        """The trade's id, whether it was the aggressor, the row of its latest ClOrdID, price and quantity."""

    @property
    def refusals(self) -> list[str]: ...
    @property
    def last_report_ns(self) -> int: ...
    @property
    def answered_ns(self) -> Column: ...
    def load(self, flow: Flow, isin: str, tick: int, due_ns: Column) -> None:
        """Once. It encodes all but each message's SendingTime and CheckSum. The tick is fixed-point."""

    def play(self) -> int:
        """Until all that was loaded is answered. Returns when it started."""

    def log_out(self) -> None: ...
