"""The pair's process as its supervisor sees it."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future

from vorvel_hft.admin.pair import PairStatus
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.replication.ports import Mode, RoleState
from vorvel_hft.venue.config.plan import PairPlan
from vorvel_hft.venue.config.services import PAIR
from vorvel_hft.venue.ipc.messages import Message
from vorvel_hft.venue.ipc.pair_counters import PairCounters
from vorvel_hft.venue.ipc.pair_messages import PairUpdate
from vorvel_hft.venue.supervisor.child import Child, Kind
from vorvel_hft.venue.supervisor.children import Children
from vorvel_hft.venue.supervisor.loop import Loop
from vorvel_hft.venue.supervisor.states import Condition

ANSWER_S = 2
EXIT_S = 10
CHRONIC_S = 2  # a process that dies younger than this would only die again
_log = logging.getLogger(__name__)


def conditions_of(role_state: RoleState) -> Condition:
    """What the pair's decisions mean to the table of states."""
    if role_state.mode == Mode.START_OVER:
        return Condition.MUST_REJOIN
    holding = Condition(0) if role_state.mode == Mode.WAIT else Condition.MAY_RUN
    return holding | Condition.ADMITTING if role_state.admitting else holding


class PairChild:
    """Only the main thread writes its attributes. Each is replaced whole, so another thread may read one."""

    def __init__(self, loop: Loop, children: Children, plan: PairPlan, lock_fd: int) -> None:
        self.role_state = RoleState()
        self.status: PairStatus | None = None
        self.next_update: Future[None] = Future()
        self.on_update: Callable[[], None] = lambda: None
        self.must_rejoin = False
        self.problem = ""  # why the host cannot go on
        self.counters = PairCounters(plan.run_dir)
        self._loop, self._children, self._is_closing = loop, children, False
        self.child = Child(PAIR, Kind.PAIR, lambda: plan, {"lock": lock_fd}, self._heartbeat)
        self.child.on_message = self._take
        try:
            children.start(self.child)
        except OSError as error:
            raise UserError(f"the pair's process cannot be started: {error.strerror}") from None

    def conditions(self) -> Condition:
        if self.problem:
            return Condition.HOPELESS
        return Condition.MUST_REJOIN if self.must_rejoin else conditions_of(self.role_state)

    def await_answers(self) -> None:
        """Before the admin socket closes, so that an operator hears how a request ended."""
        self._loop.wait_for(lambda: self.child.is_ready or self.child.has_ended, ANSWER_S)

    def close(self) -> None:
        """After the threads have gone, since it carries their last commands to the standby."""
        self._is_closing = True
        self._children.remove([PAIR], EXIT_S)
        if self.problem:
            raise UserError(self.problem)

    def _heartbeat(self) -> int:
        """While no shard may run, the process copies, scans and syncs the logs for as long as that takes."""
        is_excused = self.role_state.mode == Mode.WAIT
        return time.monotonic_ns() if is_excused else int(self.counters.process[slot_of("heartbeat")])

    def _take(self, message: Message | None) -> None:
        if isinstance(message, PairUpdate):
            self.role_state, self.status = message.role_state, message.status
            self.must_rejoin |= message.role_state.mode == Mode.START_OVER
            updated, self.next_update = self.next_update, Future()
            updated.set_result(None)
            self.on_update()
        elif message is None:
            self.must_rejoin, self.problem = True, self.child.problem
            if self.child.is_frozen:
                _log.warning("%s", self.child.fate())
            if not (self.problem or self._is_closing) and time.monotonic() - self.child.since < CHRONIC_S:
                self.problem = "the pair's process ended as soon as it had started"
