"""The SQLite file. All that it holds comes from the logs and the ledger, so it can be made again."""

import os
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.surveillance.settings import SupervisionSettings

FORMAT_VERSION = 1
FOLDER = "supervision"
FIGURES = (
    "instrument_days", "member_days", "trade_records", "cancellations", "phases", "halts", "prices",
    "auctions", "periods", "alerts", "acknowledgements",
)  # fmt: skip
_TRADE_COLUMNS = 27
_TRADES_AT_ONCE = 36  # an old SQLite takes 999 values
_BUSY_S = 10
_WAL_BYTES = 64 << 20


class Unusable(Exception):
    """The file is damaged, or of an earlier format."""


class Mark(NamedTuple):
    """How far a shard's event log was followed, and what identifies the block before that point."""

    position: int
    last_position: int
    last_checksum: int
    last_time: int


def path_in(data_dir: Path) -> Path:
    return data_dir / FOLDER / "figures.sqlite"


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(path: Path) -> Path:
    """Keeps the file under another name, since it may hold days whose logs are gone."""
    kept = path.with_suffix(".discarded.sqlite")
    for ending in ("-wal", "-shm", ""):  # the file itself goes last, so no other inherits its companions
        Path(f"{kept}{ending}").unlink(missing_ok=True)
        if os.path.exists(f"{path}{ending}"):
            os.replace(f"{path}{ending}", f"{kept}{ending}")
    return kept


def has_alert(data_dir: Path, id: str) -> bool:
    """Raises UserError if there is no telling."""
    try:
        with closing(Database.to_read(path_in(data_dir))) as database:
            return bool(database.execute("SELECT 1 FROM alerts WHERE id = ?", [id]).fetchone())
    except (Unusable, sqlite3.Error):
        raise UserError("the venue keeps no alerts; add [supervision] to its configuration") from None


class Database:
    """Writes stay in one transaction until `commit`."""

    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self.connection = connection
        self.execute = connection.execute
        self.close = connection.close
        connection.row_factory = sqlite3.Row
        self._name = name

    @classmethod
    def to_write(cls, path: Path) -> "Database":
        path.parent.mkdir(mode=0o700, exist_ok=True)
        return cls(
            sqlite3.connect(path, _BUSY_S, isolation_level=None, check_same_thread=False), str(path)
        )._opened(to_write=True)

    @classmethod
    def to_read(cls, path: Path) -> "Database":
        """It sees the figures of one commit for as long as it is open."""
        uri = f"file:{quote(os.fsencode(path.absolute()))}?mode=ro"
        connection = sqlite3.connect(uri, _BUSY_S, isolation_level=None, uri=True)
        return cls(connection, str(path))._opened(to_write=False)

    @classmethod
    def temporary(cls, original: "Database | None" = None) -> "Database":
        """It spills from memory to a file that has no name."""
        connection = sqlite3.connect("", isolation_level=None)
        if original:
            original.connection.backup(connection)
        return cls(connection, "a temporary database")._opened(to_write=True)

    def _opened(self, to_write: bool) -> "Database":
        try:
            version = self.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                problem = f"its format is version {version}, and this release reads {FORMAT_VERSION}"
                raise UserError(f"{self._name}: {problem}; delete it, and it is made again from the logs")
            if to_write:
                self._prepare(is_new=not version)
            elif version != FORMAT_VERSION:
                raise Unusable(f"its format is version {version}")
            self.execute("BEGIN")
            self.marks()
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error) and is_damage(error):
                raise Unusable(str(error)) from None
            raise
        return self

    def _prepare(self, is_new: bool) -> None:
        """A power cut may undo the last commits, which the logs then give again."""
        self.execute("PRAGMA journal_mode = WAL")
        self.execute("PRAGMA synchronous = NORMAL")
        self.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
        if is_new:
            schema = Path(__file__).with_name("schema.sql").read_text("utf-8")
            self.connection.executescript(f"BEGIN; {schema} PRAGMA user_version = {FORMAT_VERSION}; COMMIT")

    def commit(self) -> None:
        self.execute("COMMIT")
        self.execute("BEGIN")

    def put(self, table: str, rows: Sequence[Sequence[object]], conflict: str = "REPLACE") -> int:
        """Gives the number of rows that it wrote."""
        if not rows:
            return 0
        places = ",".join("?" * len(rows[0]))
        return self.connection.executemany(
            f"INSERT OR {conflict} INTO {table} VALUES ({places})", rows
        ).rowcount

    def put_trades(self, values: list[object]) -> None:
        """Rows laid end to end. Many go in each statement, which is quicker."""
        row = f"({','.join('?' * _TRADE_COLUMNS)})"
        start = 0
        for count in (_TRADES_AT_ONCE, 1):
            size = count * _TRADE_COLUMNS
            statement = f"INSERT OR FAIL INTO trade_records VALUES {','.join([row] * count)}"
            while start + size <= len(values):
                self.execute(statement, values[start : start + size])
                start += size

    def marks(self) -> dict[int, Mark]:
        return {shard: Mark(*rest) for shard, *rest in self.execute("SELECT * FROM positions")}

    def set_marks(self, marks: dict[int, Mark]) -> None:
        self._refill("positions", [(shard, *mark) for shard, mark in marks.items()])

    def settings(self) -> SupervisionSettings | None:
        row = self.execute("SELECT content FROM settings").fetchone()
        return msgspec.json.decode(row[0], type=SupervisionSettings) if row else None

    def set_settings(self, settings: SupervisionSettings) -> None:
        self._refill("settings", [[msgspec.json.encode(settings).decode()]])

    def last_rows(self) -> dict[str, int]:
        return {
            table: self.execute(f"SELECT max(rowid) FROM {table}").fetchone()[0] or 0 for table in FIGURES
        }

    def go_back(self, last_rows: dict[str, int]) -> None:
        for table in FIGURES:
            self.execute(f"DELETE FROM {table} WHERE rowid > ?", [last_rows.get(table, 0)])

    def _refill(self, table: str, rows: Iterable[Sequence[object]]) -> None:
        self.execute(f"DELETE FROM {table}")
        self.put(table, list(rows))
