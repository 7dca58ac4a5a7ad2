"""What the operator can ask of a pair, and what it answers."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from vorvel_hft.operations.actions import Action, Query


class ShowStandby(Query, frozen=True, kw_only=True, tag="show_standby"):
    """Show this host's part in its pair: its role, the standby's lag, and whether it can be promoted."""


class Promote(Action, frozen=True, kw_only=True, tag="promote"):
    """Make this standby the primary, under a new epoch."""

    force: Annotated[
        bool, Meta(description="Even if trades may be lost. Stop the primary first. Members start afresh.")
    ] = False
    never_released: Annotated[
        bool, Meta(description="The lease has lapsed, and you vouch that nobody released the primary.")
    ] = False


class Release(Action, frozen=True, kw_only=True, tag="release"):
    """Let this primary go on without its standby, which must be dead and not promoted."""


PairRequest = ShowStandby | Promote | Release


class PairStatus(msgspec.Struct, frozen=True, kw_only=True):
    role: Literal["primary", "standby"]
    state: Literal["waiting", "stalled", "trading", "joining", "following"]
    epoch: int
    connected: bool  # to the other host
    following: bool  # the standby is taking the journals
    whole: bool  # it has all that was acknowledged, and can be promoted unforced
    degraded: bool  # the level is replica, and this primary runs at disk
    lag_bytes: int | None = None
    checks: int = 0  # snapshots whose hashes were equal on both hosts
    mismatch: str | None = None
    release_in_s: float | None = None  # until the lease of a standby that is gone has lapsed
    problem: str | None = None
