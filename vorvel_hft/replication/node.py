"""The base of Primary and Standby: the role, the connection to the other host, and the checks of a Hello."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from vorvel_hft.admin.pair import PairStatus
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication.messages import Hello, Message
from vorvel_hft.replication.ports import HostPorts, Mirrors, Mode, RoleState
from vorvel_hft.replication.role import LEDGER, Ends, Role

logger = logging.getLogger(__name__)


class Node(ABC):
    def __init__(self, ports: HostPorts, role: Role, ends: Ends) -> None:
        self.ports = ports
        self.role = role
        self.mode = Mode.WAIT
        self.mirrors: Mirrors | None = None
        self.is_recovered = False
        self.peer: Hello | None = None  # while it is connected
        self.problem = ""  # why the other host cannot be its partner
        self._ends = ends  # once the shards have recovered, the mirrors have the journals' ends
        self._outbox: Iterator[Message] | None = None

    def ends(self) -> Ends:
        return self._ends | (self.mirrors.ends() if self.mirrors and self.is_recovered else {})

    def hello(self) -> Hello:
        epoch, resume_epoch = self.ports.folder.epochs()
        return Hello(
            role=self.role,
            epoch=epoch,
            resume_epoch=resume_epoch,
            shape=self.ports.shape,
            ends=self.ends(),
            behaviour_max=self.ports.behaviour_max,
        )

    def recovered(self, behaviour: int) -> None:
        """A folder that ran outside a pair has a behaviour version that only its shards can tell."""
        self.is_recovered = True
        self._raise_behaviour(behaviour)

    def end_connection(self) -> None:
        """The connection is over. Nothing more of the journals passes, nor any confirmation."""
        self.peer = self._outbox = None
        if self.mirrors:
            self.mirrors.stop()

    def tend(self) -> None:
        try:
            if self._outbox and self.ports.send_some(self._outbox):
                self._outbox = None
        except Refusal as refusal:  # as when a file was deleted midway; it must not stop the trading
            self.refuse(str(refusal))
            self.ports.channel.reset()

    def refuse(self, problem: str) -> None:
        if problem not in ("", self.problem):
            logger.error("%s", problem)
        self.problem = problem

    def _update_role(self, **changes: Any) -> None:
        self._save_role(replace(self.role, **changes))

    def _raise_behaviour(self, version: int) -> None:
        if version > self.role.behaviour:
            self._update_role(moved_to=version)

    def _save_role(self, role: Role) -> None:
        if role != self.role:
            self.ports.folder.write_role(role)
            self.role = role

    def _start_over(self, cause: str) -> None:
        logger.warning("starting over: %s", cause)
        self.end_connection()
        self.mode = Mode.START_OVER

    def _venue_problem(self, peer: Hello) -> str:
        if not self.role.venue or peer.role.venue in (0, self.role.venue):
            return ""
        problem = "the other host has another venue's data folder"
        if self.role.primary and peer.role.primary:
            if self._ends[LEDGER] and not peer.ends.get(LEDGER):
                return "the other host has an empty data folder, and is becoming the standby"
            return f"{problem}, and is a primary too; stop the one that is not wanted, and empty its folder"
        mend = (
            "if the primary has lost its folder, promote the standby; otherwise give the standby an empty one"
        )
        return f"{problem}; {mend}"

    def _settings_problem(self, peer: Hello) -> str:
        for key, value in self.ports.shape.items():
            if (other := peer.shape.get(key)) != value:
                return f"{key} is {value} here and {other} on the other host; make them the same"
        return ""

    def _behaviour_problem(self, peer: Hello) -> str:
        for host, known, version in (
            ("the other host", peer.behaviour_max, self.role.behaviour),
            ("this host", self.ports.behaviour_max, peer.role.behaviour),
        ):
            if known < version:
                problem = f"the venue has moved to behaviour version {version}"
                return f"{problem}, and the release on {host} knows only up to {known}; upgrade it"
        return ""

    @abstractmethod
    def hear(self, message: Message) -> None: ...

    @abstractmethod
    def role_state(self) -> RoleState: ...

    @abstractmethod
    def status(self) -> PairStatus: ...
