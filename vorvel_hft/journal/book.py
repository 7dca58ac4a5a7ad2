"""An instrument's book as it stood at an instant."""

from functools import partial

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.journal.apart import run_apart
from vorvel_hft.journal.stored import StoredVenue
from vorvel_hft.reference.calendar import time_text
from vorvel_hft.shard._shard import Replay
from vorvel_hft.storage.history import Era, eras, positions_of
from vorvel_hft.storage.reader import END, Words
from vorvel_hft.wire.codec import from_fixed
from vorvel_hft.wire.internal import Advance
from vorvel_hft.wire.messages import Side

_SLICE_BUDGET = 1 << 16


class Entry(msgspec.Struct, frozen=True):
    price: str
    qty: int
    member: str
    kind: str
    ref: str


class Book(msgspec.Struct, frozen=True):
    isin: str
    segment: str
    time: str
    bids: list[Entry]
    asks: list[Entry]


def book_at(venue: StoredVenue, id: int, time: int | None) -> Book:
    """With no time, after the last command. Each side is by price and then time."""
    if not 0 < id <= len(venue.state.keys):
        raise UserError(f"there is no instrument number {id}; give an ISIN")
    found = [era for folder in venue.shards for era in eras(folder) if id % era.shards == folder.number]
    found = [era for era in found if time is None or not era.base or era.base.time < time]
    if not found:
        raise UserError("the journal of that time is no longer kept; choose a later instant")
    era = max(found, key=lambda era: era.base.time if era.base else -END)
    return run_apart(era.folder.segments("journal"), partial(_replay, venue, era, id, time))


def _replay(venue: StoredVenue, era: Era, id: int, time: int | None, progress: Words) -> Book:
    limit = END if time is None else time
    if era.base is None or any(snapshot.time <= limit for snapshot in era.snapshots):
        restored = era.folder.restore(partial(venue.engine, era, None), era.end - 1, limit)
        engine, position = restored.engine, restored.journal_position
    else:
        engine, position = venue.engine(era, era.base), positions_of(era.base)[0]
    Replay(engine, era.folder.log("journal").scan(position)).step_through(progress, era.end, limit)
    # What fell due by then has happened, though the journal's next command may be later.
    while time is not None and engine.due <= time:
        engine.execute(Advance(budget=_SLICE_BUDGET).encode(), time)
    codes = dict(enumerate(venue.state.members, 1))
    bids, asks = (
        [
            Entry(
                f"{from_fixed(price):f}",
                qty,
                codes.get(member, str(member)),
                "order" if slot is None else "quote",
                ref,
            )
            for price, qty, member, ref, slot in engine.book(id, side)
        ]
        for side in (Side.BUY, Side.SELL)
    )
    return Book(*venue.state.keys[id - 1], time_text(engine.time if time is None else time), bids, asks)
