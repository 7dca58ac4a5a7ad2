"""What the ledger makes public and the feed lacks: names, terms, liquidity providers and all Notices."""

import functools
import os
import unicodedata
from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, get_args

from vorvel_hft.operations.ledger import Ledger
from vorvel_hft.operations.ports import Store
from vorvel_hft.operations.records import Change, Key, Notice, Scoped
from vorvel_hft.operations.state import State
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.instrument import Segment

SEGMENTS: tuple[str, ...] = get_args(Segment)

_SEARCHES_KEPT = 256


class IndexEntry(NamedTuple):
    id: int
    terms: Instrument
    words: str  # what a search looks in


class Published(NamedTuple):
    serial: int
    time: int
    notice: Notice


class Search(NamedTuple):
    text: str = ""
    segment: str | None = None
    esg: bool = False


def folded(text: str) -> str:
    """Without case or accents, so that "societa" finds "Società"."""
    if not text.isascii():
        text = "".join(one for one in unicodedata.normalize("NFKD", text) if not unicodedata.combining(one))
    return text.casefold().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")


class Index:
    """The instruments that are not delisted on a day, by name."""

    def __init__(self, state: State, day: date) -> None:
        self.entries = []
        for id in range(1, len(state.keys) + 1):
            if not state.is_delisted(terms := state.instrument(id), day):
                parts = terms.name, terms.isin, terms.issuer, terms.macro_class, terms.esg_class
                self.entries.append(IndexEntry(id, terms, folded("\n".join(filter(None, parts)))))
        self.entries.sort(key=lambda entry: (entry.words, entry.id))
        self.search = functools.lru_cache(_SEARCHES_KEPT)(self._search)

    def _search(self, search: Search) -> tuple[list[IndexEntry], dict[str, int]]:
        """Those with every word, and how many each segment has of them."""
        found = [one for one in self.entries if one.terms.esg_class] if search.esg else self.entries
        for word in set(folded(search.text).split()):
            found = [one for one in found if word in one.words]
        counts = Counter[str](one.terms.segment for one in found)
        if search.segment:
            found = [one for one in found if one.terms.segment == search.segment]
        return found, {segment: counts[segment] for segment in SEGMENTS}


@dataclass(frozen=True, eq=False)
class Directory:
    """It never changes, so the next one can be made on another thread."""

    state: State
    day: date
    index: Index
    notices: dict[str | None, list[Published]]  # newest first: by ISIN, and all of them under None
    general_notices: dict[str, list[Published]]  # by segment, newest first: its own and the whole market's

    def key_of(self, isin: str, segment: str | None) -> Key | None:
        """With no segment, a bond's book comes before its twin in the rfq segment."""
        keys = ((isin, one) for one in ([segment] if segment else SEGMENTS))
        return next((key for key in keys if key in self.state.ids), None)


class DirectoryReader:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._ledger: Ledger | None = None
        self._folded = 0  # entries
        self._seen: tuple[int, int, date] | None = None
        self._last: Directory | None = None

    def is_behind(self, day: date) -> bool:
        return self._look(day) != self._seen

    def read(self, day: date) -> Directory:
        """Raises UserError or OSError, and then it is behind again only once the file has changed."""
        self._seen = self._look(day)
        if self._ledger:
            self._ledger.catch_up()
        ledger = self._ledger = self._ledger or Ledger(self._store)
        last, fresh = self._last, ledger.entries[self._folded :]
        state = last.state.after(Change(), 0) if last else State()
        for entry in fresh:
            state.apply(entry.change, entry.time)
        self._folded = len(ledger.entries)
        changes = (entry.change for entry in fresh)
        relisted = any(one.instruments or one.market or one.holidays is not None for one in changes)
        index = last.index if last and last.day == day and not relisted else Index(state, day)
        self._last = Directory(state, day, index, *_notices(ledger))
        return self._last

    def _look(self, day: date) -> tuple[int, int, date]:
        try:
            status = os.stat(self._store.name)
        except OSError:
            return 0, 0, day
        return status.st_size, status.st_mtime_ns, day


def _notices(ledger: Ledger) -> tuple[dict[str | None, list[Published]], dict[str, list[Published]]]:
    """A Directory's `notices` and `general_notices`."""
    by_isin: dict[str | None, list[Published]] = {None: []}
    by_segment: dict[str, list[Published]] = {segment: [] for segment in SEGMENTS}
    for entry in reversed(ledger.entries):
        for notice in reversed(() if entry.serial in ledger.lapses else entry.change.notices):
            by_isin[None].append(published := Published(entry.serial, entry.time, notice))
            if notice.key:
                by_isin.setdefault(notice.key[0], []).append(published)
            else:
                for segment in _segments_of(entry.change) or SEGMENTS:
                    by_segment[segment].append(published)
    return by_isin, by_segment


def _segments_of(change: Change) -> set[str]:
    """Those whose measures or instruments it changes. A change to the whole market names none."""
    measures = (one for one in (*change.imposed, *change.lifted) if isinstance(one, Scoped))
    changed = {record.now.segment for record in change.instruments}
    return {*changed, *(one.segment for one in measures if one.segment)}
