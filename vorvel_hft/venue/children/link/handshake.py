"""What the shards' host and a gateway host say to each other on their lane, as MessagePack."""

import re
from typing import Annotated

import msgspec
from msgspec import Meta

from vorvel_hft.addresses import allow_fault
from vorvel_hft.tables import Name
from vorvel_hft.venue.config.listings import unpack_listings
from vorvel_hft.venue.config.settings import GATEWAYS_MAX, SessionSettings, VenueSettings
from vorvel_hft.venue.folders.registry import Capacity
from vorvel_hft.venue.ipc.session_table import Receipt, Seating, SeatingRequest
from vorvel_hft.venue.passwords import hash_fault

VERSION = 1
LANE_TOPIC = "gateways"

_LISTINGS = re.compile("(?:[0-9A-Z]{12}[0-9])*+")
_Whole = Annotated[int, Meta(ge=0, le=2**62)]
_Epoch = Annotated[int, Meta(ge=1, lt=2**32)]


class Terms(msgspec.Struct, frozen=True, kw_only=True):
    """The first message of a connection: all that a gateway needs to know of the venue."""

    epoch: _Epoch
    resume_epoch: _Epoch
    paired: bool
    now: _Whole
    segment_bytes: int
    replay_window_bytes: int
    capacity: Capacity
    committed: list[_Whole]  # of each shard's event log
    first_segments: list[Annotated[int, Meta(ge=0, lt=2**32)]]  # of each, the oldest that a gateway reads
    gateways: Annotated[list[Name], Meta(max_length=GATEWAYS_MAX)]
    seating: Seating  # here and in orders, a session's gateway is a place in the list above

    @property
    def shards(self) -> int:
        return len(self.committed)


class Note(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """It has one of these."""

    version: int
    terms: Terms | None = None
    order: SeatingRequest | None = None
    receipt: Receipt | None = None
    first_segments: list[_Whole] | None = None


class _Versioned(msgspec.Struct):
    version: int


def events_topic(shard: int) -> str:
    return f"events-{shard}"


def commands_topic(gateway: str, shard: int) -> str:
    return f"commands-{gateway}-{shard}"


def encode(**content: Terms | SeatingRequest | Receipt | list[int]) -> bytes:
    return msgspec.msgpack.encode({"version": VERSION, **content})


def decode(message: bytes) -> Note:
    """Raises ValueError, with the cause."""
    try:
        if (version := msgspec.msgpack.decode(message, type=_Versioned).version) != VERSION:
            raise ValueError(f"it speaks version {version}, and this host {VERSION}; run one release on both")
        note = msgspec.msgpack.decode(message, type=Note)
        if terms := note.terms:
            sizes = {
                name: getattr(terms, name) for name in ("shards", "segment_bytes", "replay_window_bytes")
            }
            msgspec.convert(sizes, VenueSettings)
            if len(terms.first_segments) != terms.shards:
                raise ValueError("its terms do not cover every shard")
            check_seating(terms.seating, terms)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"its message cannot be read: {error}") from None
    return note


def check_seating(seating: Seating, terms: Terms) -> None:
    """Raises ValueError unless a gateway can take these sessions."""
    numbers = [*seating.session_members, *seating.session_members.values(), *seating.traders]
    if not all(0 < number < 2**16 for number in numbers):
        raise ValueError("it numbers a session or a member beyond the limit")
    listed = _LISTINGS.fullmatch(seating.listings)
    if not listed or next(unpack_listings(seating.listings, terms.capacity.instruments_max), None):
        raise ValueError("its list of instruments is unsound")
    for session in seating.sessions:
        stated = {name: getattr(session, name) for name in ("name", "member", "password_hash", "window")}
        try:
            msgspec.convert(stated, SessionSettings)
        except msgspec.ValidationError as error:
            raise ValueError(f"its session {session.number} is unsound: {error}") from None
        if (
            session.number not in seating.session_members
            or not 0 <= session.gateway < len(terms.gateways)
            or not 0 <= session.rate < 2**32
            or hash_fault(session.password_hash)
            or allow_fault(session.allow)
        ):
            raise ValueError(f"its session {session.number} is unsound")


def renumbered(seating: Seating, old: list[str], new: list[str]) -> Seating:
    """The sessions of the gateways that are in both lists, placed by the second."""
    sessions = [
        msgspec.structs.replace(session, gateway=new.index(old[session.gateway]))
        for session in seating.sessions
        if old[session.gateway] in new
    ]
    return msgspec.structs.replace(seating, sessions=sessions)
