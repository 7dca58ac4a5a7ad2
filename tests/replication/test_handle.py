"""The pair's process, as its supervisor watches it."""

import os
import signal
from pathlib import Path

import pytest

from tests.support.aeron_drivers import needs_aeron
from tests.support.real_pair import WAIT_S, Pair
from vorvel_hft.admin.pair import Release
from vorvel_hft.replication.ports import Mode
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.run_folder import claim_run_folder
from vorvel_hft.venue.ipc.pair_messages import charter_of
from vorvel_hft.venue.paired import handle
from vorvel_hft.venue.supervisor.stop_request import StopRequest


@needs_aeron
@pytest.mark.system
def test_a_frozen_process_is_killed_even_while_an_order_is_stuck_on_it(folder, monkeypatch, caplog):
    config = load_config(Pair(folder).a.config)
    with lock_data_folder(Path(config.venue.data_dir)) as data, claim_run_folder(Path(config.venue.run_dir)):
        pair = handle.PairHandle(StopRequest([]))
        pair.start(charter_of(config, data))
        try:
            assert pair.await_news(WAIT_S, lambda: pair.role_state.mode == Mode.LEAD)
            os.kill(pair.pid, signal.SIGSTOP)
            monkeypatch.setattr(handle, "FROZEN_TICKS", 2)
            more_than_the_socket_holds = Release(who="operator", why="x" * 2**22)
            assert isinstance(
                pair.order(request=more_than_the_socket_holds).exception(WAIT_S), InterruptedError
            )
            assert pair.starts_over
            assert "finished no duty cycle for 2 s" in caplog.text
        finally:
            pair.stop()
