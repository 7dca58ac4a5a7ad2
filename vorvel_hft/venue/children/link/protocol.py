"""What the shards' host and a gateway host say to each other on their link, as MessagePack."""

import re
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from vorvel_hft.addresses import allow_fault
from vorvel_hft.gateway.login import Presence
from vorvel_hft.tables import Name
from vorvel_hft.venue.config.listings import unpack_listings
from vorvel_hft.venue.config.settings import GATEWAYS_MAX, SessionSettings, VenueSettings
from vorvel_hft.venue.folders.registry import Capacity
from vorvel_hft.venue.ipc.messages import SessionTable
from vorvel_hft.venue.passwords import hash_fault

VERSION = 1
CONTROL_TOPIC = "gateways"

_LISTINGS = re.compile("(?:[0-9A-Z]{12}[0-9])*+")
_Whole = Annotated[int, Meta(ge=0, le=2**62)]
_Epoch = Annotated[int, Meta(ge=1, lt=2**32)]


class Handshake(msgspec.Struct, frozen=True, kw_only=True):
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
    # Here and in requests, a session's gateway is a place in the list above.
    table: SessionTable = msgspec.field(name="seating")

    @property
    def shards(self) -> int:
        return len(self.committed)


class Request(msgspec.Struct, frozen=True, kw_only=True):
    """It sets the gateways' sessions, or without a table asks who is logged in."""

    serial: int
    table: SessionTable | None = msgspec.field(default=None, name="seating")


class Receipt(msgspec.Struct, frozen=True, kw_only=True):
    serial: int
    present: list[Presence]


class Envelope(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """It has one of these."""

    version: int
    handshake: Handshake | None = msgspec.field(default=None, name="terms")
    request: Request | None = msgspec.field(default=None, name="order")
    receipt: Receipt | None = None
    first_segments: list[_Whole] | None = None


class _Versioned(msgspec.Struct):
    version: int


def events_topic(shard: int) -> str:
    return f"events-{shard}"


def commands_topic(gateway: str, shard: int) -> str:
    return f"commands-{gateway}-{shard}"


def encode(**content: Any) -> bytes:
    return msgspec.msgpack.encode(Envelope(version=VERSION, **content))


def decode(message: bytes) -> Envelope:
    """Raises ValueError, with the cause."""
    try:
        if (version := msgspec.msgpack.decode(message, type=_Versioned).version) != VERSION:
            raise ValueError(f"it speaks version {version}, and this host {VERSION}; run one release on both")
        envelope = msgspec.msgpack.decode(message, type=Envelope)
        if handshake := envelope.handshake:
            sizes = {
                name: getattr(handshake, name) for name in ("shards", "segment_bytes", "replay_window_bytes")
            }
            msgspec.convert(sizes, VenueSettings)
            if len(handshake.first_segments) != handshake.shards:
                raise ValueError("its handshake does not cover every shard")
            check_table(handshake.table, handshake)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"its message cannot be read: {error}") from None
    return envelope


def check_table(table: SessionTable, handshake: Handshake) -> None:
    """Raises ValueError unless a gateway can take these sessions."""
    numbers = [*table.session_members, *table.session_members.values(), *table.traders]
    if not all(0 < number < 2**16 for number in numbers):
        raise ValueError("it numbers a session or a member beyond the limit")
    listed = _LISTINGS.fullmatch(table.listings)
    if not listed or next(unpack_listings(table.listings, handshake.capacity.instruments_max), None):
        raise ValueError("its list of instruments is unsound")
    for session in table.sessions:
        stated = {name: getattr(session, name) for name in ("name", "member", "password_hash", "window")}
        try:
            msgspec.convert(stated, SessionSettings)
        except msgspec.ValidationError as error:
            raise ValueError(f"its session {session.number} is unsound: {error}") from None
        if (
            session.number not in table.session_members
            or not 0 <= session.gateway < len(handshake.gateways)
            or not 0 <= session.rate < 2**32
            or hash_fault(session.password_hash)
            or allow_fault(session.allow)
        ):
            raise ValueError(f"its session {session.number} is unsound")


def renumbered(table: SessionTable, old: list[str], new: list[str]) -> SessionTable:
    """The sessions of the gateways that are in both lists, placed by the second."""
    sessions = [
        msgspec.structs.replace(session, gateway=new.index(old[session.gateway]))
        for session in table.sessions
        if old[session.gateway] in new
    ]
    return msgspec.structs.replace(table, sessions=sessions)
