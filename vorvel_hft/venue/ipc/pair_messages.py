"""The messages that only the pair's process uses. They are apart because they are slow to import."""

from vorvel_hft.admin.pair import PairRequest, PairStatus
from vorvel_hft.replication.ports import RoleState
from vorvel_hft.venue.config.plan import Plan
from vorvel_hft.venue.ipc.messages import Message


class Planned(Message):
    """The host's shared memory exists."""

    plan: Plan


class Recovered(Message):
    """Every shard has replayed its journal."""

    behaviour: int  # the highest version that one of them has


class LedgerGrew(Message):
    size: int


class AskPair(Message):
    request: PairRequest


PairCommand = Planned | Recovered | LedgerGrew | AskPair


class PairUpdate(Message):
    """From the process, whenever either part has changed, and so before the `Done` of what changed it."""

    role_state: RoleState
    status: PairStatus
