"""A standby's decisions: how it joins, whether it is whole, and whether it may be promoted."""

from itertools import chain
from typing import Literal

from vorvel_hft.admin.pair import PairStatus
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication import messages as m
from vorvel_hft.replication.checks import Checks
from vorvel_hft.replication.node import Node, logger
from vorvel_hft.replication.ports import HostPorts, Mirrors, Mode, RoleState
from vorvel_hft.replication.primary import Primary
from vorvel_hft.replication.role import (
    LEDGER,
    AuditRecord,
    Ends,
    Role,
    reaches,
    shortfall_bytes,
    with_new_term,
)

BEAT_NS = 100_000_000
SKEW_MAX_NS = 100_000_000
FORCE = "stop the primary, and add --force"


class Standby(Node):
    def __init__(self, ports: HostPorts, role: Role, ends: Ends) -> None:
        super().__init__(ports, role, ends)
        self._checks = Checks()
        # Not in the folder: a standby that starts again may have lost what it confirmed.
        self._lease_end_ns: int | None = None  # None if it is not known to have been whole
        self._next_beat_ns = 0
        self._echo: m.Echo | None = None
        self._welcome: m.Welcome | None = None  # until all that goes with it has come
        self._is_joined = self._is_following = False
        self._partial_entry = bytearray()
        self._skew = ""  # how its clock differs from the primary's, if it does

    @property
    def is_whole(self) -> bool:
        return self._lease_end_ns is not None and self.ports.now_ns() < self._lease_end_ns

    # The rest of the host

    def attach(self, mirrors: Mirrors) -> None:
        self.mirrors = mirrors

    def role_state(self) -> RoleState:
        return RoleState(mode=self.mode, ledger_bytes=self._ends[LEDGER])

    def tend(self) -> None:
        super().tend()
        if self._is_joined and self.mirrors and self.is_recovered and not self._is_following:
            self.mirrors.receive(self.ports.channel.connection)
            self._is_following, self._next_beat_ns = True, 0
        if self._is_following and self.mirrors and (refusal := self.mirrors.refusal()):
            self._update_role(needs_copy=True)
            self._start_over(f"the primary cannot continue this copy of the journals ({refusal})")
        elif self._is_joined and self.ports.now_ns() >= self._next_beat_ns:
            self._beat()

    def _beat(self) -> None:
        now_ns = self.ports.now_ns()
        self._next_beat_ns = now_ns - now_ns % BEAT_NS + BEAT_NS  # with the channel's heartbeats
        self.ports.send(
            m.Beat(
                time_ns=now_ns,
                ends=self.ends(),
                following=self._is_following,
                checks=self._checks.count,
                mismatch=self.role.mismatch,
            )
        )

    # The operator

    def promote(self, force: bool, never_released: bool, record: AuditRecord) -> Primary:
        """From here on it confirms nothing: the mirrors stop before the new term's positions are read."""
        self._check_hashes()
        is_lossless = self.is_whole or (never_released and self._lease_end_ns is not None)
        self._check_promotion(is_lossless, force)
        self.end_connection()
        if self.mirrors:
            self.mirrors.sync()
        ports, ends = self.ports, self.ends() if self.mode == Mode.FOLLOW else self.ports.folder.ends()
        ports.folder.raise_epoch(self.role.superseded_by, keep_positions=is_lossless)
        role = Role(
            primary=True,
            venue=self.role.venue,
            terms=self.role.terms,
            moved_to=self.role.moved_to,
            released=ports.at_replica,
            audit_records=(record,),
        )
        self._save_role(with_new_term(role, ports.random.getrandbits(63), dict(ends), promoted=True))
        primary = Primary(ports, self.role, ends)
        if self.mirrors and self.is_recovered:
            primary.take_over(self.mirrors)
            primary.is_recovered = True
        elif self.mode != Mode.WAIT:
            primary.mode = Mode.START_OVER
        outcome = "with all that was acknowledged" if is_lossless else "by force, so members start afresh"
        logger.warning("promoted to primary in epoch %d, %s", ports.folder.epochs()[0], outcome)
        return primary

    def _check_promotion(self, is_lossless: bool, force: bool) -> None:
        if not self.role.has_logs:
            raise Refusal("this standby has no whole copy of the venue yet")
        if self.mode == Mode.FOLLOW and not self.mirrors:
            raise Refusal("this standby is just starting its shards; ask again")
        if self.role.mismatch:
            raise Refusal(f"{self.role.mismatch}; empty this standby's data folder, and let it join again")
        if is_lossless:
            return
        if force and self.peer and self.peer.role.primary:
            raise Refusal("the primary is still running, and nothing would fence it; stop it first")
        if force:
            return
        if not self.ports.at_replica:
            raise Refusal(f"below the level replica a standby may lack acknowledged trades; {FORCE}")
        if self._lease_end_ns is None:
            raise Refusal(f"this standby is not known to have all that was acknowledged; {FORCE}")
        silent_s = (self.ports.now_ns() - self._lease_end_ns) / 1e9
        problem = (
            f"its lease lapsed {silent_s:.0f} s ago, so the primary may have been released and traded on"
        )
        raise Refusal(f"{problem}; if nobody released it, add --never-released; otherwise {FORCE}")

    def status(self) -> PairStatus:
        return PairStatus(
            role="standby",
            state=self._state(),
            epoch=self.ports.folder.epochs()[0],
            connected=self.peer is not None,
            following=self._is_following,
            whole=self.is_whole and not self.role.mismatch,
            degraded=False,
            lag_bytes=shortfall_bytes(self.ends(), self._echo.ends) if self._echo else None,
            checks=self._checks.count,
            mismatch=self.role.mismatch or None,
            problem=self.problem or self._skew or None,
        )

    def _state(self) -> Literal["waiting", "joining", "following"]:
        if self._is_following:
            return "following"
        return "joining" if self._welcome or self._is_joined else "waiting"

    # The other host

    def end_connection(self) -> None:
        if self._is_following:
            logger.warning("no longer following the primary")
        super().end_connection()
        self._welcome = self._echo = None
        self._is_joined = self._is_following = False
        self._partial_entry.clear()

    def hello(self) -> m.Hello:
        if self.mode == Mode.WAIT and self.role.has_logs:
            self._ends = self.ports.folder.ends()
        return super().hello()

    def hear(self, message: m.Message) -> None:
        match message:
            case m.Hello():
                self.peer = message
                if message.role.released and message.role.primary and not self._venue_problem(message):
                    self._lease_end_ns = None
                rival = "" if message.role.primary else "the other host is a standby too; promote one"
                problem = self._venue_problem(message) or rival or self._behaviour_problem(message)
                self.refuse(problem or self._settings_problem(message))
            case m.Leave():
                self.end_connection()
            case _ if self.problem or not self.peer:
                pass
            case m.Fetch():
                self._outbox = chain(self.ports.folder.tails(message.starts, self.ends()), [m.Sent()])
            case m.Welcome():
                self._take_welcome(message)
            case m.Piece() if self._welcome and self._welcome.keep is None:
                self.ports.folder.put(message)
            case m.Entries() if self._welcome or self._is_joined:
                self._take_entries(message.data)
            case m.Sent() if self._welcome:
                self._join(self._welcome)
            case m.Echo() if self._is_joined:
                self._take_echo(message)

    def _take_welcome(self, welcome: m.Welcome) -> None:
        folder = self.ports.folder
        if self.mode != Mode.WAIT:
            if welcome.keep != self.ends() or not folder.has_registry(welcome.registry):
                self._start_over("the primary's logs or registry are no longer those of this standby")
                return
        elif welcome.keep is None:
            if self.role.terms:
                self._update_role(needs_copy=True)
                folder.clear(keep_aside=True)
            self._save_role(Role(primary=False, venue=welcome.role.venue))
            folder.clear(keep_aside=False)
            self._ends = {LEDGER: 0}
        else:
            folder.cut(welcome.keep)
            self._ends = dict(welcome.keep)
        if self.mode == Mode.WAIT:
            folder.write_registry(welcome.registry)
        self._welcome = welcome
        self._checks.forget_primary()

    def _take_entries(self, data: bytes) -> None:
        """Only whole lines are written, so that the ledger's end is always that of an entry."""
        self._partial_entry += data
        if (size := data.rfind(b"\n") + 1) > 0:
            size += len(self._partial_entry) - len(data)
            self.ports.folder.write_ledger(self._ends[LEDGER], bytes(self._partial_entry[:size]))
            self._ends[LEDGER] += size
            del self._partial_entry[:size]
            if self._is_joined:
                self._beat()

    def _join(self, welcome: m.Welcome) -> None:
        folder = self.ports.folder
        if self.mode == Mode.WAIT:
            folder.sync()
            self._ends = folder.ends()
        if welcome.keep is None:  # these were copied, so they prove nothing
            self._checks.pass_over({log: max(some, default=0) + 1 for log, some in folder.digests().items()})
        # The order of a snapshot's records depends on the commands that follow its cut. So one that a
        # promotion came in the middle of can hold the same state on both hosts, under two hashes.
        for term in (term for term in welcome.role.terms if term.promoted):
            self._checks.pass_over(term.starts)
        venue, terms, moved_to = welcome.role.venue, welcome.role.terms, welcome.role.moved_to
        self._save_role(
            Role(primary=False, venue=venue, terms=terms, mismatch=self.role.mismatch, moved_to=moved_to)
        )
        self._welcome, self._is_joined, self.mode = None, True, Mode.FOLLOW

    def _take_echo(self, echo: m.Echo) -> None:
        self._echo = echo
        if echo.marks is not None and reaches(self.ends(), echo.marks):
            self._lease_end_ns = echo.time_ns + echo.lease_ns
        elif not self.is_whole:
            self._lease_end_ns = None
        self._checks.note_primary(echo.digests)
        self._check_hashes()
        self._check_clock(echo)

    def _check_clock(self, echo: m.Echo) -> None:
        """After a promotion, a clock that is ahead shortens the timers, and one behind holds them up."""
        if not self.mirrors:
            return
        ahead_max_ns = self.mirrors.venue_time_ns() - echo.venue_time_ns
        ahead_min_ns = ahead_max_ns - (self.ports.now_ns() - echo.time_ns)  # less the round trip
        skew_ns = max(ahead_min_ns, -ahead_max_ns)
        if skew_ns > SKEW_MAX_NS and not self._skew:
            way = "ahead of" if ahead_min_ns > 0 else "behind"
            mend = "set the clock that is wrong, and restart that host's venue"
            self._skew = f"this standby's clock is {skew_ns / 1e9:.1f} s {way} the primary's; {mend}"
            logger.error("%s", self._skew)
        elif max(ahead_max_ns, -ahead_min_ns) < SKEW_MAX_NS:
            self._skew = ""

    def _check_hashes(self) -> None:
        if (mismatch := self._checks.compare(self.ports.folder.digests())) and not self.role.mismatch:
            logger.error("%s, so this standby cannot be promoted", mismatch)
            self._update_role(mismatch=mismatch)
