"""A data folder's stored role in a pair, and where two folders' logs diverge."""

import msgspec

from vorvel_hft.wire.behaviour import FIRST_BEHAVIOUR

ROLE_VERSION = 1
TERMS_MAX = 256  # a standby that has missed more starts of its primary is copied afresh
AUDIT_RECORDS_MAX = 16
LEDGER = "ledger"

Ends = dict[str, int]
"""A position in each log, by its name: "shard-0", "fix-main", or LEDGER."""


class Term(msgspec.Struct, frozen=True, kw_only=True):
    """One run of one primary, which alone wrote the logs from these positions until the next term."""

    number: int
    mark: int  # random, since two hosts that are apart can each begin a term of one number
    starts: Ends
    promoted: bool = False


class AuditRecord(msgspec.Struct, frozen=True, kw_only=True):
    """A promotion or a release. It is written with its effect, since the ledger takes nothing until later."""

    op: str
    who: str
    why: str
    what: str  # unlike any other's, so that the ledger gets it once


class Role(msgspec.Struct, frozen=True, kw_only=True):
    version: int = ROLE_VERSION
    primary: bool
    venue: int = 0  # random, and the same on both hosts; 0 until a standby has joined
    terms: tuple[Term, ...] = ()  # none while a standby's copy is unfinished
    followed: bool = False  # the other host may have this primary's logs, so it may have been promoted
    released: bool = False  # this primary acknowledges without its standby
    superseded_by: int = 0  # the epoch that deposed it, until it has rejoined
    needs_copy: bool = False  # this standby's logs cannot be continued
    mismatch: str = ""  # why this standby's state cannot be trusted
    audit_records: tuple[AuditRecord, ...] = msgspec.field(default=(), name="deeds")  # the latest
    # The behaviour version that the journals have or are about to get. Unset, the bytes are release 0.2.0's.
    moved_to: int | msgspec.UnsetType = msgspec.UNSET

    @property
    def behaviour(self) -> int:
        return FIRST_BEHAVIOUR if self.moved_to is msgspec.UNSET else self.moved_to

    @property
    def has_logs(self) -> bool:
        """Whether the folder's logs mean anything: they are not half copied, nor half removed."""
        return self.primary or (bool(self.terms) and not self.needs_copy)


def with_new_term(role: Role, mark: int, starts: Ends, promoted: bool = False) -> Role:
    number = role.terms[-1].number + 1 if role.terms else 1
    term = Term(number=number, mark=mark, starts=starts, promoted=promoted)
    return msgspec.structs.replace(role, terms=(*role.terms, term)[-TERMS_MAX:])


def shared_ends(ends: Ends, own: tuple[Term, ...], other: tuple[Term, ...]) -> Ends | None:
    """How much of logs that have these ends and terms is also the other's. None if no term is in both."""
    common = next((term for term in reversed(own) if term in other), None)
    if common is None:
        return None
    later = [term for term in (*own, *other) if term.number > common.number]
    return {log: min([end, *(term.starts.get(log, 0) for term in later)]) for log, end in ends.items()}


def reaches(ends: Ends, marks: Ends) -> bool:
    return all(ends.get(log, 0) >= mark for log, mark in marks.items())


def shortfall_bytes(ends: Ends, marks: Ends) -> int:
    return sum(max(mark - ends.get(log, 0), 0) for log, mark in marks.items())
