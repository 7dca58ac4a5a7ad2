"""The tables of a configuration file: each key with its type, its limits and its default."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from vorvel_hft.reference import FieldError, Instrument, MarketSettings
from vorvel_hft.reference.calendar import from_ns, to_ns
from vorvel_hft.reference.data import (
    ORDERS_MAX,
    Agreement,
    ExchangeRate,
    Holiday,
    MemberSettings,
    ReferenceData,
)
from vorvel_hft.reference.files.faults import Place
from vorvel_hft.reference.files.options import PathText, ReferenceFiles
from vorvel_hft.reference.model import FIRST_DAY, LAST_DAY

VERSION = 1
SHARDS_MAX = 64
GATEWAYS_MAX = 16
MIB = 2**20

Name = Annotated[
    str, Meta(pattern=r"\A[A-Za-z0-9_.-]{1,32}\Z", description='1 to 32 letters, digits, "_", "." or "-"')
]
SessionName = Annotated[
    str, Meta(pattern=r"\A[!-~]{1,32}\Z", description="1 to 32 printable ASCII characters, with no space")
]
Host = Annotated[
    str,
    Meta(pattern=r"\A[A-Za-z0-9_.:%-]{1,253}\Z", description='an IP address or a name, such as "127.0.0.1"'),
]
Port = Annotated[int, Meta(ge=0, le=65_535)]
SocketMode = Annotated[
    int, Meta(ge=0o600, le=0o777, description="an octal mode from 0o600 to 0o777, such as 0o660")
]
Idle = Literal["spin", "backoff", "block"]


class _Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class VenueSettings(_Table, frozen=True, kw_only=True):
    data_dir: PathText = "data"
    run_dir: PathText = ""
    shards: Annotated[int, Meta(ge=1, le=SHARDS_MAX)] = 1
    clock_start: Annotated[datetime, Meta(tz=False)] | None = None  # in Rome
    segment_bytes: Annotated[int, Meta(ge=MIB, le=1024 * MIB)] = 32 * MIB
    replay_window_bytes: Annotated[int, Meta(ge=2**16, le=2**40)] = 1024 * MIB  # per shard

    def __post_init__(self) -> None:
        if self.segment_bytes.bit_count() != 1:
            below = 1 << self.segment_bytes.bit_length() - 1
            problem = f"{self.segment_bytes} is not a power of two; give {below} or {2 * below}"
            raise FieldError("segment_bytes", problem)
        if (start := self.clock_start) is None:
            return
        if not FIRST_DAY <= start.date() <= LAST_DAY:
            raise FieldError("clock_start", f"must be on a day from {FIRST_DAY} to {LAST_DAY}")
        if from_ns(to_ns(start)).replace(tzinfo=None) != start:
            raise FieldError("clock_start", f"Rome's clocks skip {start.isoformat()}; give another hour")


class Capacity(_Table, frozen=True, kw_only=True):
    instruments_max: Annotated[int, Meta(ge=1, le=200_000)] = 2000
    members_max: Annotated[int, Meta(ge=1, le=1024)] = 64
    sessions_max: Annotated[int, Meta(ge=1, le=4096)] = 256
    orders_max: Annotated[int, Meta(ge=1, le=ORDERS_MAX)] = 500_000  # per shard
    listings_max: Annotated[int, Meta(ge=1, le=2_000_000)] = 0  # per shard

    def __post_init__(self) -> None:
        if not self.listings_max:
            msgspec.structs.force_setattr(self, "listings_max", 4 * self.instruments_max)


class MetricsSettings(_Table, frozen=True, kw_only=True):
    host: Host = "127.0.0.1"
    port: Port = 0


class GatewaySettings(_Table, frozen=True, kw_only=True):
    name: Name
    host: Host = "127.0.0.1"
    port: Port
    socket: PathText | None = None
    socket_mode: SocketMode = 0o600
    login_timeout_ms: Annotated[int, Meta(ge=100, le=60_000)] = 5000
    pending_logins_max: Annotated[int, Meta(ge=1, le=4096)] = 64


class ThreadSettings(_Table, frozen=True, kw_only=True):
    name: Name
    gateways: tuple[str, ...] = ()
    shards: tuple[int, ...] = ()
    core: Annotated[int, Meta(ge=0, le=8191)] | None = None
    idle: Idle = "block"


class SessionSettings(_Table, frozen=True, kw_only=True):
    name: SessionName
    member: str
    password_hash: str
    gateway: Name = ""
    window: Annotated[int, Meta(ge=128, le=4096)] = 256


class Settings(_Table, frozen=True, kw_only=True):
    version: int
    venue: VenueSettings = VenueSettings()
    capacity: Capacity = Capacity()
    market: MarketSettings = MarketSettings()
    metrics: MetricsSettings = MetricsSettings()
    files: ReferenceFiles = msgspec.field(default=ReferenceFiles(), name="reference")
    gateways: tuple[GatewaySettings, ...]
    threads: tuple[ThreadSettings, ...] = ()
    members: tuple[MemberSettings, ...] = ()
    sessions: tuple[SessionSettings, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    agreements: tuple[Agreement, ...] = ()
    rates: tuple[ExchangeRate, ...] = ()
    holidays: tuple[Holiday, ...] = ()


class Config(Settings, frozen=True, kw_only=True):
    """Checked settings. Their paths are absolute, run_dir is set, and every session names its gateway.

    The tables of reference data hold the files' rows too, and the market's calendar holds the holidays.
    """

    path: Path  # as the user gave it, for messages
    reference: ReferenceData = msgspec.field(name="reference_data")
    notes: tuple[str, ...] = ()  # what was passed over in the data files, or settled from their own evidence
    places: Mapping[object, Place] = {}  # where each record of the reference data is written
