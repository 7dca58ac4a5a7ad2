"""What the figures stand on: how far back their events go, and how far into the ledger."""

from collections.abc import Callable
from datetime import date

from vorvel_hft.operations.records import Entry
from vorvel_hft.reference.calendar import day_of, midnight
from vorvel_hft.surveillance.database import Database
from vorvel_hft.surveillance.logs import Logs, deleted_until


def note_start(database: Database, logs: Logs) -> None:
    """For figures that are made from the first event that is kept."""
    database.execute("DELETE FROM coverage")
    database.put("coverage", [(deleted_until(logs) or 0, 0)])


def note_action(database: Database, serial: int) -> None:
    if not database.execute("UPDATE coverage SET last_action = ?", [serial]).rowcount:
        database.put("coverage", [(None, serial)])


def last_action(database: Database) -> int:
    return _stored(database, "last_action") or 0


def missing_until(database: Database, logs: Logs, entries: Callable[[], list[Entry]]) -> int | None:
    """The time up to which the figures lack events, if they lack any.

    Release 0.2.0 did not record it. Its figures are whole from the first day whose start they have.
    """
    if (until := _stored(database, "missing_until")) is not None:
        return until or None
    if not (until := deleted_until(logs)):
        return None
    database.check("instrument_days")
    if not (first := database.execute("SELECT min(date) FROM instrument_days").fetchone()[0]):
        return until
    day = date.fromisoformat(first)
    return None if any(day <= day_of(one.time) for one in entries()[:1]) else min(until, midnight(day) - 1)


def _stored(database: Database, column: str) -> int | None:
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'coverage'").fetchone():
        return None
    database.check("coverage")
    row = database.execute(f"SELECT {column} FROM coverage").fetchone()
    return row[0] if row else None
