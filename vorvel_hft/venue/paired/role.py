"""Runs one host of a pair. It is a venue like any other, once the pair says that it is its turn to lead."""

import logging
import sys
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress

from msgspec.structs import replace

from vorvel_hft.admin.pair import PairRequest, Promote, Release
from vorvel_hft.admin.protocol import AnyRequest, Reply, Status, reply
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.health import Counters
from vorvel_hft.operations.actions import Action
from vorvel_hft.operations.admin_service import AdminService
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication.ports import Mode
from vorvel_hft.replication.role_file import read_role
from vorvel_hft.venue.config import Config, load_config
from vorvel_hft.venue.config.plan import Plan, make_plan
from vorvel_hft.venue.config.services import PAIR
from vorvel_hft.venue.folders.data_folder import LEDGER_FILE
from vorvel_hft.venue.ipc.pair_counters import PairCounters
from vorvel_hft.venue.ipc.pair_messages import News, charter_of
from vorvel_hft.venue.paired.bootstrap import publish_status, waiting_room
from vorvel_hft.venue.paired.handle import PairHandle
from vorvel_hft.venue.paired.ledger import SharedLedger
from vorvel_hft.venue.supervisor.child import Interest, Process
from vorvel_hft.venue.supervisor.rejector import Rejector
from vorvel_hft.venue.supervisor.stop_request import StopRequest
from vorvel_hft.venue.supervisor.supervisor import Supervisor, ready_line, say, supervise

NOT_LEADING = "this host is not the primary now; try the other"
_log = logging.getLogger(__name__)


def run_paired(config: Config, stop_request: StopRequest, managed: bool) -> int:
    while True:
        pair, status = PairHandle(stop_request), 0
        with suppress(InterruptedError):
            status = supervise(config, lambda resources: PairedSupervisor(config, pair, resources, managed))  # noqa: B023
        if pair.failure:
            raise pair.failure
        if status or not pair.starts_over:
            return status
        _log.warning("this host of the pair is starting over")
        # The files as they are now, or this start would undo the operator's loads, and repeat a halt.
        config = replace(load_config(config.path), halted=config.halted and pair.role_state.mode == Mode.WAIT)
        if not config.standby:
            raise UserError(f"{config.path}: [standby] was removed; start the venue again")


