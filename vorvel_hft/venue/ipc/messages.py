"""What a supervisor and a child say on their control channel.

The supervisor sends an assignment, and then commands. The child answers each command with `Done`, in order.
It says `Ready` once it has started, and `Stopped` or `Failed` before it exits. The end of the channel tells
it to stop, so it never outlives its supervisor. The pair's process has more in pair_messages.py.
"""

from typing import Literal, Self

import msgspec

from vorvel_hft.gateway.login import Presence
from vorvel_hft.venue.config.plan import PairPlan, Plan, SessionPlan

VERSION = 1
ATTACH_SOCKET = "attach.sock"


class Message(msgspec.Struct, tag=True):
    pass


class SessionTable(msgspec.Struct, frozen=True, kw_only=True):
    """All that gateways need to know of their sessions, so that sending it twice changes nothing."""

    sessions: list[SessionPlan]
    session_members: dict[int, int]
    traders: dict[int, str] = {}
    listings: str = ""

    @classmethod
    def of(cls, plan: Plan) -> Self:
        return cls(**{name: getattr(plan, name) for name in cls.__struct_fields__})


# A process that systemd started must first find its supervisor.


class Attach(Message):
    name: str
    version: int  # the package may have been upgraded since the supervisor started


class AttachAnswer(Message):
    """After "idle", another answer comes when the host has work for the process."""

    verdict: Literal["accepted", "idle", "taken", "not wanted", "other version"]


# From the supervisor


class Assignment(Message):
    name: str
    plan: Plan | PairPlan
    descriptors: list[str]  # a name for each of those that were sent just before


class Listen(Message):
    """Start taking members' connections."""


class Admit(Message):
    """Take logins, or with a refusal log every member out and refuse them with that text."""

    refusal: str | None = None


class Lead(Message):
    """This standby has been promoted."""

    epoch: int
    resume_epoch: int


class SetSessions(Message):
    table: SessionTable


class ListSessions(Message):
    """Say who is logged in."""


class Drain(Message):
    """Log every member out."""


ChildCommand = Listen | Admit | Lead | SetSessions | ListSessions | Drain


# From the child


class Ready(Message):
    pass


class Done(Message):
    present: list[Presence] = []  # for ListSessions
    refusal: str | None = None  # of an operator's request to the pair


class Stopped(Message):
    pass


class Failed(Message):
    """Starting it again would not help."""

    problem: str
