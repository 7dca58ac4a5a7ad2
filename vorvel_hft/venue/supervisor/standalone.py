"""The role of a host that has shards and no standby."""

from contextlib import ExitStack

from vorvel_hft.replication.role_file import refuse_outside_a_pair
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.supervisor.launcher import Launcher
from vorvel_hft.venue.supervisor.role import HostRole
from vorvel_hft.venue.supervisor.shard_host import ShardHost
from vorvel_hft.venue.supervisor.states import Condition
from vorvel_hft.venue.supervisor.supervisor import Supervisor
from vorvel_hft.wire.behaviour import NEWEST_BEHAVIOUR


class StandaloneRole(HostRole):
    def __init__(self, supervisor: Supervisor, config: Config, managed: bool) -> None:
        self._supervisor, self._config, self._managed = supervisor, config, managed

    def conditions(self) -> Condition:
        return Condition.MAY_RUN | Condition.ADMITTING

    def join(self, state: ExitStack) -> None:
        self._host = ShardHost(self._supervisor, self._config, self._managed)
        refuse_outside_a_pair(self._host.folder.path)

    def plan(self) -> Launcher:
        launcher = self._host.plan()
        self._host.serve(self._host.executor.submit)
        return launcher

    def prepare(self) -> None:
        self._host.complete_ledger(NEWEST_BEHAVIOUR)

    def open(self, state: ExitStack) -> None:
        self._host.open(state)
