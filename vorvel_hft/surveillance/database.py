"""The SQLite file. All that it holds comes from the logs and the ledger, so it can be made again."""

import os
import re
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.surveillance.checksums import (
    BY_DAY,
    SCHEMA,
    Checksums,
    Damaged,
    Days,
    expecting_damage,
    is_damage,
)
from vorvel_hft.surveillance.settings import SupervisionSettings

FORMAT_VERSION = 2  # version 1 has no checksums or coverage, and gets them when it is opened to write
DISCARDED_MAX = 10  # files that are kept; after that the last is replaced
FOLDER = "supervision"
REBUILD = "move the data folder's supervision/ away, and it is made again from the logs that are kept"
FIGURES = (
    "instrument_days", "member_days", "trade_records", "cancellations", "phases", "halts", "prices",
    "auctions", "periods", "alerts", "acknowledgements",
)  # fmt: skip
_TRADE_COLUMNS = 27
_TRADES_AT_ONCE = 36  # an old SQLite takes 999 values
_IN_TRADES_VIEW = {"trade_records", "instruments", "members", "sessions", "cancellations"}
_FAULTS_HEADING = "*** in database main ***\n"
_COVERAGE = """CREATE TABLE IF NOT EXISTS coverage (
    missing_until INTEGER,  -- the events up to this time were deleted unread; 0 if none was, NULL if unknown
    last_action INTEGER NOT NULL  -- the serial of the ledger's last entry that a shard had applied
)"""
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


def connect_to_read(path: Path, options: str = "") -> sqlite3.Connection:
    uri = f"file:{quote(os.fsencode(path.absolute()))}?mode=ro{options}"
    return sqlite3.connect(uri, _BUSY_S, isolation_level=None, uri=True)


def set_aside(path: Path) -> Path:
    """Keeps the file under a name that no earlier one has, since each may hold days whose logs are gone."""
    numbers = ["", *(f"-{number}" for number in range(2, DISCARDED_MAX + 1))]
    names = [path.with_suffix(f".discarded{number}.sqlite") for number in numbers]
    kept = next((name for name in names if not name.exists()), names[-1])
    for ending in ("-wal", "-shm", ""):  # the file itself goes last, so no other inherits its companions
        Path(f"{kept}{ending}").unlink(missing_ok=True)
        if os.path.exists(f"{path}{ending}"):
            os.replace(f"{path}{ending}", f"{kept}{ending}")
    return kept


def has_alert(data_dir: Path, id: str) -> bool:
    """Raises UserError if there is no telling."""
    if not (path := path_in(data_dir)).exists():
        raise UserError("the venue keeps no alerts; add [supervision] to its configuration")
    try:
        with closing(Database.to_read(path)) as database:
            database.check("alerts")
            return bool(database.execute("SELECT 1 FROM alerts WHERE id = ?", [id]).fetchone())
    except (Unusable, sqlite3.Error) as error:
        raise UserError(f"{path}: {error}; try again once supervision has rebuilt it") from None


