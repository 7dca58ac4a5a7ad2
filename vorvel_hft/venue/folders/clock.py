"""The venue's clock: the monotonic clock plus an offset that is fixed at each start."""

import time
from datetime import datetime

import msgspec

from vorvel_hft.reference.calendar import from_ns, to_ns
from vorvel_hft.reference.files.toml_file import Fault


class Clock(msgspec.Struct, frozen=True, kw_only=True):
    """What a data folder remembers, so that its time runs on from one start to the next."""

    start: datetime | None = None  # the clock_start that was last applied
    ahead_ns: int = 0  # venue time less the wall clock's

    @classmethod
    def starting_at(cls, start: datetime | None, wall_ns: int) -> "Clock":
        return cls(start=start, ahead_ns=0 if start is None else to_ns(start) - wall_ns)

    def moved_to(self, start: datetime | None, wall_ns: int) -> "Clock":
        if start == self.start:
            return self
        moved = Clock.starting_at(start, wall_ns)
        if moved.ahead_ns < self.ahead_ns:
            now = from_ns(wall_ns + self.ahead_ns).strftime("%Y-%m-%dT%H:%M:%S")
            change = "removing it" if start is None else start.isoformat()
            undo = "remove it" if self.start is None else f"put back {self.start.isoformat()}"
            problem = f"{change} would turn the venue's clock back from {now}"
            raise Fault("venue.clock_start", f"{problem}; give a later time, {undo}, or use a new data_dir")
        return moved

    def offset_ns(self) -> int:
        """Venue time is time.monotonic_ns() plus this, so a step of the wall clock shortens no timer."""
        return time.time_ns() - time.monotonic_ns() + self.ahead_ns
