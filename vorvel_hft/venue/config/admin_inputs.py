"""What the admin service takes from a configuration."""

from msgspec.structs import asdict, replace

from vorvel_hft.operations.ports import EngineSizes, Files, Session
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.registry import Capacity


def files_of(config: Config) -> Files:
    sessions = tuple(Session(**asdict(replace(one, allow=one.allow or ()))) for one in config.sessions)
    return Files(reference=config.reference, market=config.market, sessions=sessions, places=config.places)


def sizes_of(capacity: Capacity, shards: int) -> EngineSizes:
    return EngineSizes(shards=shards, **asdict(capacity))
