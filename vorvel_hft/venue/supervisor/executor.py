"""Runs the admin service on a thread of its own: the daily work first, then one request at a time.

So nothing that the operator asks can keep the supervisor from its children or its signals.
"""

import logging
import queue
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from vorvel_hft.admin.pair import PairRequest
from vorvel_hft.admin.protocol import AnyRequest, Reply, ShowSessions, Status, reply
from vorvel_hft.errors import UserError
from vorvel_hft.operations.actions import Action
from vorvel_hft.operations.admin_service import AdminService
from vorvel_hft.operations.ports import Refusal, Store
from vorvel_hft.reference.calendar import SECOND_NS
from vorvel_hft.storage._storage import DamagedLog, SegmentGone
from vorvel_hft.storage.damage import DamageReporter
from vorvel_hft.venue.config.admin_inputs import sizes_of
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.venue.supervisor.live_environment import LiveEnvironment
from vorvel_hft.venue.supervisor.live_gateways import LiveGateways
from vorvel_hft.venue.supervisor.states import Condition
from vorvel_hft.venue.supervisor.supervisor import Supervisor

ACTION_S = 5  # for the action in hand to end, before the next start is left to complete it
SEARCH_S = 20  # for one request to read the event logs
_OVERDUE_S = 1  # the longest that such a search keeps the daily work waiting
_SLEEP_MAX_S = 60  # the kernel may be late by a thousandth of a sleep
_CUT_SHORT = reply(
    Status.UNKNOWN, error="the venue stopped; if the action was recorded, a start completes it"
)
_UNANSWERED = reply(Status.BUSY, error="the venue stopped")

_LEAVING = Condition.STOP_ASKED | Condition.HOPELESS | Condition.MUST_REJOIN

_log = logging.getLogger(__name__)
_Job = AnyRequest | Callable[[AdminService], None]


class _Environment(LiveEnvironment):
    """A search of the logs is the one thing whose length has no bound, so it can be cut short."""

    def __init__(self, config: Config, registry: Registry, executor: "Executor") -> None:
        super().__init__(config, registry, executor.keep_waiting)
        self._executor = executor

    def attach(self, memory: SharedMemory) -> None:
        super().attach(memory)
        self._report_damage = DamageReporter(memory.counters("venue", "main"), "damaged_searches")

    def blocks(self, shard: int) -> Iterator[tuple[int, bytes]]:
        try:
            for block in super().blocks(shard):
                self._executor.check_search()
                yield block
        except DamagedLog as error:
            if not isinstance(error, SegmentGone):
                self._report_damage(error)
            if self._executor.may_refuse():
                raise Refusal(str(error)) from None
            _log.error("a recorded action may have left trades uncancelled, so repeat it: %s", error)


