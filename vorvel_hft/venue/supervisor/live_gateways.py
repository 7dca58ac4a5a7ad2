"""The running gateways as the desk sees them: which sessions they can take, and who is logged in."""

import time
from collections.abc import Callable, Collection

import msgspec

from vorvel_hft.admin.protocol import SessionState
from vorvel_hft.gateway.login import Presence
from vorvel_hft.operations.ports import Access, Refusal
from vorvel_hft.reference.files.toml_file import suggestion
from vorvel_hft.venue.config.listings import pack_listings
from vorvel_hft.venue.config.plan import SessionPlan, plan_sessions
from vorvel_hft.venue.ipc.session_table import Seating, SeatingLine
from vorvel_hft.venue.ipc.shared_memory import SharedMemory, ring_need
from vorvel_hft.venue.passwords import hash_fault
from vorvel_hft.venue.supervisor.link_line import LinkLine

REPORT_S = 5


class LiveGateways:
    def __init__(self, keep_waiting: Callable[[], bool]) -> None:
        self._keep_waiting = keep_waiting
        self._lines: dict[SeatingLine, Collection[int]] = {}
        self._widest: dict[tuple[int, int], int] = {}  # the widest window so far, by gateway and session

    def attach(self, host: SharedMemory) -> None:
        """The workers start with the sessions of its plan."""
        self._host = host
        self._names = [gateway.name for gateway in host.plan.gateways]
        self.seating = Seating.of(host.plan)
        self._widest = self._widened(host.plan.sessions)
        if remote := range(len(host.plan.local_gateways), len(self._names)):
            self.add_line(LinkLine(host.plan.run_dir, self.seating), remote)

    def add_line(self, line: SeatingLine, gateways: Collection[int]) -> None:
        """It takes the place of a dead worker's."""
        for old in [old for old in self._lines if old.thread == line.thread]:
            old.close()
            del self._lines[old]
        self._lines[line] = gateways

    def close(self) -> None:
        for line in self._lines:
            line.close()

    def check(self, access: Access) -> None:
        for seat in access.sessions:
            if seat.gateway and seat.gateway not in self._names:
                mend = suggestion(seat.gateway, self._names)
                raise Refusal(f'session {seat.name}: no gateway "{seat.gateway}" is running; {mend}')
            if fault := hash_fault(seat.password_hash):
                raise Refusal(f"session {seat.name}: its password_hash {fault}")
        widest = self._widened(plan_sessions(access, self._names))
        for gateway, name in enumerate(self._names):
            windows = (window for (place, _), window in widest.items() if place == gateway)
            if ring_need(windows) > self._host.ring_capacity(gateway):
                problem = f"the rings of gateway {name} have no room for more sessions or wider windows"
                raise Refusal(f"{problem}; choose a smaller window, or restart the venue, which makes room")

    def update(self, access: Access) -> None:
        sessions = plan_sessions(access, self._names)
        self._widest = self._widened(sessions)
        places = {session.name: session.gateway for session in self.seating.sessions}
        staying = [session for session in sessions if places.get(session.name) == session.gateway]
        members, traders, listings = access.session_members, access.traders, pack_listings(access.instruments)
        # One that moves leaves its old gateway first, so that two never take its commands.
        # And every gateway knows of a new one before it can trade, so that no drop copy misses a report.
        for step in (staying, sessions):
            self.tell(Seating(sessions=step, session_members=members, traders=traders, listings=listings))

    def states(self) -> list[SessionState]:
        try:
            present = {presence.session: presence for presence in self.presences()}
        except InterruptedError as error:
            raise Refusal(str(error)) from None
        return [self._state(session, present.get(session.name)) for session in self.seating.sessions]

    def presences(self) -> list[Presence]:
        deadline = time.monotonic() + REPORT_S
        return [
            presence
            for line in [line for line, gateways in self._lines.items() if gateways]
            for presence in line.ask(
                None, lambda: self._keep_waiting() and time.monotonic() < deadline
            ).present
        ]

    def _state(self, session: SessionPlan, presence: Presence | None) -> SessionState:
        terms = {"session": session.name, "window": session.window}
        return SessionState(
            member=session.member,
            gateway=self._names[session.gateway],
            logged_in=presence is not None,
            rate=session.rate,
            **vars(presence) if presence else terms,
        )

    def tell(self, seating: Seating) -> None:
        if seating != self.seating:
            for line, gateways in self._lines.items():
                own = [session for session in seating.sessions if session.gateway in gateways]
                if gateways:
                    line.ask(msgspec.structs.replace(seating, sessions=own), self._keep_waiting)
            self.seating = seating

    def _widened(self, sessions: list[SessionPlan]) -> dict[tuple[int, int], int]:
        """None is given back: a login keeps its window, and a ring its commands."""
        widest = dict(self._widest)
        for session in sessions:
            key = session.gateway, session.number
            widest[key] = max(widest.get(key, 0), session.window)
        return widest
