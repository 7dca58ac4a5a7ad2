"""The Plan: all that a child needs to know, with every name resolved to a number."""

import msgspec

from vorvel_hft.aeron.settings import AeronSettings
from vorvel_hft.gateway.settings import GatewaySettings
from vorvel_hft.marketdata.settings import FeedSettings
from vorvel_hft.monitor.settings import LogSettings
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.replication.settings import StandbySettings
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.venue.folders.registry import Capacity
from vorvel_hft.web.settings import WebSettings


class ThreadPlan(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    gateways: list[int] = []  # places in Plan.gateways
    shards: list[int] = []
    core: int | None = None
    idle: str = "block"


class SessionPlan(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    number: int
    member: str
    member_number: int
    password_hash: str
    gateway: int  # a place in Plan.gateways
    window: int
    rate: int  # this session's transactions per second; 0 for no limit
    allow: tuple[str, ...] = ()
    drop_copy: bool = False


class Plan(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    data_dir: str
    run_dir: str  # the part of the run folder that is the agents' alone; it starts empty
    epoch: int
    resume_epoch: int = 1  # the oldest whose session positions still hold
    paired: bool = False  # the shards have a standby, or are one
    following: bool = False  # they are one, and apply the journals that their primary sends
    shards: int
    segment_bytes: int
    replay_window_bytes: int
    clock_offset_ns: int  # venue time is time.monotonic_ns() plus this
    capacity: Capacity
    gateways: list[GatewaySettings]
    threads: list[ThreadPlan]
    sessions: list[SessionPlan]
    session_members: dict[int, int]  # of every session there has been: a dropped one's fills still count
    traders: dict[int, str] = {}  # their names, but for drop copies
    halted: bool = False  # this run begins with the market held
    listings: str = ""
    lock_memory: bool = False
    logs: LogSettings = LogSettings()
    durability: DurabilitySettings = DurabilitySettings()
    aeron: AeronSettings | None = None
    standby: StandbySettings | None = None
    feed: FeedSettings | None = None
    supervision: SupervisionSettings | None = None
    posttrade: PostTradeSettings = PostTradeSettings()
    web: WebSettings | None = None

    @property
    def local_gateways(self) -> list[GatewaySettings]:
        """Those of other hosts come last. Here each is only a name, with sessions and rings."""
        remote = self.aeron.remote_gateways if self.aeron else ()
        return [gateway for gateway in self.gateways if gateway.name not in remote]


class Layout(msgspec.Struct, frozen=True, kw_only=True):
    """What the configuration says of the logs."""

    shards: int
    fix_logs: list[str]
    segment_bytes: int
    replay_window_bytes: int

    @property
    def logs(self) -> list[str]:
        return [*(f"shard-{shard}" for shard in range(self.shards)), *self.fix_logs]


class PairPlan(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """For the pair's process. A standby has no Plan until it has joined, so this comes from the file."""

    data_dir: str
    run_dir: str
    layout: Layout
    level: str
    shape: dict[str, str]
    standby: StandbySettings
    aeron: AeronSettings
    logs: LogSettings
