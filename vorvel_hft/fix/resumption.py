"""Where a FIX session's binary side takes up again, from what its log and the shards say. No I/O."""

from collections.abc import Sequence
from typing import NamedTuple


class Resumption(NamedTuple):
    """What the FIX log has."""

    epoch: int  # 0 before the first logon
    last_reports: Sequence[int]
    first_command: int  # the oldest that is unanswered
    next_command: int
    drop_copy: bool


class Start(NamedTuple):
    epoch: int
    last_reports: Sequence[int]
    next_seq: int
    drop_copy: bool
    lost: bool  # some reports will never come
    resends: bool  # the unanswered commands


def positions_to_ask(saved: Resumption, drop_copy: bool, epochs: range, shards: int) -> Sequence[int] | None:
    """None if the log has none that hold in these epochs."""
    holds = saved.epoch in epochs and len(saved.last_reports) == shards and saved.drop_copy == drop_copy
    return saved.last_reports if holds else None


def fresh_positions(drop_copy: bool, shards: int) -> Sequence[int]:
    """A drop copy begins with the oldest report that is kept, and any other session with the next."""
    return [0] * shards if drop_copy else ()


def is_ahead(asked: Sequence[int], positions: Sequence[tuple[int, int]]) -> bool:
    """As it can be after a power cut at the level `process`, or a forced promotion."""
    return any(own > last_report for own, (_, last_report) in zip(asked, positions, strict=False))


def start_from(
    saved: Resumption,
    asked: Sequence[int] | None,
    positions: Sequence[tuple[int, int]],
    replay_complete: bool,
    *,
    epoch: int,
    drop_copy: bool,
) -> Start:
    """The positions are each shard's last command and last report."""
    unused = max(last_command for last_command, _ in positions) + 1
    lost = saved.epoch != 0 and (asked is None or not replay_complete)
    if drop_copy:  # the answers to its own commands are never replayed
        return Start(epoch, asked or fresh_positions(True, len(positions)), unused, True, lost, False)
    if asked is None or lost:
        return Start(epoch, [last_report for _, last_report in positions], unused, False, lost, False)
    if saved.first_command <= unused <= saved.next_command:
        return Start(epoch, asked, saved.first_command, False, False, True)
    # The session has been used over the binary protocol, or a shard has lost commands that it had answered.
    return Start(epoch, asked, unused, False, saved.first_command != saved.next_command, False)
