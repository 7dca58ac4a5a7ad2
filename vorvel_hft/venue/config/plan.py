"""The Plan: all that a worker needs to know, with every name resolved to a number."""

import os
from collections import Counter
from collections.abc import Collection, Sequence

import msgspec

from vorvel_hft.aeron.settings import AeronSettings
from vorvel_hft.gateway.settings import GatewaySettings
from vorvel_hft.marketdata.settings import FeedSettings
from vorvel_hft.monitor.settings import LogSettings
from vorvel_hft.operations.ports import Access
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.replication.settings import StandbySettings
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.venue.config.listings import pack_listings
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.registry import Capacity, Registry
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER
from vorvel_hft.web.settings import WebSettings

__all__ = [
    "Capacity",
    "Plan",
    "SessionPlan",
    "ThreadPlan",
    "divide_rate",
    "make_plan",
    "plan_sessions",
]


class ThreadPlan(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    gateways: list[int]  # places in Plan.gateways
    shards: list[int]
    core: int | None
    idle: str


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


class Plan(msgspec.Struct, frozen=True, kw_only=True):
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


def make_plan(
    config: Config, registry: Registry, access: Access, cores: Collection[int] | None = None
) -> Plan:
    """The cores are those that default threads may be pinned to: by default, this process's."""
    places = {gateway.name: place for place, gateway in enumerate(config.gateways)}
    threads = [
        ThreadPlan(
            name=t.name,
            gateways=[places[n] for n in t.gateways],
            shards=list(t.shards),
            core=t.core,
            idle=t.idle,
        )
        for t in config.threads
    ]
    remote = [GatewaySettings(name=name, port=0) for name in config.gateway_names[len(places) :]]
    return Plan(
        data_dir=config.venue.data_dir,
        run_dir=os.path.join(config.venue.run_dir, RINGS_FOLDER),
        epoch=registry.epoch,
        resume_epoch=registry.resume_epoch,
        paired=config.standby is not None,
        shards=registry.shards,
        segment_bytes=registry.segment_bytes,
        replay_window_bytes=config.venue.replay_window_bytes,
        clock_offset_ns=registry.clock.offset_ns(),
        capacity=registry.capacity,
        gateways=[*config.gateways, *remote],
        threads=threads or _default_threads(registry.shards, len(places), cores or os.sched_getaffinity(0)),
        sessions=plan_sessions(access, config.gateway_names),
        session_members=access.session_members,
        traders=access.traders,
        halted=config.halted,
        listings=pack_listings(access.instruments),
        lock_memory=config.venue.lock_memory,
        logs=config.logs,
        durability=config.durability,
        aeron=config.aeron,
        standby=config.standby,
        feed=config.feed,
        supervision=config.supervision,
        posttrade=config.posttrade,
        web=config.web,
    )


def _default_threads(shards: int, gateway_count: int, cores: Collection[int]) -> list[ThreadPlan]:
    """Threads that must share cores wait for the scheduler at each hop, which costs more than they gain."""
    gateways = list(range(gateway_count))
    if shards == 1 or len(cores) <= shards:
        return [ThreadPlan(name="main", gateways=gateways, shards=[*range(shards)], core=None, idle="block")]
    pinned = sorted(cores)[-shards:]  # the lowest cores take most of a host's interrupts
    front = ThreadPlan(name="gateways", gateways=gateways, shards=[], core=None, idle="block")
    return [
        *([front] if gateways else []),
        *(
            ThreadPlan(name=f"shard-{shard}", gateways=[], shards=[shard], core=pinned[shard], idle="block")
            for shard in range(shards)
        ),
    ]


def plan_sessions(access: Access, gateways: Sequence[str]) -> list[SessionPlan]:
    counts = Counter(seat.member for seat in access.sessions if not seat.drop_copy)
    rates = {code: iter(divide_rate(rate, counts[code])) for code, rate in access.rates.items()}
    for seat in access.sessions:
        if seat.gateway and seat.gateway not in gateways:
            problem = f'there is no "{seat.gateway}", which session {seat.name} uses'
            raise Fault("gateways", f"{problem}; add it, or put the session on another under [[sessions]]")
    return [
        SessionPlan(
            name=seat.name,
            number=seat.number,
            member=seat.member,
            member_number=seat.member_number,
            password_hash=seat.password_hash,
            gateway=gateways.index(seat.gateway) if seat.gateway else 0,
            window=seat.window,
            rate=0 if seat.drop_copy else next(rates[seat.member]),
            allow=seat.allow,
            drop_copy=seat.drop_copy,
        )
        for seat in access.sessions
    ]


def divide_rate(rate: int, sessions: int) -> list[int]:
    """The first sessions get the remainder. A limited share is at least 1, since 0 means no limit."""
    return [rate and max(1, rate // sessions + (place < rate % sessions)) for place in range(sessions)]
