"""The tables of a configuration file: each key with its type, its limits and its default."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from vorvel_hft.aeron.settings import AeronSettings
from vorvel_hft.gateway.settings import GatewaySettings
from vorvel_hft.marketdata.settings import FeedSettings
from vorvel_hft.monitor.settings import LogSettings, MetricsSettings
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.reference import FieldError, Instrument, MarketSettings
from vorvel_hft.reference.calendar import from_ns, to_ns
from vorvel_hft.reference.data import (
    Agreement,
    ExchangeRate,
    Holiday,
    MemberSettings,
    ReferenceData,
)
from vorvel_hft.reference.fields import FIRST_DAY, LAST_DAY
from vorvel_hft.reference.files.faults import Place
from vorvel_hft.reference.files.options import PathText, ReferenceFiles
from vorvel_hft.replication.settings import StandbySettings
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.tables import MIB, Idle, Name, SessionName, Table
from vorvel_hft.venue.folders.registry import SHARDS_MAX, Capacity
from vorvel_hft.web.settings import WebSettings

VERSION = 1
GATEWAYS_MAX = 16


class VenueSettings(Table, frozen=True, kw_only=True):
    data_dir: PathText = "data"
    run_dir: PathText = ""
    shards: Annotated[int, Meta(ge=1, le=SHARDS_MAX)] = 1
    clock_start: Annotated[datetime, Meta(tz=False)] | None = None  # in Rome
    segment_bytes: Annotated[int, Meta(ge=MIB, le=1024 * MIB)] = 32 * MIB
    replay_window_bytes: Annotated[int, Meta(ge=2**16, le=2**40)] = 1024 * MIB  # per shard
    lock_memory: bool = False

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


class ThreadSettings(Table, frozen=True, kw_only=True):
    name: Name
    gateways: tuple[str, ...] = ()
    shards: tuple[int, ...] = ()
    core: Annotated[int, Meta(ge=0, le=8191)] | None = None
    idle: Idle = "block"


class SessionSettings(Table, frozen=True, kw_only=True):
    name: SessionName
    member: str
    password_hash: str
    gateway: Name = ""
    window: Annotated[int, Meta(ge=128, le=4096)] = 256
    allow: tuple[str, ...] | None = None
    drop_copy: bool = False


class Settings(Table, frozen=True, kw_only=True):
    version: int
    venue: VenueSettings = VenueSettings()
    capacity: Capacity = Capacity()
    market: MarketSettings = MarketSettings()
    metrics: MetricsSettings = MetricsSettings()
    logs: LogSettings = LogSettings()
    durability: DurabilitySettings = DurabilitySettings()
    aeron: AeronSettings | None = None
    standby: StandbySettings | None = None
    feed: FeedSettings | None = None
    web: WebSettings | None = None
    supervision: SupervisionSettings | None = None
    posttrade: PostTradeSettings = PostTradeSettings()
    files: ReferenceFiles = msgspec.field(default=ReferenceFiles(), name="reference")
    gateways: tuple[GatewaySettings, ...]
    threads: tuple[ThreadSettings, ...] = ()
    members: tuple[MemberSettings, ...] = ()
    sessions: tuple[SessionSettings, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    agreements: tuple[Agreement, ...] = ()
    rates: tuple[ExchangeRate, ...] = ()
    holidays: tuple[Holiday, ...] = ()

    @property
    def gateway_names(self) -> list[str]:
        """Those of this host, and then those of its gateway hosts."""
        return [*(one.name for one in self.gateways), *(self.aeron.remote_gateways if self.aeron else ())]


class Config(Settings, frozen=True, kw_only=True):
    """Checked settings. Their paths are absolute, run_dir is set, and every session names its gateway.

    The tables of reference data hold the files' rows too, and the market's calendar holds the holidays.
    """

    path: Path  # as the user gave it, for messages
    halted: bool = False  # from the command line
    reference: ReferenceData = msgspec.field(name="reference_data")
    notes: tuple[str, ...] = ()  # what was passed over in the data files, or settled from their own evidence
    places: Mapping[object, Place] = {}  # where each record of the reference data is written

    @property
    def is_gateway_host(self) -> bool:
        return bool(self.aeron and self.aeron.shard_hosts)
