"""Redistributes the snapshots of cleanly stopped shards over another number of shards."""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import LIMITS, first_id
from vorvel_hft.wire import codec, internal, snapshot
from vorvel_hft.wire.behaviour import FIRST_BEHAVIOUR, NEWEST_BEHAVIOUR
from vorvel_hft.wire.codec import Buffer
from vorvel_hft.wire.messages import Validity
from vorvel_hft.wire.snapshot import EntryKind

_TEMPLATES = snapshot.TEMPLATES | {kind.HEADER.template: kind for kind in (internal.Action, internal.Period)}
_TEMPLATE = struct.Struct("<8xH")
_ENTRY_HEAD = struct.Struct(f"<{codec.HEADER_BYTES}xIHBB")  # instrument, member, kind, validity


class ReshardRefused(UserError):
    """The snapshots cannot become that many shards. Nothing has changed."""


def reshard(
    snapshots: Sequence[Buffer], *, shards: int, epoch: int, orders_max: int, listings_max: int
) -> list[bytes]:
    """The records of each new shard, from those of each old one. The capacities are those of one new shard.

    Queue positions and ids are kept. New ids take the epoch, and every session's positions start afresh.
    """
    if not 0 < shards <= LIMITS["shards"]:
        raise ReshardRefused(f"there cannot be {shards} shards; choose from 1 to {LIMITS['shards']}")
    venue = _Venue([_NewShard(number) for number in range(shards)])
    for number, records in enumerate(snapshots):
        try:
            venue.take(records, number, len(snapshots))
        except (codec.CodecError, struct.error, LookupError) as error:
            raise ReshardRefused(f"the snapshot of shard {number} is damaged ({error!r})") from error
    if not venue.starts:
        raise ReshardRefused("there are no snapshots to take the instruments from")
    old_epoch = max(start.epoch for start in venue.starts)
    if not old_epoch < epoch <= LIMITS["epoch"]:
        raise ReshardRefused(
            f"epoch {epoch} would not keep ids unique; choose from {old_epoch + 1} to {LIMITS['epoch']}"
        )
    for shard in venue.shards:
        shard.check_capacity(venue.members, orders_max, listings_max)
    return [venue.records_of(shard, epoch) for shard in venue.shards]


class _NewShard:
    def __init__(self, number: int) -> None:
        self.number = number
        self.records = bytearray()  # those of its instruments
        self.record_count = 0
        self.tick_tables: dict[bytes, int] = {}  # the number of each record
        self.entries: Counter[int] = Counter()  # of the pool, by member
        self.requests: Counter[int] = Counter()  # for quotes, by member
        self.kinds: Counter[type[codec.Message]] = Counter()

    def add(self, frame: Buffer) -> None:
        self.records += frame
        self.record_count += 1

    def check_capacity(
        self, members: dict[int, snapshot.SavedMember], orders_max: int, listings_max: int
    ) -> None:
        more_shards = "keep more shards"
        needs = [
            ("", self.entries.total(), "entries of the order pool", orders_max, "raise orders_max"),
            ("", self.kinds[snapshot.SavedListing], "listings", listings_max, "raise listings_max"),
            ("", len(self.tick_tables), "tick tables", LIMITS["tick_tables"], more_shards),
            ("", self.kinds[snapshot.SavedAuction], "auction shares", LIMITS["auction_shares"], more_shards),
        ]
        for number, member in members.items():
            whose = f" for the member {member.code}"
            share_mend = "start with the old number of shards, and raise its share or have it cancel orders"
            request_mend = "start with the old number of shards until some have ended"
            needs += [
                (whose, self.entries[number], "entries of the order pool", member.entries_max, share_mend),
                (whose, self.requests[number], "open requests for quotes", LIMITS["rfqs"], request_mend),
            ]
        for whose, needed, what, capacity, mend in needs:
            if needed > capacity:
                raise ReshardRefused(
                    f"new shard {self.number} would hold {needed} {what}{whose}, "
                    f"and has room for {capacity}; {mend}"
                )


