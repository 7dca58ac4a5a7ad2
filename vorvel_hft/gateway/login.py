"""The rules of a login, with no I/O."""

from collections.abc import Sequence
from dataclasses import dataclass

from vorvel_hft.wire.messages import LoginRequest, LogoutReason

HEARTBEAT_MS_MIN = 100
HEARTBEAT_MS_MAX = 60_000


@dataclass(frozen=True)
class Account:
    """What a gateway knows of a session before it logs in."""

    session: int
    member: str
    password_hash: str
    window: int
    rate: int  # transactions per second; 0 for no limit
    allow: tuple[str, ...] = ()  # addresses and networks; none for anywhere
    drop_copy: bool = False


@dataclass(frozen=True)
class Presence:
    """A session that is logged in."""

    session: str
    transport: str
    peer: str
    window: int
    in_flight: int
    behind_bytes: int


class LoginRefused(Exception):
    def __init__(self, reason: LogoutReason, text: str) -> None:
        self.reason = reason
        self.text = text


def check_request(
    request: LoginRequest, epoch: int, shards: int, resume_epoch: int | None = None, paired: bool = False
) -> None:
    """Positions hold from the resume epoch on, since a lossless promotion keeps them.

    Only a venue that is paired with a standby can have been superseded by a later epoch.
    """
    if not HEARTBEAT_MS_MIN <= request.heartbeat_ms <= HEARTBEAT_MS_MAX:
        raise LoginRefused(
            LogoutReason.MALFORMED,
            f"heartbeat_ms is {request.heartbeat_ms}; use {HEARTBEAT_MS_MIN} to {HEARTBEAT_MS_MAX}",
        )
    if paired and request.epoch > epoch:
        # Not wrong_epoch, which would tell the member to give up positions that its new primary still knows.
        problem = f"epoch {request.epoch} has superseded this venue's {epoch}; try the other address"
        raise LoginRefused(LogoutReason.SHUTDOWN, problem)
    if not (resume_epoch or epoch) <= request.epoch <= epoch and (request.epoch or request.positions):
        raise LoginRefused(
            LogoutReason.WRONG_EPOCH, f"the positions are of epoch {request.epoch}, not {epoch}"
        )
    if request.positions and len(request.positions) != shards:
        raise LoginRefused(LogoutReason.MALFORMED, f"{len(request.positions)} positions for {shards} shards")


def next_seq(request: LoginRequest, positions: Sequence[tuple[int, int]]) -> int:
    """The positions are each shard's last command and last report. A member cannot be ahead of them."""
    for shard, (claimed, (_, last_report)) in enumerate(zip(request.positions, positions, strict=False)):
        if claimed.last_report_seq > last_report:
            raise LoginRefused(
                LogoutReason.OUT_OF_SEQUENCE,
                f"last_report_seq is {claimed.last_report_seq}, but shard {shard} has made {last_report}",
            )
    unused = max(last_command for last_command, _ in positions) + 1
    if request.next_seq > unused:
        raise LoginRefused(
            LogoutReason.OUT_OF_SEQUENCE, f"next_seq is {request.next_seq}, but the next is {unused}"
        )
    return request.next_seq or unused
