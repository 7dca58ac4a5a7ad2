"""What a supervisor and its pair process tell each other, as lines of JSON on a socket."""

import os

import msgspec

from vorvel_hft.admin.pair import PairRequest, PairStatus
from vorvel_hft.aeron.settings import AeronSettings
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.settings import LogSettings
from vorvel_hft.replication.ports import RoleState
from vorvel_hft.replication.settings import StandbySettings
from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.data_folder import DataFolder
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER


class Layout(msgspec.Struct, frozen=True, kw_only=True):
    """What the configuration says of the logs."""

    shards: int
    fix_logs: list[str]
    segment_bytes: int
    replay_window_bytes: int

    @property
    def logs(self) -> list[str]:
        return [*(f"shard-{shard}" for shard in range(self.shards)), *self.fix_logs]


class Charter(msgspec.Struct, frozen=True, kw_only=True):
    """The first line. A standby has no plan until it has joined, so this comes from the configuration."""

    data_dir: str
    run_dir: str
    lock_fd: int
    layout: Layout
    level: str
    shape: dict[str, str]
    standby: StandbySettings
    aeron: AeronSettings
    logs: LogSettings


class Order(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    serial: int
    plan: Plan | None = None  # its shared memory is there
    recovered: bool = False
    ledger_bytes: int | None = None
    request: PairRequest | None = None


class News(msgspec.Struct, frozen=True, kw_only=True):
    """After each order, and whenever anything in it has changed."""

    serial: int  # of the last order obeyed
    role_state: RoleState
    status: PairStatus
    refusal: str | None = None  # of that order's request


class Failure(msgspec.Struct, frozen=True, kw_only=True):
    failure: str


def as_line(content: msgspec.Struct) -> bytes:
    return msgspec.json.encode(content) + b"\n"


def read_news(line: bytes) -> News:
    """Raises UserError with the last words of a process that cannot go on."""
    try:
        return msgspec.json.decode(line, type=News)
    except msgspec.ValidationError:
        raise UserError(msgspec.json.decode(line, type=Failure).failure) from None


def charter_of(config: Config, folder: DataFolder) -> Charter:
    assert config.standby
    assert config.aeron
    return Charter(
        data_dir=str(folder.path),
        run_dir=os.path.join(config.venue.run_dir, RINGS_FOLDER),
        lock_fd=folder.lock_fd,
        layout=layout_of(config),
        level=config.durability.level,
        shape=shape_of(config),
        standby=config.standby,
        aeron=config.aeron,
        logs=config.logs,
    )


def layout_of(config: Config) -> Layout:
    return Layout(
        shards=config.venue.shards,
        fix_logs=sorted(f"fix-{gateway.name}" for gateway in config.gateways if gateway.fix),
        segment_bytes=config.venue.segment_bytes,
        replay_window_bytes=config.venue.replay_window_bytes,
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
