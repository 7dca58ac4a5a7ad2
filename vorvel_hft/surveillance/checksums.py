"""Sums of the rows' CRCs, by table and day. SQLite checks the structure of its file, but no value in it.

A row is added as it is written and subtracted as it is removed, so no later write hides a changed value.
"""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from zlib import crc32

import msgspec

SCHEMA = "sqlite_master"
BY_DAY = ("instrument_days", "member_days", "trade_records", "phases", "halts", "prices", "alerts")
Days = tuple[str, str]  # the first and the last, in ISO form

_CREATE = """CREATE TABLE checksums (
    name TEXT NOT NULL, date TEXT NOT NULL, total INTEGER NOT NULL, PRIMARY KEY (name, date)
) WITHOUT ROWID"""
_ADD = (
    "INSERT INTO checksums VALUES (?, ?, ?) "
    "ON CONFLICT (name, date) DO UPDATE SET total = total + excluded.total"
)
_DAMAGE_CODES = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB
_encode = msgspec.msgpack.Encoder().encode


class Damaged(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE_CODES


def may_be_damage(error: sqlite3.Error) -> bool:
    """Text that is not UTF-8, or a changed word of the schema, gives an error that does not say so."""
    vague = 0, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (*vague, *_DAMAGE_CODES)


@contextmanager
def expecting_damage() -> Iterator[None]:
    """For statements that cannot fail on a sound file, unless the machine does."""
    try:
        yield
    except UnicodeDecodeError:  # SQLite's message quotes the file
        raise Damaged("it is damaged: its schema cannot be read") from None
    except sqlite3.Error as error:
        if isinstance(error, Damaged) or not may_be_damage(error):
            raise
        raise Damaged(f"it is damaged: {str(error)[:200]!a}") from None


class Checksums:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._unsaved = Counter[tuple[str, str]]()

    def tables(self) -> list[str]:
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
        return [name for (name,) in self._connection.execute(query) if name != "checksums"]

    def create(self) -> None:
        """From the rows as they are."""
        self._connection.execute(_CREATE)
        for table in (SCHEMA, *self.tables()):
            self._unsaved.update({(table, day): total for day, total in self._totals(table, None).items()})
        self.save()

    def follow_writes(self) -> None:
        """All but the inserts of trades, which `add_trades` takes at a third of a trigger's cost."""
        execute = self._connection.execute
        self._connection.create_function("note_row", -1, self._note_row)
        execute("PRAGMA recursive_triggers = ON")  # or a REPLACE would not fire those of DELETE
        for table in self.tables():
            columns = self._columns(table)
            old, new = (
                f"SELECT note_row({sign}, '{table}', {f'{row}.date' if table in BY_DAY else repr('')}, "
                f"{', '.join(f'{row}.{column}' for column in columns)});"
                for sign, row in ((-1, "OLD"), (1, "NEW"))
            )
            for event, body in ("INSERT", new), ("DELETE", old), ("UPDATE", old + new):
                if (table, event) != ("trade_records", "INSERT"):
                    execute(f"CREATE TEMP TRIGGER {table}_{event} AFTER {event} ON {table} BEGIN {body} END")

    def add_trades(self, rows: Iterable[Sequence[object]]) -> None:
        """Their values must have the types that SQLite gives back: no bool, and no number for a text."""
        for row in rows:
            self._unsaved["trade_records", row[2]] += crc32(_encode(row))  # type: ignore[index]

    def save(self) -> None:
        if self._unsaved:
            self._connection.executemany(_ADD, [(*key, total) for key, total in self._unsaved.items()])
            self._unsaved.clear()

    def check(self, table: str, days: Days | None = None) -> None:
        """Raises Damaged. Only a table in BY_DAY can be checked for some days."""
        self.save()
        query = "SELECT date, total FROM checksums WHERE name = ? AND total != 0"
        query += " AND date BETWEEN ? AND ?" if days else ""
        stored = dict(map(tuple, self._connection.execute(query, [table, *(days or ())])))
        found = {day: total for day, total in self._totals(table, days).items() if total}
        if differing := {str(day) for day, _ in stored.items() ^ found.items()}:
            where = f"{table} {min(differing)[:10]!a}" if table in BY_DAY else table
            raise Damaged(f"it is damaged: the rows of {where} do not match their checksum")

    def _columns(self, table: str) -> list[str]:
        if table == SCHEMA:
            return ["type", "name", "tbl_name", "sql"]  # a VACUUM moves the root pages
        return [row[1] for row in self._connection.execute(f"PRAGMA table_info({table})")]

    def _totals(self, table: str, days: Days | None) -> Counter[str]:
        columns, totals = self._columns(table), Counter[str]()
        query = f"SELECT {', '.join(columns)} FROM {table}"
        query += " WHERE name NOT LIKE 'sqlite%'" if table == SCHEMA else ""
        cursor = self._connection.cursor()
        cursor.row_factory = None
        place = columns.index("date") if table in BY_DAY else None
        for row in cursor.execute(query + (" WHERE date BETWEEN ? AND ?" if days else ""), days or ()):
            totals["" if place is None else row[place]] += crc32(_encode(row))
        return totals

    def _note_row(self, sign: int, table: str, day: str, *row: object) -> None:
        self._unsaved[table, day] += sign * crc32(_encode(row))
