"""A primary's decisions: when it may trade, what its standby must be sent, and when it may go on alone."""

import math
from collections.abc import Iterator
from typing import Literal

from msgspec.structs import replace

from vorvel_hft.admin.pair import PairStatus
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication import messages as m
from vorvel_hft.replication.node import Node, logger
from vorvel_hft.replication.ports import PIECE_BYTES_MAX, HostPorts, Mirrors, Mode, RoleState
from vorvel_hft.replication.role import (
    AUDIT_RECORDS_MAX,
    LEDGER,
    AuditRecord,
    Ends,
    Role,
    reaches,
    shared_ends,
    shortfall_bytes,
    with_new_term,
)
from vorvel_hft.wire.behaviour import FIRST_BEHAVIOUR

CLOCK_TOLERANCE = 1.01  # a lease lasts this much longer here than there, for clocks that run at other rates
LISTEN_NS = 3_000_000_000  # before an empty folder begins a venue, in case the other host has one


class _Pairing:
    """What lasts for one connection to a standby."""

    def __init__(self) -> None:
        self.is_fetching = False
        self.is_welcome = False
        self.is_mirrored = False
        self.ledger_sent = 0
        self.beat: m.Beat | None = None
        self.earlier_ends: Ends | None = None  # the primary's, at the beat before
        self.marks: Ends | None = None


