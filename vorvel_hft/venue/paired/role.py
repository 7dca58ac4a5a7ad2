"""The role of one host of a pair. It is a venue like any other, once the pair says that it may lead."""

import logging
import sys
from concurrent.futures import Future
from contextlib import ExitStack, closing
from functools import partial

from msgspec.structs import replace

from vorvel_hft.admin.pair import PairRequest, Promote, Release
from vorvel_hft.admin.protocol import AnyRequest, Reply, Status, reply
from vorvel_hft.errors import UserError
from vorvel_hft.operations.actions import Action
from vorvel_hft.operations.admin_service import AdminService
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication.ports import Mode
from vorvel_hft.replication.role_file import read_role
from vorvel_hft.venue.config.load import load_config
from vorvel_hft.venue.config.planning import make_pair_plan
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.ipc.messages import Admit, Done, Lead
from vorvel_hft.venue.ipc.pair_messages import AskPair, Planned, Recovered
from vorvel_hft.venue.paired.bootstrap import serve_bootstrap, show_status
from vorvel_hft.venue.paired.ledger import SharedLedger
from vorvel_hft.venue.paired.pair_child import PairChild
from vorvel_hft.venue.supervisor.launcher import Launcher
from vorvel_hft.venue.supervisor.rejector import Rejector
from vorvel_hft.venue.supervisor.role import HostRole
from vorvel_hft.venue.supervisor.shard_host import ShardHost
from vorvel_hft.venue.supervisor.states import Condition, State
from vorvel_hft.venue.supervisor.supervisor import Supervisor, say

NOT_LEADING = "this host is not the primary now; try the other"
_log = logging.getLogger(__name__)