class _Venue:
    """What every shard holds a copy of, and the new shards that share out the rest."""

    def __init__(self, shards: list[_NewShard]) -> None:
        self.shards = shards
        self.starts: list[snapshot.SnapshotStart] = []
        self.actions: list[internal.Action] = []
        self.members: dict[int, snapshot.SavedMember] = {}
        self.sessions: dict[int, snapshot.SavedSession] = {}
        self.behaviour = FIRST_BEHAVIOUR  # the highest so far: a stop can come between two shards' moves
        self._tick_tables: list[bytes] = []  # of the old shard being read

    def take(self, records: Buffer, number: int, count: int) -> None:
        self._tick_tables, last, seen = [], None, 0
        for seen, frame in enumerate(codec.frames(records), 1):
            if seen > 1 and _TEMPLATE.unpack_from(frame)[0] == snapshot.SavedEntry.HEADER.template:
                self._take_entry(frame)
                continue
            last = codec.decode(frame, _TEMPLATES)
            if seen == 1 and not (
                isinstance(last, snapshot.SnapshotStart) and (last.shard, last.shards) == (number, count)
            ):
                raise ReshardRefused(f"snapshot {number} is not that of shard {number} of {count}")
            self._take_record(last, frame, number)
        if last != snapshot.SnapshotEnd(records=seen - 1):
            raise ReshardRefused(f"the snapshot of shard {number} is not complete")

    def _take_record(self, record: codec.Message | None, frame: bytes, number: int) -> None:
        match record:
            case snapshot.SnapshotStart():
                if record.behaviour > NEWEST_BEHAVIOUR:
                    raise ReshardRefused(
                        f"the snapshot of shard {number} is of behaviour version {record.behaviour}, "
                        "which needs a later release than this one"
                    )
                self.starts.append(record)
                self.behaviour = max(self.behaviour, record.behaviour)
            case internal.Action():
                self.actions.append(record)
            case snapshot.SavedMember():
                self.members.setdefault(record.member, record)
            case snapshot.SavedSession() if record.member:
                session = self.sessions.setdefault(record.session, record)
                session.last_command = session.last_report = 0
                session.cancel_on_disconnect |= record.cancel_on_disconnect
            case snapshot.SavedTickTable():
                self._tick_tables.append(frame)
            case snapshot.SavedSweep():
                raise ReshardRefused(
                    f"shard {number} stopped with a mass cancel or a download under way; "
                    "start with the old number of shards, and stop cleanly"
                )
            case (
                snapshot.SavedInstrument()
                | snapshot.SavedAuction()
                | snapshot.SavedListing()
                | snapshot.SavedRfq()
                | internal.Period()
            ):
                self._move(record, self.shards[record.instrument % len(self.shards)])
            case None:
                raise codec.CodecError("a record's template is unknown")

    def _move(self, record: codec.Message, shard: _NewShard) -> None:
        if isinstance(record, snapshot.SavedInstrument) and record.tick_table:
            table = self._tick_tables[record.tick_table - 1]
            record.tick_table = shard.tick_tables.setdefault(table, len(shard.tick_tables) + 1)
        elif isinstance(record, snapshot.SavedRfq):
            record.place = shard.kinds[snapshot.SavedRfq]
        shard.kinds[type(record)] += 1
        shard.add(self._encode(record))

    def _encode(self, record: codec.Message) -> bytes:
        """A shard writes the records of its own behaviour version, and an older standby may read these."""
        return record.encode(min(self.behaviour, record.HEADER.version))

    def _take_entry(self, frame: bytes) -> None:
        """There may be millions, so only a request is decoded. It follows its SavedRfq."""
        instrument, member, kind, validity = _ENTRY_HEAD.unpack_from(frame)
        shard = self.shards[instrument % len(self.shards)]
        shard.entries[member] += 1 + (validity == Validity.GTT)
        if kind == EntryKind.REQUEST:
            request = codec.decode(frame, _TEMPLATES)
            if not isinstance(request, snapshot.SavedEntry):
                raise codec.CodecError("a record is of another schema")
            request.expiry = shard.kinds[snapshot.SavedRfq] - 1
            shard.requests[member] += 1
            frame = self._encode(request)
        shard.add(frame)

    def records_of(self, shard: _NewShard, epoch: int) -> bytes:
        head = [*map(self._encode, self._copies(shard, epoch)), *shard.tick_tables]
        end = snapshot.SnapshotEnd(records=len(head) + shard.record_count)
        return b"".join([*head, shard.records, self._encode(end)])

    def _copies(self, shard: _NewShard, epoch: int) -> Iterator[codec.Message]:
        latest = {
            name: max(
                (value for start in self.starts if (value := getattr(start, name)) is not None), default=None
            )
            for name in ("time", "held", "priority", "rfq_serial", "last_step", "day_start")
        }
        yield replace(
            self.starts[0],
            snapshot_id=0,
            behaviour=self.behaviour,
            epoch=epoch,
            shard=shard.number,
            shards=len(self.shards),
            order_id=first_id(epoch, shard.number),
            trade_id=first_id(epoch, shard.number),
            rfq_places=shard.kinds[snapshot.SavedRfq],
            **latest,  # type: ignore[arg-type]
        )
        if self.actions:
            yield max(self.actions, key=lambda action: (action.serial, action.complete))
        yield from self.members.values()
        yield from sorted(self.sessions.values(), key=lambda session: session.member)
