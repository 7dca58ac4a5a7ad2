"""Where a FIX session's binary side takes up again, from what its log and the shards say. No I/O."""

from collections.abc import Sequence
from typing import NamedTuple

# In place of a session's epoch, until its next logon.
LOST = 2**32 - 1  # the log has lost some of what it had
UNSURE = 2**32 - 2  # the log is new, and there may have been another


class Resumption(NamedTuple):
    """What the FIX log has."""

    epoch: int  # 0 before the first logon
    last_reports: Sequence[int]
    first_command: int  # the oldest that is unanswered
    next_command: int
    drop_copy: bool
    next_in: int


class Start(NamedTuple):
    epoch: int
    last_reports: Sequence[int]
    next_seq: int
    drop_copy: bool
    lost: bool  # some reports will never come
    resends: bool  # the unanswered commands
    log_lost: bool = False  # and with it the sequence numbers and the table of orders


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


def is_log_lost(saved: Resumption, positions: Sequence[tuple[int, int]], logon_seq: int) -> bool:
    """Also if the member and the shards both know of later commands than the log does."""
    if saved.epoch in (0, LOST, UNSURE):
        return saved.epoch == LOST or (saved.epoch == UNSURE and any(map(any, positions)))
    last_command = max(last_command for last_command, _ in positions)
    return not saved.drop_copy and logon_seq > saved.next_in and last_command >= saved.next_command


def start_from(
    saved: Resumption,
    asked: Sequence[int] | None,
    positions: Sequence[tuple[int, int]],
    replay_complete: bool,
    *,
    epoch: int,
    drop_copy: bool,
    logon_seq: int = 1,
) -> Start:
    """The positions are each shard's last command and last report."""
    unused = max(last_command for last_command, _ in positions) + 1
    log_lost = is_log_lost(saved, positions, logon_seq)
    lost = log_lost or (saved.epoch not in (0, UNSURE) and (asked is None or not replay_complete))
    if drop_copy:  # the answers to its own commands are never replayed
        return Start(
            epoch, asked or fresh_positions(True, len(positions)), unused, True, lost, False, log_lost
        )
    if asked is None or lost:
        return Start(
            epoch, [last_report for _, last_report in positions], unused, False, lost, False, log_lost
        )
    if saved.first_command <= unused <= saved.next_command:
        return Start(epoch, asked, saved.first_command, False, False, True)
    # The session has been used over the binary protocol, or a shard has lost commands that it had answered.
    return Start(epoch, asked, unused, False, saved.first_command != saved.next_command, False)
