"""Brings a data folder's registry into line with the configuration, where the stored logs allow that."""

from msgspec.structs import asdict, replace

from vorvel_hft.reference.files.toml_file import Fault
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.clock import Clock
from vorvel_hft.venue.folders.registry import REGISTRY_VERSION, Registry


def reconcile(known: Registry | None, config: Config, wall_ns: int) -> Registry:
    """The registry as the configuration leaves it. Raises a Fault for a change that the logs forbid."""
    venue = config.venue
    known = known or Registry(
        shards=venue.shards,
        segment_bytes=venue.segment_bytes,
        capacity=config.capacity,
        clock=Clock.starting_at(venue.clock_start, wall_ns),
    )
    _check_shape(known, config)
    if venue.shards != known.shards:
        known = replace(known, shards=venue.shards, epoch=known.epoch + 1, resume_epoch=known.epoch + 1)
    clock = known.clock.moved_to(venue.clock_start, wall_ns)
    return replace(known, version=REGISTRY_VERSION, capacity=config.capacity, clock=clock)


def _check_shape(known: Registry, config: Config) -> None:
    mend = "put that back, or use a new data_dir"
    if (now := config.venue.segment_bytes) != (before := known.segment_bytes):
        raise Fault("venue.segment_bytes", f"it is {now}, but the data folder was made with {before}; {mend}")
    for field, before in asdict(known.capacity).items():
        if (now := getattr(config.capacity, field)) < before:
            problem = f"it is {now}, but the journal was written with {before}, and a capacity can only grow"
            raise Fault(f"capacity.{field}", f"{problem}; {mend}")