class Database:
    """Writes stay in one transaction until `commit`. Whoever reads a table has it checked first."""

    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self.connection = connection
        self.execute = connection.execute
        self.close = connection.close
        connection.row_factory = sqlite3.Row
        self._name = name
        self._checksums: Checksums | None = None
        self._tables: set[str] = set()  # those that can be checked
        self._checked: set[tuple[str, Days | None]] = set()

    @classmethod
    def to_write(cls, path: Path) -> "Database":
        path.parent.mkdir(mode=0o700, exist_ok=True)
        return cls(
            sqlite3.connect(path, _BUSY_S, isolation_level=None, check_same_thread=False), str(path)
        ).opened(to_write=True)

    @classmethod
    def to_read(cls, path: Path) -> "Database":
        """It sees the figures of one commit for as long as it is open."""
        return cls(connect_to_read(path), str(path)).opened(to_write=False)

    @classmethod
    def temporary(cls, original: "Database | None" = None) -> "Database":
        """It spills from memory to a file that has no name. Only a copy of a stored one has checksums."""
        connection = sqlite3.connect("", isolation_level=None)
        if original:
            original.connection.backup(connection)
        database = cls(connection, original._name if original else "a temporary database")
        return database.opened(to_write=True, is_checked=original is not None)

    def opened(self, to_write: bool, is_checked: bool = True) -> "Database":
        try:
            with expecting_damage():
                if to_write:
                    self._prepare()
                self.execute("BEGIN")
                version = self.execute("PRAGMA user_version").fetchone()[0]
                if version > FORMAT_VERSION:
                    problem = f"its format is version {version}, and this release reads {FORMAT_VERSION}"
                    raise UserError(f"{self._name}: {problem}; delete it, and it is made again from the logs")
                if version < 0 or not (version or to_write):
                    raise Unusable(f"its format is version {version}")
                if not version:
                    schema = Path(__file__).with_name("schema.sql").read_text("utf-8")
                    self.connection.executescript(f"BEGIN; {schema}")
                if to_write and version < FORMAT_VERSION:
                    self.execute(_COVERAGE)
                if is_checked:
                    self._start_checking(version, to_write)
                if to_write:
                    self.commit()
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error) and is_damage(error):
                raise Unusable(str(error)) from None
            raise
        return self

    def _start_checking(self, version: int, to_write: bool) -> None:
        checksums = Checksums(self.connection)
        if version < FORMAT_VERSION and to_write:
            self._check_structure()
            checksums.create()
            self.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        if version == FORMAT_VERSION or to_write:
            checksums.check(SCHEMA)
            self._checksums = checksums
        if to_write:
            checksums.follow_writes()
        self._tables = set(checksums.tables())
        self.check("positions")
        self.check("settings")

    def check(self, table: str, days: Days | None = None) -> None:
        """Raises Damaged. A whole table is checked with its indexes. Nothing is checked twice."""
        days = days if self._checksums and table in BY_DAY else None
        if table in self._tables and not {(table, None), (table, days)} & self._checked:
            with expecting_damage():
                if not days:
                    self._check_structure(table)
                if self._checksums:
                    self._checksums.check(table, days)
            self._checked.add((table, days))

    def check_query(self, sql: str, days: Days) -> None:
        """What it reads: the days if it selects by them, or those of the cancelled trades, or else all."""
        words = set(re.findall(r"\w+", sql))
        spans: Sequence[Days | None] = [None]
        if "date BETWEEN :first AND :last" in sql:
            spans = [days]
        elif "FROM cancellations" in sql:
            self.check("cancellations")
            query = "SELECT DISTINCT date FROM cancellations LEFT JOIN trade_records USING (trade_id)"
            with expecting_damage():
                spans = [(day, day) if day else None for (day,) in self.execute(query)]
        for table in sorted(self._tables & (words | _IN_TRADES_VIEW if "trades" in words else words)):
            for span in spans:
                self.check(table, span)

    def check_whole(self) -> None:
        with expecting_damage():
            self._check_structure()
            for table in sorted(self._tables):
                if self._checksums:
                    self._checksums.check(table)

    def _check_structure(self, table: str = "1") -> None:
        """By default of the whole file, up to the first fault."""
        if (fault := self.execute(f"PRAGMA main.integrity_check({table})").fetchone()[0]) != "ok":
            raise Damaged(f"it is damaged: {fault.removeprefix(_FAULTS_HEADING).splitlines()[0]}")

    def _prepare(self) -> None:
        """A power cut may undo the last commits, which the logs then give again."""
        self.execute("PRAGMA journal_mode = WAL")
        self.execute("PRAGMA synchronous = NORMAL")
        self.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")

    def commit(self) -> None:
        if self._checksums:
            self._checksums.save()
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
        if self._checksums:
            self._checksums.add_trades(zip(*[iter(values)] * _TRADE_COLUMNS, strict=True))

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
