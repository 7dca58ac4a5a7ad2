"""The pair's process, as its supervisor watches it."""

import os
import signal
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.aeron_drivers import needs_aeron
from tests.support.real_pair import WAIT_S, Pair
from vorvel_hft.admin.pair import Release
from vorvel_hft.replication.ports import Mode
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.planning import make_pair_plan
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.run_folder import claim_run_folder
from vorvel_hft.venue.ipc.pair_messages import AskPair
from vorvel_hft.venue.paired.pair_child import PairChild
from vorvel_hft.venue.supervisor import child
from vorvel_hft.venue.supervisor.children import Children
from vorvel_hft.venue.supervisor.loop import Loop
from vorvel_hft.venue.supervisor.states import Condition


@needs_aeron
@pytest.mark.system
def test_a_frozen_process_is_killed_even_while_a_command_is_stuck_on_it(folder, monkeypatch, caplog):
    config = load_config(Pair(folder).a.config)
    with lock_data_folder(Path(config.venue.data_dir)) as data, claim_run_folder(Path(config.venue.run_dir)):
        loop = Loop()
        with closing(PairChild(loop, Children(loop), make_pair_plan(config), data.lock_fd)) as pair:
            loop.wait_for(lambda: pair.role_state.mode == Mode.LEAD, WAIT_S)
            assert Condition.MAY_RUN in pair.conditions()
            os.kill(pair.child.pid, signal.SIGSTOP)
            monkeypatch.setattr(child, "FROZEN_TICKS", 2)
            more_than_the_socket_holds = Release(who="operator", why="x" * 2**22)
            answer = pair.child.ask(AskPair(more_than_the_socket_holds))
            loop.wait_for(answer.done, WAIT_S)
            assert (answer.result(0), pair.conditions()) == (None, Condition.MUST_REJOIN)
            assert "finished no duty cycle for 2 s" in caplog.text
