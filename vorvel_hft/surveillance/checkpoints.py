"""All that the follower remembers, saved now and then so that a restart need not begin again."""

from collections.abc import Iterator

import msgspec

from vorvel_hft.surveillance._accumulator import RECORD_SIZES
from vorvel_hft.surveillance.database import Database, Mark
from vorvel_hft.surveillance.instruments import Tracked
from vorvel_hft.surveillance.rfqs import OpenRfq

_CHECKPOINTS_KEPT = 2  # a power cut can take the log from under the newest
_PART_BYTES = 16 << 20


class Checkpoint(msgspec.Struct, frozen=True, kw_only=True):
    record_sizes: tuple[int, ...] = RECORD_SIZES
    marks: dict[int, Mark]
    serials: dict[int, int]
    last_rows: dict[str, int]
    instruments: list[Tracked] = msgspec.field(name="watches")
    rfqs: dict[int, OpenRfq]


def save(database: Database, checkpoint: Checkpoint, tables: list[bytes]) -> int:
    """Gives its size."""
    content = msgspec.msgpack.encode(checkpoint)
    number = database.execute("INSERT INTO checkpoints VALUES (NULL, ?)", [content]).lastrowid or 0
    for part, data in enumerate(tables):
        pieces = (memoryview(data)[start : start + _PART_BYTES] for start in range(0, len(data), _PART_BYTES))
        database.put("checkpoint_parts", [(number, part, piece) for piece in pieces])
    _drop(database, "<=", number - _CHECKPOINTS_KEPT)
    return len(content) + sum(map(len, tables))


def newest_first(database: Database) -> Iterator[tuple[int, Checkpoint]]:
    database.check("checkpoints")
    for number, content in database.execute("SELECT * FROM checkpoints ORDER BY number DESC").fetchall():
        try:
            checkpoint = msgspec.msgpack.decode(content, type=Checkpoint)
        except msgspec.DecodeError:
            continue
        if checkpoint.record_sizes == RECORD_SIZES:
            yield number, checkpoint


def tables_of(database: Database, number: int) -> list[bytes]:
    database.check("checkpoint_parts")
    query = "SELECT content FROM checkpoint_parts WHERE number = ? AND part = ? ORDER BY rowid"
    parts = (database.execute(query, [number, part]) for part in range(len(RECORD_SIZES)))
    return [b"".join(row[0] for row in rows) for rows in parts]


def drop_after(database: Database, number: int) -> None:
    _drop(database, ">", number)


def _drop(database: Database, relation: str, number: int) -> None:
    for table in ("checkpoints", "checkpoint_parts"):
        database.execute(f"DELETE FROM {table} WHERE number {relation} ?", [number])