class PairedSupervisor(Supervisor):
    def __init__(self, config: Config, pair: PairHandle, resources: ExitStack, managed: bool) -> None:
        self._pair = pair
        self._is_planned = self._is_following = False
        self._followed_bytes = 0  # of the ledger
        self._promoted: list[Process] = []
        self._promotions: list[Callable[[], None]] = []  # each answers the operator
        self._told_admitting: bool | None = None
        resources.callback(self._answer_promotions)
        super().__init__(config, pair, resources, managed)
        self._is_planned = True
        self._await(pair.order(plan=self._plan).done)
        pair.on_news = self._heed
        self._heed()

    def _join(self, resources: ExitStack) -> None:
        config, pair, folder = self._config, self._pair, self._folder
        pair.start(charter_of(config, folder))
        resources.callback(pair.stop)
        self._await(lambda: pair.status is not None)
        if pair.role_state.mode == Mode.WAIT:
            with waiting_room(config, folder, pair, self.workers, self._notifier, self._submit):
                self._await(lambda: pair.role_state.mode != Mode.WAIT)
        self._is_following = pair.role_state.mode == Mode.FOLLOW
        folder.ledger = SharedLedger(
            folder.path / LEDGER_FILE, folder.lock_fd, pair, lambda: self._clerk.keep_waiting()
        )

    def _all_counters(self) -> Counters:
        return PairCounters(self._plan.run_dir).joined(super()._all_counters(), self._host.now)

    def _make_plan(self) -> Plan:
        """A standby's own files play no part until it starts as a primary."""
        if not self._is_following:
            return super()._make_plan()
        return replace(make_plan(self._config, self._registry, self._clerk.admin.follow()), following=True)

    def _await_turn(self) -> None:
        self._told_admitting = None
        self._pair.order(recovered=True)
        if self._is_following:
            self._false_starts = 0  # a standby gets no further, however long it runs
        if not self._pair.role_state.admitting:
            self._stand_by()
        if self._is_following:
            self._take_the_lead()
        self._await(lambda: all("leading" in one.said or one.ended for one in self._promoted))

    def _on_open(self) -> None:
        self._heed()
        self._record_deeds()
        self._answer_promotions()

    def _is_ready(self) -> bool:
        return self._is_open and self._pair.role_state.admitting

    def _services(self) -> dict[str, int]:
        return super()._services() | {PAIR: self._pair.pid}

    def _stand_by(self) -> None:
        self._heed()
        endpoints = self._publish()
        if self._is_following:
            if self._config.halted:
                _log.warning("--halted has no effect on a standby; use hold-market after a promotion")
            say(ready_line(endpoints).replace("ready:", "ready as standby:", 1), sys.stdout)
        else:
            _log.warning("waiting for the standby; `vorvel admin release` goes on without it")
        self._notifier.status("standby" if self._is_following else "waiting for the standby")
        self._notifier.ready()
        with closing(Rejector(self._listeners, self._plan.local_gateways, NOT_LEADING)) as porter:
            self._await(lambda: self._pair.role_state.admitting, porter.interests)

    def _take_the_lead(self) -> None:
        self._follow_ledger()
        registry = self._folder.read_registry()
        assert registry
        self._registry, self._is_following = registry, False
        epochs = {"epoch": registry.epoch, "resume_epoch": registry.resume_epoch}
        self._plan = self._host.plan = replace(self._plan, following=False, **epochs)
        self._promoted = list(self.workers.all)
        for worker in self._promoted:
            worker.tell(b"lead %d %d" % (registry.epoch, registry.resume_epoch))

    def _heed(self) -> None:
        """Acts on the pair's latest news."""
        role_state = self._pair.role_state
        publish_status(self._pair.status, self._counters["venue"]["main"])
        if self._is_following:
            self._follow_ledger()
        elif self._is_open and role_state.admitting != self._told_admitting:
            self._told_admitting = role_state.admitting
            for worker in self.workers.all:
                worker.tell(b"admit" if role_state.admitting else b"turn-away")

    def _follow_ledger(self) -> None:
        if (size := self._pair.role_state.ledger_bytes) != self._followed_bytes:
            self._followed_bytes, access = size, self._clerk.admin.follow()
            try:
                self._gateways.check(access)
            except Refusal as refusal:  # the primary was started again, with larger rings
                _log.warning("%s", refusal)
                self._pair.start_over()

    def _await(self, condition: Callable[[], bool], interests: Callable[[], list[Interest]] = list) -> None:
        while not (condition() and not self._pair.made):
            if not self.workers.keep_running(None, interests()):
                raise InterruptedError

    # The operator

    def _submit(self, request: AnyRequest) -> Future[Reply]:
        role_state, answer = self._pair.role_state, Future[Reply]()
        if not isinstance(request, PairRequest) and role_state.mode == Mode.LEAD:
            if role_state.admitting or (self._is_open and not isinstance(request, Action)):
                return super()._submit(request) if self._is_planned else _busy("the venue is starting")
            return _busy("the primary is waiting for its standby; bring that back, or release the primary")
        answer.set_running_or_notify_cancel()
        if isinstance(request, PairRequest):
            self._pair.order(request=request).add_done_callback(
                lambda news: self._relay(request, news, answer)
            )
        else:
            answer.set_result(reply(Status.REFUSED, error=f"{NOT_LEADING}, or see show-standby"))
        return answer

    def _relay(self, request: PairRequest, receipt: Future[News], answer: Future[Reply]) -> None:
        if receipt.exception():
            answer.set_result(
                reply(Status.UNKNOWN, error="the venue stopped; see show-standby once it is back")
            )
        elif refusal := receipt.result().refusal:
            answer.set_result(reply(Status.REFUSED, error=refusal))
        elif isinstance(request, Promote) and self._is_following and not self._pair.made:
            self._promotions.append(lambda: answer.set_result(reply(Status.DONE, receipt.result().status)))
        else:
            if isinstance(request, Release) and self._is_planned and self._is_open:
                self._record_deeds()
            answer.set_result(reply(Status.DONE, receipt.result().status))

    def _record_deeds(self) -> None:
        """From any thread. What the ledger cannot take now stays in role.json for the next opening."""

        def record(desk: AdminService) -> None:
            for deed in role.audit_records if (role := read_role(self._folder.path)) else ():
                desk.note(deed.op, deed.who, deed.why, deed.what)

        self._clerk.submit(record)

    def _answer_promotions(self) -> None:
        """A promotion is answered once members can trade."""
        while self._promotions:
            self._promotions.pop()()


def _busy(error: str) -> Future[Reply]:
    answer: Future[Reply] = Future()
    answer.set_result(reply(Status.BUSY, error=error))
    return answer