class Primary(Node):
    def __init__(self, ports: HostPorts, role: Role, ends: Ends) -> None:
        super().__init__(ports, role, ends)
        self._pairing = _Pairing()
        self._lease_end_ns = 0
        self._listen_end_ns = ports.now_ns() + LISTEN_NS
        if role.followed and self.is_bound:
            self._extend_lease()  # one may have been given just before this start
        if role.followed:
            logger.info("waiting to hear that the standby has not been promoted")
        elif ends[LEDGER]:
            self.mode = Mode.LEAD

    @property
    def is_bound(self) -> bool:
        """Whether this primary acknowledges only what the standby has."""
        return self.ports.at_replica and not self.role.released

    @property
    def _has_standby(self) -> bool:
        return bool(self.peer and not (self.problem or self.peer.role.primary))

    # The rest of the host

    def attach(self, mirrors: Mirrors) -> None:
        """Before any shard writes."""
        self._save_role(with_new_term(self.role, self.ports.random.getrandbits(63), dict(self._ends)))
        self.take_over(mirrors)

    def take_over(self, mirrors: Mirrors) -> None:
        self.mirrors = mirrors
        mirrors.require_standby(self.is_bound)

    def recovered(self, behaviour: int) -> None:
        super().recovered(behaviour)
        if self._has_standby and self.peer:
            self._check_behaviour(self.peer)

    def ledger_grew(self, size: int) -> None:
        self._ends[LEDGER] = size

    def role_state(self) -> RoleState:
        """The journals never run ahead of the standby's ledger, or it could not complete an action."""
        pairing = self._pairing
        confirmed = pairing.beat.ends.get(LEDGER, 0) if pairing.beat else 0
        return RoleState(
            mode=self.mode,
            admitting=self.mode == Mode.LEAD and (pairing.is_mirrored or not self.is_bound),
            ledger_bytes=confirmed if self.is_bound or pairing.is_mirrored else self._ends[LEDGER],
            behaviour=self.role.behaviour,
        )

    def tend(self) -> None:
        pairing = self._pairing
        if self.mode == Mode.WAIT and not self.role.followed and self.ports.now_ns() >= self._listen_end_ns:
            self._lead()
        if self._has_standby and self.peer and self.is_recovered and not pairing.is_welcome:
            self._welcome(self.peer)
        if pairing.is_welcome and not self._outbox and pairing.ledger_sent < self._ends[LEDGER]:
            self._outbox = self._entries()
        super().tend()

    # The operator

    def release(self, record: AuditRecord) -> None:
        """A refused release is never queued, since the standby could meanwhile be promoted as whole."""
        if self._pairing.is_mirrored:
            raise Refusal("the standby is following; to do without it, stop it first")
        if self.mode == Mode.LEAD and not self.is_bound:
            raise Refusal("this primary does not wait for its standby, so there is nothing to release")
        if left_s := self._lease_left_s():
            raise Refusal(f"the standby's lease lets it be promoted for another {left_s:g} s; ask again then")
        if self.mirrors:
            self.mirrors.sync()
        self._update_role(
            released=self.ports.at_replica,
            audit_records=(*self.role.audit_records, record)[-AUDIT_RECORDS_MAX:],
        )
        if self.mirrors:
            self.mirrors.require_standby(False)
        if self.mode == Mode.WAIT:
            self._lead()
            self._pairing.is_fetching = False
        logger.warning("released: this primary goes on without its standby")

    def status(self) -> PairStatus:
        pairing, beat = self._pairing, self._pairing.beat
        is_whole = bool(beat and pairing.marks and reaches(beat.ends, pairing.marks) and not beat.mismatch)
        return PairStatus(
            role="primary",
            state=self._state(),
            epoch=self.ports.folder.epochs()[0],
            connected=self.peer is not None,
            following=pairing.is_mirrored,
            whole=is_whole,
            degraded=self.ports.at_replica and not self.is_bound,
            lag_bytes=shortfall_bytes(beat.ends, pairing.earlier_ends or {}) if beat else None,
            checks=beat.checks if beat else 0,
            mismatch=beat.mismatch if beat and beat.mismatch else None,
            release_in_s=None if pairing.is_mirrored else self._lease_left_s() or None,
            problem=self.problem or None,
        )

    def _state(self) -> Literal["waiting", "trading", "stalled"]:
        if self.mode != Mode.LEAD:
            return "waiting"
        return "trading" if self.role_state().admitting else "stalled"

    # The other host

    def end_connection(self) -> None:
        if self._pairing.is_mirrored:
            logger.warning("the standby is gone%s", "; nothing is acknowledged without it" * self.is_bound)
        super().end_connection()
        self._pairing = _Pairing()

    def hear(self, message: m.Message) -> None:
        match message:
            case m.Hello():
                self._take_hello(message)
            case m.Piece() if self._pairing.is_fetching:
                self.ports.folder.put(message)
            case m.Sent() if self._pairing.is_fetching:
                self._pairing.is_fetching = False
                self._lead()
            case m.Beat() if self._pairing.is_welcome:
                self._answer(message)
            case m.Leave():
                if self._has_standby:
                    self._lease_end_ns = 0
                self.end_connection()

    def _take_hello(self, peer: m.Hello) -> None:
        self.peer = peer
        if self._venue_problem(peer):
            self._take_other_venue(peer)
            return
        if peer.role.primary:
            self._take_other_primary(peer)
            return
        if self._check_behaviour(peer):
            self.refuse(self._standby_problem(peer))
        if self.mode == Mode.WAIT and not self.problem:
            journals = {log: end for log, end in peer.ends.items() if log != LEDGER}
            if peer.role.terms[-1:] == self.role.terms[-1:] and not reaches(self._ends, journals):
                logger.warning("taking back from the standby what this host's disk has lost")
                self._pairing.is_fetching = True
                self.ports.send(m.Fetch(starts=self._ends))
            else:
                self._lead()

    def _check_behaviour(self, peer: m.Hello) -> bool:
        """Refuses a standby that cannot follow. Release 0.2.0 shows a cause only for a message's version."""
        if problem := self._behaviour_problem(peer):
            self.refuse(problem)
            if peer.behaviour_max == FIRST_BEHAVIOUR < self.role.behaviour:
                self.ports.send(replace(self.hello(), version=self.role.behaviour))
        return not problem

    def _standby_problem(self, peer: m.Hello) -> str:
        last, own = peer.role.terms[-1:], self.role.terms
        is_unknown = last and own and last[0] not in own and last[0].number >= own[0].number
        is_ahead = last and last == own[-1:] and peer.ends.get(LEDGER, 0) > self._ends[LEDGER]
        if (is_unknown and not peer.role.superseded_by) or is_ahead:
            return (
                "the standby's data folder is later than this one; promote the standby, or empty its folder"
            )
        return self._settings_problem(peer)

    def _take_other_venue(self, peer: m.Hello) -> None:
        """A host that lost its folder is a primary again by `first_role`, of a venue that must not open.

        With an empty ledger it has no session, so it has acknowledged nothing.
        """
        is_blank = not self._ends[LEDGER]
        if is_blank and peer.role.primary and peer.ends.get(LEDGER):
            self._save_role(Role(primary=False))
            self._start_over(
                "this data folder is empty and the other host is primary, so it becomes its standby"
            )
            return
        self.refuse(self._venue_problem(peer))
        is_outranked = peer.role.primary and peer.epoch > self.ports.folder.epochs()[0]
        if not self.role.followed and (is_blank or is_outranked):
            self._update_role(followed=True)
            if self.mode == Mode.LEAD:
                self._start_over("this venue may have been begun in place of the other host's, so it closes")

    def _take_other_primary(self, peer: m.Hello) -> None:
        epoch = self.ports.folder.epochs()[0]
        if peer.epoch > epoch:
            self._update_role(primary=False, superseded_by=peer.epoch, followed=False)
            self._start_over(
                f"the other host is primary in epoch {peer.epoch}, so this one becomes its standby"
            )
        else:
            self._update_role(followed=True)
            if peer.epoch == epoch:
                self.refuse(f"both hosts are primaries in epoch {epoch}; stop one, and empty its data folder")

    def _lead(self) -> None:
        self.ports.folder.sync()
        self._ends = self.ports.folder.ends()
        self.mode = Mode.LEAD

    def _welcome(self, peer: m.Hello) -> None:
        self._update_role(followed=True)
        # Stored before any journal has it, so that no standby is let in that could not follow.
        self._raise_behaviour(min(self.ports.behaviour_max, peer.behaviour_max))
        self._pairing.is_welcome = True
        keep = self._worth_keeping(peer)
        logger.info("a standby joins, %s", "and is sent a copy" if keep is None else "with logs of its own")
        self._pairing.ledger_sent = keep[LEDGER] if keep else 0
        self._outbox = self._welcome_messages(keep)

    def _worth_keeping(self, peer: m.Hello) -> Ends | None:
        """Only what was never acknowledged may be cut. Otherwise the standby sets its whole folder aside."""
        folder, ends = self.ports.folder, self.ends()
        keep = shared_ends(peer.ends, peer.role.terms, self.role.terms)
        if keep is None or peer.role.needs_copy or peer.resume_epoch != folder.epochs()[1]:
            return None
        was_bound = peer.role.superseded_by and self.ports.at_replica and not peer.role.released
        if (keep != peer.ends and not was_bound) or not reaches(ends, keep):
            return None
        return keep if folder.can_continue(keep, ends) else None

    def _welcome_messages(self, keep: Ends | None) -> Iterator[m.Message]:
        folder = self.ports.folder
        yield m.Welcome(role=self.role, registry=folder.read_registry(), keep=keep)
        if keep is None:
            yield from folder.copy(self.ends())
        yield from self._entries()
        yield m.Sent()

    def _entries(self) -> Iterator[m.Message]:
        pairing = self._pairing
        while (left := self._ends[LEDGER] - pairing.ledger_sent) > 0:
            data = self.ports.folder.read_ledger(pairing.ledger_sent, min(left, PIECE_BYTES_MAX))
            pairing.ledger_sent += len(data)
            yield m.Entries(data=data)

    def _answer(self, beat: m.Beat) -> None:
        assert self.mirrors
        pairing, ends = self._pairing, self.ends()
        if beat.mismatch and not (pairing.beat and pairing.beat.mismatch):
            logger.error("the standby cannot be promoted: %s", beat.mismatch)
        pairing.beat = beat
        if beat.following and not pairing.is_mirrored and beat.ends[LEDGER] == ends[LEDGER]:
            logger.info("the standby is following")
            self.mirrors.send(self.ports.channel.connection)
            pairing.is_mirrored = True
        if pairing.is_mirrored and self.is_bound:
            # A beat after the binding, so that no shard is still acting on the disk's word.
            pairing.marks = pairing.marks or ends
            self._extend_lease()
        elif (
            pairing.is_mirrored and self.ports.at_replica and reaches(beat.ends, pairing.earlier_ends or ends)
        ):
            logger.info("the standby has caught up, and the level is replica again")
            self._update_role(released=False)
            self.mirrors.require_standby(True)
        pairing.earlier_ends = ends
        digests: m.Digests = self.ports.folder.digests() if pairing.is_mirrored else {}
        lease_ns = self.ports.lease_ns
        self.ports.send(
            m.Echo(
                time_ns=beat.time_ns,
                venue_time_ns=self.mirrors.venue_time_ns(),
                ends=ends,
                marks=pairing.marks,
                lease_ns=lease_ns,
                digests=digests,
            )
        )

    def _lease_left_s(self) -> float:
        """Rounded up to a tenth."""
        return max(math.ceil((self._lease_end_ns - self.ports.now_ns()) / 1e8), 0) / 10

    def _extend_lease(self) -> None:
        self._lease_end_ns = self.ports.now_ns() + int(self.ports.lease_ns * CLOCK_TOLERANCE)
