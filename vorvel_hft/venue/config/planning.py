"""Makes the plans of a host from its configuration."""

import os
from collections import Counter
from collections.abc import Collection, Sequence

import msgspec

from vorvel_hft.gateway.settings import GatewaySettings
from vorvel_hft.operations.ports import Access
from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config.listings import pack_listings
from vorvel_hft.venue.config.plan import Layout, PairPlan, Plan, SessionPlan, ThreadPlan
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER


def make_plan(
    config: Config, registry: Registry, access: Access, cores: Collection[int] | None = None
) -> Plan:
    """The cores are those that default threads may be pinned to: by default, this process's."""
    remote = [GatewaySettings(name=name, port=0) for name in config.gateway_names[len(config.gateways) :]]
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
        threads=plan_threads(config)
        or _default_threads(registry.shards, len(config.gateways), cores or os.sched_getaffinity(0)),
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


def plan_threads(config: Config) -> list[ThreadPlan]:
    """Those that the configuration names."""
    place = config.gateway_names.index
    return [
        ThreadPlan(
            name=t.name, gateways=[*map(place, t.gateways)], shards=[*t.shards], core=t.core, idle=t.idle
        )
        for t in config.threads
    ]


def _default_threads(shards: int, gateway_count: int, cores: Collection[int]) -> list[ThreadPlan]:
    """Threads that must share cores wait for the scheduler at each hop, which costs more than they gain."""
    gateways = list(range(gateway_count))
    if shards == 1 or len(cores) <= shards:
        return [ThreadPlan(name="main", gateways=gateways, shards=[*range(shards)])]
    pinned = sorted(cores)[-shards:]  # the lowest cores take most of a host's interrupts
    front = ThreadPlan(name="gateways", gateways=gateways)
    return [
        *([front] if gateways else []),
        *(ThreadPlan(name=f"shard-{shard}", shards=[shard], core=pinned[shard]) for shard in range(shards)),
    ]


def plan_sessions(access: Access, gateways: Sequence[str]) -> list[SessionPlan]:
    counts = Counter(session.member for session in access.sessions if not session.drop_copy)
    rates = {code: iter(divide_rate(rate, counts[code])) for code, rate in access.rates.items()}
    for session in access.sessions:
        if session.gateway and session.gateway not in gateways:
            problem = f'there is no "{session.gateway}", which session {session.name} uses'
            raise Fault("gateways", f"{problem}; add it, or put the session on another under [[sessions]]")
    return [
        SessionPlan(
            name=session.name,
            number=session.number,
            member=session.member,
            member_number=session.member_number,
            password_hash=session.password_hash,
            gateway=gateways.index(session.gateway) if session.gateway else 0,
            window=session.window,
            rate=0 if session.drop_copy else next(rates[session.member]),
            allow=session.allow,
            drop_copy=session.drop_copy,
        )
        for session in access.sessions
    ]


def divide_rate(rate: int, sessions: int) -> list[int]:
    """The first sessions get the remainder. A limited share is at least 1, since 0 means no limit."""
    return [rate and max(1, rate // sessions + (place < rate % sessions)) for place in range(sessions)]


def make_pair_plan(config: Config) -> PairPlan:
    assert config.standby
    assert config.aeron
    venue = config.venue
    layout = Layout(
        shards=venue.shards,
        fix_logs=sorted(f"fix-{gateway.name}" for gateway in config.gateways if gateway.fix),
        segment_bytes=venue.segment_bytes,
        replay_window_bytes=venue.replay_window_bytes,
    )
    return PairPlan(
        data_dir=venue.data_dir,
        run_dir=os.path.join(venue.run_dir, RINGS_FOLDER),
        layout=layout,
        level=config.durability.level,
        shape=shape_of(config),
        standby=config.standby,
        aeron=config.aeron,
        logs=config.logs,
    )


def shape_of(config: Config) -> dict[str, str]:
    """The settings that a standby's shards, logs and sessions depend on."""
    venue = config.venue
    gateways = [gateway.name + " with FIX" * bool(gateway.fix) for gateway in config.gateways]
    shape = {
        "venue.shards": venue.shards,
        "venue.segment_bytes": venue.segment_bytes,
        "venue.clock_start": venue.clock_start or "not set",
        "durability.level": config.durability.level,
        "standby.lease_ms": config.standby and config.standby.lease_ms,
        "gateways": ", ".join(gateways),
    }
    shape |= {f"capacity.{key}": value for key, value in msgspec.structs.asdict(config.capacity).items()}
    return {key: str(value) for key, value in shape.items()}