class Executor:
    """Outside `working`, the admin service is the caller's to use, and requests wait."""

    def __init__(
        self,
        config: Config,
        registry: Registry,
        ledger: Store,
        gateways: LiveGateways,
        supervisor: Supervisor,
    ) -> None:
        self._environment = _Environment(config, registry, self)
        self.admin = AdminService(
            sizes_of(registry.capacity, registry.shards), ledger, self._environment, gateways
        )
        self._gateways, self._supervisor = gateways, supervisor
        self._jobs: queue.SimpleQueue[tuple[_Job, Future[Reply]] | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._closing = self._interrupted = False
        self._failure: Exception | None = None
        self._in_hand: tuple[object, float] | None = None  # the service's state and the time when it began

    def attach(self, memory: SharedMemory) -> None:
        self._environment.attach(memory)

    def keep_waiting(self) -> bool:
        """For a shard or a gateway to answer."""
        if threading.current_thread() is self._thread:
            return not self._interrupted
        return self._supervisor.keep_running()

    def submit(self, request: _Job, answer: Future[Reply] | None = None) -> Future[Reply]:
        """From any thread. A request whose future could be cancelled was never begun."""
        answer = answer or Future()
        self._jobs.put((request, answer))
        return answer

    @contextmanager
    def working(self) -> Iterator[None]:
        """A failure that the admin service cannot go on from is raised on the main thread."""
        supervisor, ended = self._supervisor, threading.Event()
        self._closing = self._interrupted = False
        self._thread = threading.Thread(target=self._run, args=(ended,), name="executor", daemon=True)
        self._thread.start()
        try:
            yield
        finally:
            self._closing = True
            self._jobs.put(None)
            if not supervisor.children.ended_threads:
                supervisor.loop.wait_for(ended.is_set, ACTION_S)
            self._interrupted = True
            # After a restart of threads the main thread uses the admin service, so this thread must be gone.
            while not ended.is_set() and not supervisor.conditions() & _LEAVING:
                supervisor.loop.poll()
            supervisor.loop.wait_for(ended.is_set, ACTION_S)
        self._raise_failure()

    def _note_end(self) -> None:
        if not self._closing:
            self._raise_failure()

    def _raise_failure(self) -> None:
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _run(self, ended: threading.Event) -> None:
        try:
            while not self._closing:
                if (wait_s := self._seconds_to_wake()) <= 0:
                    self.admin.tend()
                    continue
                with suppress(queue.Empty):
                    job = self._jobs.get(timeout=min(wait_s, _SLEEP_MAX_S))
                    if job and job[1].set_running_or_notify_cancel():
                        self._serve(*job)
        except InterruptedError:
            pass
        except Exception as error:
            self._failure = error
        finally:
            ended.set()
            self._supervisor.loop.call(self._note_end)

    def _serve(self, request: _Job, future: Future[Reply]) -> None:
        """A failure that changed nothing is the request's alone. Any other stops the venue, since the shards
        may then disagree with the ledger, and a start is what mends that."""
        try:
            self.admin.tend()
            before = self.admin.state
            self._in_hand = before, time.monotonic()
            try:
                future.set_result(self._answer(request))
            except Exception as error:
                if isinstance(error, InterruptedError) or self.admin.state is not before:
                    raise
                future.set_result(reply(Status.REFUSED, error=_explained(error)))
        finally:
            self._in_hand = None
            if not future.done():
                future.set_result(_CUT_SHORT if isinstance(request, Action) else _UNANSWERED)

    def _answer(self, request: _Job) -> Reply:
        if callable(request):
            request(self.admin)
            return reply(Status.DONE)
        if isinstance(request, ShowSessions):
            return reply(Status.DONE, self._gateways.states())
        if isinstance(request, PairRequest):
            raise Refusal("this venue has no standby; give it one under [standby]")
        if not isinstance(request, Action):
            return reply(Status.DONE, self.admin.query(request))
        outcome = self.admin.perform(request)
        return reply(Status.DONE if outcome.refusal is None else Status.REFUSED, outcome, outcome.refusal)

    def may_refuse(self) -> bool:
        """Once recorded, an action is seen through."""
        return bool(self._in_hand and self.admin.state is self._in_hand[0])

    def check_search(self) -> None:
        """Raises if a search of the logs must end here."""
        if not self.keep_waiting():
            raise InterruptedError
        if self._in_hand and self.may_refuse():
            if time.monotonic() - self._in_hand[1] > SEARCH_S:
                raise Refusal(f"the search of the event logs was given up after {SEARCH_S} s; ask for less")
            if self._seconds_to_wake() < -_OVERDUE_S:
                raise Refusal("the search of the event logs gave way to the venue's daily work; ask again")

    def _seconds_to_wake(self) -> float:
        return (self.admin.next_wake - self._environment.now()) / SECOND_NS


def _explained(error: Exception) -> str:
    if isinstance(error, UserError):
        return str(error)
    with suppress(OSError):
        traceback.print_exception(error)
    return f"it failed with {type(error).__name__}, and nothing changed; see the venue's standard error"
