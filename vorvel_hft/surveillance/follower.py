"""Follows the event logs into the database. Positions and figures are committed together."""

import logging
from collections import Counter

from vorvel_hft.storage.reader import END
from vorvel_hft.surveillance import checkpoints, coverage
from vorvel_hft.surveillance._accumulator import Stream
from vorvel_hft.surveillance.checkpoints import Checkpoint
from vorvel_hft.surveillance.database import Database, Mark, Unusable
from vorvel_hft.surveillance.listener import Listener
from vorvel_hft.surveillance.logs import Logs, lost_history, mark_after, still_holds
from vorvel_hft.surveillance.settings import SupervisionSettings

STEP_EVENTS = 50_000
CHECKPOINT_BYTES = 256 << 20  # of log between two, unless they are large
_CHECKPOINT_RATIO = 16

_log = logging.getLogger(__name__)


class Follower:
    def __init__(self, logs: Logs, database: Database, settings: SupervisionSettings) -> None:
        """Goes back to the newest checkpoint that the logs still bear out, or to their start.

        Raises Unusable if that would lose figures whose logs are no longer kept.
        """
        self.database = database
        self._logs = logs
        self._listener = listener = Listener(logs, database, settings)
        self._shown = database.marks()
        if not still_holds(logs, self._shown):
            _log.warning("an event log was cut back, so the figures that came after the cut are dropped")
            self._shown = {}
        number, checkpoint = self._choose_checkpoint()
        self._marks = checkpoint.marks if checkpoint else {}
        self._events = {shard: logs.open(shard, "events") for shard in logs.shards()}
        for shard, log in self._events.items():
            start = self._marks[shard].position if shard in self._marks else log.first_position()
            listener.streams[shard] = Stream(log, start, shard)
        checkpoints.drop_after(database, number)
        last_rows = checkpoint.last_rows if checkpoint else {}
        undone = database.execute("SELECT kind FROM alerts WHERE rowid > ?", [last_rows.get("alerts", 0)])
        self._repeated = Counter(kind for (kind,) in undone)
        database.go_back(last_rows)
        database.set_settings(settings)
        if checkpoint:
            self._resume(number, checkpoint)
        else:
            coverage.note_start(database, logs)
        self._checkpoint_at, self._checkpoint_size = self._followed_bytes(), 0

    def _choose_checkpoint(self) -> tuple[int, Checkpoint | None]:
        logs = self._logs
        for number, checkpoint in checkpoints.newest_first(self.database):
            if still_holds(logs, checkpoint.marks):
                return number, checkpoint
        if lost_history(logs):
            if self.database.marks():
                raise Unusable("the logs no longer go back as far as it does")
            _log.warning("the start of the logs is no longer kept, so the first day's figures are partial")
        return 0, None

    def _resume(self, number: int, checkpoint: Checkpoint) -> None:
        listener = self._listener
        for shard, serial in checkpoint.serials.items():
            listener.act(shard, serial, 0)
        listener.accumulator.restore(checkpoints.tables_of(self.database, number))
        listener.instruments.resume(checkpoint.instruments)
        listener.rfqs.open = checkpoint.rfqs

    def step(self, events_max: int = STEP_EVENTS) -> int:
        """Gives the number of events that it followed."""
        count = self._listener.accumulator.follow(list(self._listener.streams.values()), events_max)
        self._listener.write_trades()
        return count

    def catch_up(self) -> int:
        """With the logs as they end now."""
        for shard, stream in self._listener.streams.items():
            stream.stop = self._events[shard].end
        count = sum(iter(self.step, 0))
        for stream in self._listener.streams.values():
            stream.stop = END
        self.commit()
        return count

    @property
    def is_repeating(self) -> bool:
        """It has yet to get back to where the last commit was, so a commit would show earlier figures."""
        streams = self._listener.streams
        return any(streams[shard].position < mark.position for shard, mark in self._shown.items())

    def commit(self, with_checkpoint: bool = False) -> None:
        listener, database = self._listener, self.database
        listener.instruments.write_changed()
        database.set_marks(marks := self.marks())
        coverage.note_action(database, max(listener.serials.values(), default=0))
        since = self._followed_bytes() - self._checkpoint_at
        if since >= (
            1 if with_checkpoint else max(CHECKPOINT_BYTES, _CHECKPOINT_RATIO * self._checkpoint_size)
        ):
            checkpoint = Checkpoint(
                marks=marks,
                serials=dict(listener.serials),
                last_rows=database.last_rows(),
                instruments=list(listener.instruments.by_id.values()),
                rfqs=listener.rfqs.open,
            )
            self._checkpoint_size = checkpoints.save(database, checkpoint, listener.accumulator.save())
            self._checkpoint_at += since
        database.commit()

    def take_raised(self) -> Counter[str]:
        """The alerts since the last call, by kind, without those that it only raised again."""
        alerts = self._listener.alerts
        raised, alerts.raised = alerts.raised, Counter()
        self._repeated, raised = self._repeated - raised, raised - self._repeated
        return raised

    def marks(self) -> dict[int, Mark]:
        streams = self._listener.streams
        last = {shard: (one.last_position, one.last_time, one.last) for shard, one in streams.items()}
        return self._marks | {shard: mark_after(block) for shard, block in last.items() if block[0]}

    def backlog_bytes(self) -> int:
        """Of the running shards. It is below 0 if a log has been cut back beneath the follower."""
        ends = {shard: log.end for shard, log in self._events.items() if log.end != END}
        behind = [end - self._listener.streams[shard].position for shard, end in ends.items() if end]
        return min(behind) if any(one < 0 for one in behind) else sum(behind)

    @property
    def memory_bytes(self) -> int:
        return self._listener.accumulator.memory_bytes

    def _followed_bytes(self) -> int:
        return sum(stream.position for stream in self._listener.streams.values())
