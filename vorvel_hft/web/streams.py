"""Live streams. A document is made once a turn for all its readers, and a slow one gets only the newest."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

import msgspec

from vorvel_hft.web import documents
from vorvel_hft.web.documents import Document, Topic
from vorvel_hft.web.market_cache import MarketCache

STATUS_EVERY_S = 1
BUDGET_S = 0.05  # for making documents in one turn; those that are left come first in the next


@dataclass
class _Channel:
    event: bytes = b""
    changes: int = -1  # the cache's count when the event was made
    readers: set[asyncio.Event] = field(default_factory=set)


class Streams:
    def __init__(self, cache: MarketCache) -> None:
        self._cache = cache
        self._channels: dict[Topic, _Channel] = {}
        self._status = b""
        self._status_due = 0.0
        self._was_stale = True

    async def follow(self, topic: Topic, write: Callable[[bytes], Awaitable[None]]) -> None:
        """Until it is cancelled or the writing fails."""
        channel = self._channels.setdefault(topic, _Channel())
        channel.readers.add(changed := asyncio.Event())
        try:
            self._refresh(topic, channel)
            status, event = self._status, channel.event
            await write(_event("status", documents.status(self._cache)) + event)
            while await changed.wait():
                changed.clear()
                unsent = [one for one in (self._status, channel.event) if one not in (status, event)]
                status, event = self._status, channel.event
                await write(b"".join(unsent))
        finally:
            channel.readers.remove(changed)
            if not channel.readers:
                del self._channels[topic]

    def turn(self) -> None:
        if not self._channels:
            return
        self._cache.want()
        began = time.monotonic()
        for topic, channel in sorted(self._channels.items(), key=lambda item: item[1].changes):
            self._refresh(topic, channel)
            if time.monotonic() - began > BUDGET_S:
                break
        if began >= self._status_due or self._cache.stale != self._was_stale:
            status = documents.status(self._cache)
            self._status, self._was_stale = _event("status", status), status["stale"]
            self._status_due = began + STATUS_EVERY_S
            for channel in self._channels.values():
                _wake(channel)

    def _refresh(self, topic: Topic, channel: _Channel) -> None:
        cache = self._cache
        if channel.changes != cache.changes and cache.directory:
            channel.changes = cache.changes
            if (event := _event("document", topic.render(cache, cache.directory))) != channel.event:
                channel.event = event
                _wake(channel)


def _wake(channel: _Channel) -> None:
    for reader in channel.readers:
        reader.set()


def _event(name: str, document: Document) -> bytes:
    """JSON escapes every line break, so no text can end an event or begin another."""
    return b"event: %s\ndata: %s\n\n" % (name.encode(), msgspec.json.encode(document))