class PairedRole(HostRole):
    def __init__(self, supervisor: Supervisor, config: Config, managed: bool) -> None:
        self._supervisor, self._config, self._managed = supervisor, config, managed
        self._promotions: list[tuple[Future[Reply], Reply]] = []  # answered once members can trade

    def conditions(self) -> Condition:
        return self._pair.conditions() | (Condition.FOLLOWING if self._is_following else Condition(0))

    def join(self, state: ExitStack) -> None:
        supervisor, config = self._supervisor, self._config
        self._is_following, self._followed_bytes = False, 0
        self._host = host = ShardHost(supervisor, config, self._managed)
        self._pair = pair = PairChild(
            supervisor.loop, supervisor.children, make_pair_plan(config), host.folder.lock_fd
        )
        supervisor.resources.enter_context(closing(pair))
        supervisor.wait_for(lambda: pair.status)
        if pair.role_state.mode == Mode.WAIT:
            serve_bootstrap(state, supervisor, config, host, pair, self._submit)

    def plan(self) -> Launcher:
        supervisor, host, pair = self._supervisor, self._host, self._pair
        self._is_following = pair.role_state.mode == Mode.FOLLOW
        host.folder.ledger = SharedLedger(host.folder, pair, supervisor)
        launcher = host.plan(self._is_following)
        supervisor.wait_for(pair.child.ask(Planned(host.memory.plan)).done)
        pair.on_update = self._take_update
        self._take_update()
        host.counters = pair.counters.joined(host.counters, host.memory.now)
        host.serve(self._submit, lambda: pair.role_state.admitting)
        supervisor.servers.callback(self._answer_promotions)
        supervisor.servers.callback(pair.await_answers)
        return launcher

    def wait(self, state: ExitStack) -> None:
        supervisor = self._supervisor
        memory = self._host.memory
        self._pair.child.ask(Recovered(max(map(memory.behaviour, range(memory.plan.shards)))))
        if self._pair.role_state.admitting:
            return
        endpoints = supervisor.publish()
        if self._is_following:
            if self._config.halted:
                _log.warning("--halted has no effect on a standby; use hold-market after a promotion")
            say(f"ready as standby: {endpoints.summary()}", sys.stdout)
        else:
            _log.warning("waiting for the standby; `vorvel admin release` goes on without it")
        supervisor.notifier.status("standby" if self._is_following else "waiting for the standby")
        supervisor.notifier.ready()
        rejector = state.enter_context(closing(Rejector(self._host.listeners, self._config, NOT_LEADING)))
        state.enter_context(supervisor.loop.watching(rejector.interests))

    def take_over(self) -> None:
        host, registry = self._host, self._host.folder.read_registry()
        assert registry
        host.registry, self._is_following = registry, False
        epochs = {"epoch": registry.epoch, "resume_epoch": registry.resume_epoch}
        host.memory.plan = replace(host.memory.plan, following=False, **epochs)
        self._supervisor.children.tell_threads(Lead(**epochs))

    def prepare(self) -> None:
        self._host.complete_ledger(self._pair.role_state.behaviour)

    def open(self, state: ExitStack) -> None:
        self._was_admitting: bool | None = None
        self._behaviour_asked = 0
        self._take_update()
        self._host.open(state)
        self._copy_audit_records()
        self._answer_promotions()

    def start_over(self) -> None:
        supervisor, never_ran = self._supervisor, self._pair.role_state.mode == Mode.WAIT
        supervisor.release()
        if supervisor.failed or supervisor.stop_request.made:
            return
        _log.warning("this host of the pair is starting over")
        supervisor.has_opened = False
        # The files as they are now, or this start would undo the operator's loads, and repeat a halt.
        self._config = replace(load_config(self._config.path), halted=self._config.halted and never_ran)
        if not self._config.standby:
            raise UserError(f"{self._config.path}: [standby] was removed; start the venue again")

    def _take_update(self) -> None:
        role_state, host = self._pair.role_state, self._host
        show_status(self._pair.status, host.counters["venue"]["main"])
        if self._is_following and role_state.ledger_bytes != self._followed_bytes:
            self._followed_bytes, access = role_state.ledger_bytes, host.executor.admin.follow()
            try:
                host.gateways.check(access)
            except Refusal as refusal:  # the primary was started again, with larger rings
                _log.warning("%s", refusal)
                self._pair.must_rejoin = True
        if self._supervisor.state is State.OPEN and role_state.admitting != self._was_admitting:
            self._was_admitting = role_state.admitting
            refusal_text = None if role_state.admitting else "the primary has lost its standby"
            self._supervisor.children.tell_threads(Admit(refusal_text))
        is_trading = self._supervisor.state is State.OPEN and role_state.admitting
        if is_trading and role_state.behaviour > self._behaviour_asked:
            self._behaviour_asked = role_state.behaviour
            host.executor.submit(lambda admin: admin.raise_behaviour(role_state.behaviour))

    # The operator

    def _submit(self, request: AnyRequest) -> Future[Reply]:
        """On the admin socket's thread. The answer depends on the state, so the main thread decides."""
        answer: Future[Reply] = Future()
        self._supervisor.loop.call(partial(self._route, request, answer))
        return answer

    def _route(self, request: AnyRequest, answer: Future[Reply]) -> None:
        role_state, state = self._pair.role_state, self._supervisor.state
        if isinstance(request, PairRequest):
            if answer.set_running_or_notify_cancel():
                is_takeover = isinstance(request, Promote) and self._is_following
                asked = self._pair.child.ask(AskPair(request))
                asked.add_done_callback(partial(self._relay, request, is_takeover, answer))
            return
        if role_state.mode != Mode.LEAD:
            status, error = Status.REFUSED, f"{NOT_LEADING}, or see show-standby"
        elif not role_state.admitting and (state is not State.OPEN or isinstance(request, Action)):
            status = Status.BUSY
            error = "the primary is waiting for its standby; bring that back, or release the primary"
        elif state in (State.JOINING, State.PLANNING, State.STARTING_OVER):
            status, error = Status.BUSY, "the venue is starting"
        else:
            self._host.executor.submit(request, answer)
            return
        if answer.set_running_or_notify_cancel():
            answer.set_result(reply(status, error=error))

    def _relay(
        self, request: PairRequest, is_takeover: bool, answer: Future[Reply], asked: Future[Done | None]
    ) -> None:
        if not (done := asked.result()):
            answer.set_result(
                reply(Status.UNKNOWN, error="the venue stopped; see show-standby once it is back")
            )
        elif done.refusal:
            answer.set_result(reply(Status.REFUSED, error=done.refusal))
        elif is_takeover and self._supervisor.state is not State.OPEN and not self._pair.must_rejoin:
            self._promotions.append((answer, reply(Status.DONE, self._pair.status)))
        else:
            if isinstance(request, Release) and self._supervisor.state is State.OPEN:
                self._copy_audit_records()
            answer.set_result(reply(Status.DONE, self._pair.status))

    def _copy_audit_records(self) -> None:
        """What the ledger cannot take now stays in role.json until the next opening."""

        def copy(admin: AdminService) -> None:
            for record in role.audit_records if (role := read_role(self._host.folder.path)) else ():
                admin.note(record.op, record.who, record.why, record.what)

        self._host.executor.submit(copy)

    def _answer_promotions(self) -> None:
        while self._promotions:
            answer, done = self._promotions.pop()
            answer.set_result(done)
