"""What a primary and its standby say to each other, as MessagePack. The journals travel apart from it."""

import msgspec

from vorvel_hft.replication.role import Ends, Role
from vorvel_hft.wire.behaviour import FIRST_BEHAVIOUR

VERSION = 1

Digests = dict[str, dict[int, str]]
"""The hashes of snapshots, by log and by position in it."""


class _Message(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    pass


class Hello(_Message, frozen=True, kw_only=True):
    """The first message from each side of a connection."""

    version: int = VERSION
    role: Role
    epoch: int
    resume_epoch: int
    shape: dict[str, str]  # the settings on which both must agree, by key
    ends: Ends
    behaviour_max: int = FIRST_BEHAVIOUR  # the newest that it knows; release 0.2.0 has no such field


class Fetch(_Message, frozen=True, kw_only=True):
    """A starting primary asks for what it has lost and the standby still has. Pieces follow, then Sent."""

    starts: Ends


class Welcome(_Message, frozen=True, kw_only=True):
    """The standby keeps its logs up to these ends, or with none is given a copy. Sent follows."""

    role: Role
    registry: bytes
    keep: Ends | None


class Piece(_Message, frozen=True, kw_only=True):
    log: str
    part: str  # "journal", "events", or a snapshot's path
    offset: int  # in the log, or in the file
    data: bytes


class Entries(_Message, frozen=True, kw_only=True):
    """The ledger's next bytes."""

    data: bytes


class Sent(_Message, frozen=True, kw_only=True):
    pass


class Beat(_Message, frozen=True, kw_only=True):
    """The standby's heartbeat. The primary answers each with an Echo."""

    time_ns: int  # on the standby's clock
    ends: Ends
    following: bool
    checks: int
    mismatch: str


class Echo(_Message, frozen=True, kw_only=True):
    """With marks it is a lease: all that the primary acknowledges is before them or was confirmed to it, and
    it will not be released for `lease_ns` from the Beat's time."""

    time_ns: int
    venue_time_ns: int  # on the primary's clock
    ends: Ends
    marks: Ends | None
    lease_ns: int
    digests: Digests


class Leave(_Message, frozen=True, kw_only=True):
    """The sender is stopping. A standby gives up its lease with it."""


Message = Hello | Fetch | Welcome | Piece | Entries | Sent | Beat | Echo | Leave


class _Versioned(msgspec.Struct):
    version: int = VERSION


encode = msgspec.msgpack.Encoder().encode
_decoder: msgspec.msgpack.Decoder[Message] = msgspec.msgpack.Decoder(Message)


def decode(data: bytes) -> Message:
    """Raises ValueError, with a cause for the operator."""
    try:
        if (version := msgspec.msgpack.decode(data, type=_Versioned).version) != VERSION:
            raise ValueError(
                f"the other host speaks version {version}, not {VERSION}; run one release on both"
            )
        return _decoder.decode(data)
    except msgspec.DecodeError as error:
        raise ValueError(f"the other host sent what is no message of a pair ({error})") from None
