"""The [standby] table of the configuration, which both hosts of a pair have."""

from typing import Annotated, Literal

from msgspec import Meta

from vorvel_hft.aeron.settings import Peer
from vorvel_hft.tables import Idle, Table


class StandbySettings(Table, frozen=True, kw_only=True):
    first_role: Literal["primary", "standby"]  # of a data folder that has none yet
    peer: Peer
    lease_ms: Annotated[int, Meta(ge=500, le=3_600_000)] = 30_000
    idle: Idle = "block"
    core: Annotated[int, Meta(ge=0, le=8191)] | None = None
