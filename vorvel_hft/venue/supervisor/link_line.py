"""The supervisor's orders about the sessions of other hosts, which go through the link service."""

import os
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from vorvel_hft.admin.sockets import short_path
from vorvel_hft.venue.ipc.session_table import Receipt, Seating, SeatingLine

LINK_SOCKET = "link.sock"
_SEATING_FILE = "link-seating.json"


class LinkLine(SeatingLine):
    """It outlasts the service. While there is none, no gateway host has a lease, so none has to be told."""

    def __init__(self, run_dir: str, seating: Seating) -> None:
        self.thread = "link"
        self._folder = Path(run_dir)
        self._record(seating)

    def ask(self, seating: Seating | None, keep_waiting: Callable[[], bool]) -> Receipt:
        if seating:  # the service listens before it reads this, so it misses none
            self._record(seating)
        with socket.socket(socket.AF_UNIX) as connection, suppress(FileNotFoundError, ConnectionError):
            with short_path(os.fspath(self._folder / LINK_SOCKET)) as address:
                connection.connect(address)
            try:
                return SeatingLine(self.thread, connection).ask(seating, keep_waiting)
            except InterruptedError:
                if not keep_waiting():
                    raise
        return Receipt(serial=0, present=[])

    def close(self) -> None:
        pass

    def _record(self, seating: Seating) -> None:
        draft = self._folder / f"{_SEATING_FILE}.new"
        draft.write_bytes(msgspec.json.encode(seating))
        draft.replace(self._folder / _SEATING_FILE)


def latest_seating(run_dir: str) -> Seating:
    return msgspec.json.decode(Path(run_dir, _SEATING_FILE).read_bytes(), type=Seating)
