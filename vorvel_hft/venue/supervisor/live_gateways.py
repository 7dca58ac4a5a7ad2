"""The running gateways as the admin service sees them: which sessions they can take, and who is logged in."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from vorvel_hft.admin.protocol import SessionState
from vorvel_hft.gateway.login import Presence
from vorvel_hft.operations.ports import Access, Refusal
from vorvel_hft.reference.files.toml_file import suggestion
from vorvel_hft.venue.config.listings import pack_listings
from vorvel_hft.venue.config.plan import SessionPlan
from vorvel_hft.venue.config.planning import plan_sessions
from vorvel_hft.venue.config.services import LINK
from vorvel_hft.venue.ipc.messages import Done, ListSessions, SessionTable, SetSessions
from vorvel_hft.venue.ipc.shared_memory import SharedMemory, ring_need
from vorvel_hft.venue.passwords import hash_fault
from vorvel_hft.venue.supervisor.child import ChildState, Kind
from vorvel_hft.venue.supervisor.children import Children
from vorvel_hft.venue.supervisor.loop import Loop

REPORT_S = 5
_POLL_S = 0.02

T = TypeVar("T")


class LiveGateways:
    def __init__(self, loop: Loop, children: Children, keep_waiting: Callable[[], bool]) -> None:
        self._loop, self._children, self._keep_waiting = loop, children, keep_waiting
        self._widest: dict[tuple[int, int], int] = {}  # the widest window so far, by gateway and session

    def attach(self, memory: SharedMemory) -> None:
        self._memory = memory
        self._names = [gateway.name for gateway in memory.plan.gateways]
        self._threads = {thread.name for thread in memory.plan.threads if thread.gateways}
        self.table = SessionTable.of(memory.plan)  # the latest that was sent, with which a new child starts
        self._confirmed = self.table  # the latest that every gateway has applied
        self._widest = self._widened(memory.plan.sessions)

    def check(self, access: Access) -> None:
        for session in access.sessions:
            if session.gateway and session.gateway not in self._names:
                mend = suggestion(session.gateway, self._names)
                raise Refusal(f'session {session.name}: no gateway "{session.gateway}" is running; {mend}')
            if fault := hash_fault(session.password_hash):
                raise Refusal(f"session {session.name}: its password_hash {fault}")
        widest = self._widened(plan_sessions(access, self._names))
        for gateway, name in enumerate(self._names):
            windows = (window for (place, _), window in widest.items() if place == gateway)
            if ring_need(windows) > self._memory.ring_capacity(gateway):
                problem = f"the rings of gateway {name} have no room for more sessions or wider windows"
                raise Refusal(f"{problem}; choose a smaller window, or restart the venue, which makes room")

    def update(self, access: Access) -> None:
        sessions = plan_sessions(access, self._names)
        self._widest = self._widened(sessions)
        places = {session.name: session.gateway for session in self.table.sessions}
        staying = [session for session in sessions if places.get(session.name) == session.gateway]
        members, traders, listings = access.session_members, access.traders, pack_listings(access.instruments)
        # One that moves leaves its old gateway first, so that two never take its commands.
        # And every gateway knows of a new one before it can trade, so that no drop copy misses a report.
        for step in (staying, sessions):
            self.tell(
                SessionTable(sessions=step, session_members=members, traders=traders, listings=listings)
            )

    def states(self) -> list[SessionState]:
        try:
            present = {presence.session: presence for presence in self.presences()}
        except InterruptedError as error:
            raise Refusal(str(error)) from None
        return [self._state(session, present.get(session.name)) for session in self.table.sessions]

    def presences(self) -> list[Presence]:
        return [presence for done in self._ask(None, REPORT_S) for presence in done.present]

    def _state(self, session: SessionPlan, presence: Presence | None) -> SessionState:
        planned = {"session": session.name, "window": session.window}
        return SessionState(
            member=session.member,
            gateway=self._names[session.gateway],
            logged_in=presence is not None,
            rate=session.rate,
            **vars(presence) if presence else planned,
        )

    def sessions_on(self, gateway: int) -> list[int]:
        """Those that may be logged in there, which includes one whose removal it has not confirmed."""
        sessions = (*self._confirmed.sessions, *self.table.sessions)
        return sorted({session.number for session in sessions if session.gateway == gateway})

    def tell(self, table: SessionTable) -> None:
        if not table == self.table == self._confirmed:
            self._ask(table)
            self._confirmed = table

    def _ask(self, table: SessionTable | None, timeout_s: float = math.inf) -> list[Done]:
        """From any thread. Raises InterruptedError if a gateway's thread has gone, or the wait is over."""
        deadline = time.monotonic() + timeout_s

        def result(future: Future[T], name: str) -> T:
            while not future.done():
                if not self._keep_waiting() or time.monotonic() > deadline:
                    raise InterruptedError(f'thread "{name}" does not answer')
                self._loop.await_futures([future], _POLL_S)
            return future.result()

        sent: Future[dict[str, Future[Done | None]]] = Future()
        self._loop.call(lambda: sent.set_result(self._send(table)))
        answers = {name: result(answer, name) for name, answer in result(sent, "supervisor").items()}
        for name in (name for name, done in answers.items() if not done and name in self._threads):
            raise InterruptedError(f'thread "{name}" does not answer')
        return [done for done in answers.values() if done]

    def _send(self, table: SessionTable | None) -> dict[str, Future[Done | None]]:
        """On the main thread. A link service that is starting has no gateway host, so it is not awaited."""
        self.table, answers = table or self.table, {}
        for name, child in self._children.by_name.items():
            if name in self._threads or (name == LINK and child.kind is Kind.SERVICE):
                answer = child.ask(SetSessions(table) if table else ListSessions())
                if name in self._threads or child.state is ChildState.RUNNING:
                    answers[name] = answer
        return answers

    def _widened(self, sessions: list[SessionPlan]) -> dict[tuple[int, int], int]:
        """None is given back: a login keeps its window, and a ring its commands."""
        widest = dict(self._widest)
        for session in sessions:
            key = session.gateway, session.number
            widest[key] = max(widest.get(key, 0), session.window)
        return widest
