"""Real venues: how they start, turn the day, refuse and stop."""

import os
import signal
import socket
import subprocess
import sys
import time
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.small_venue import BOND, INSTRUMENTS, ISINS, PASSWORD, SHARE, write_config
from tests.support.waiting import is_running, kill_and_await_restart, metric, wait_until
from vorvel_hft.client import Client, Disconnected, Side
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.init import init
from vorvel_hft.venue.folders.endpoints import read_endpoints
from vorvel_hft.venue.launch import LaunchError, launch
from vorvel_hft.venue.supervisor.interpreter import child_environment
from vorvel_hft.venue.supervisor.supervisor import FALSE_STARTS_MAX

RUN = [sys.executable, "-m", "vorvel_hft", "run"]


def connect(venue, session="BROKER1"):
    return Client.connect(venue.address, session, PASSWORD, reconnect_s=0)


def processes(endpoints):
    return [endpoints.pid, *endpoints.workers.values()]


def leftovers(config):
    paths = [config.venue.run_dir, config.gateways[0].socket, f"{config.venue.data_dir}/endpoints.json"]
    return [path for path in paths if os.path.lexists(path)]


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def refusal(start_venue, **overrides):
    with pytest.raises(LaunchError) as caught:
        start_venue(**overrides)
    (line,) = str(caught.value).splitlines()
    return line


def test_what_init_writes_runs_and_trades(folder):
    init(folder, datetime(2026, 3, 2, 10))
    path = folder / "venue.toml"
    path.write_text(path.read_text().replace("port = 9400", "port = 0").replace("port = 9401", "port = 0"))
    with launch(path) as venue:
        for session, side in [("BROKER1", Side.BUY), ("BROKER2", Side.SELL)]:
            with Client.from_credentials(folder / "credentials.toml", session, shared_memory=True) as client:
                client.order(SHARE, side, 100, Decimal(10))
        wait_until(lambda: metric(venue, "vorvel_shard_trades_total", shard="0") == 1)
        assert metric(venue, "vorvel_gateway_logins_total", gateway="main") == 2

        before, began = sum(map(cpu_seconds, processes(venue.endpoints))), time.monotonic()
        time.sleep(1)  # the span over which idling is measured
        used = sum(map(cpu_seconds, processes(venue.endpoints))) - before
        assert used / (time.monotonic() - began) < 0.05


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP], ids=lambda n: n.name)
def test_a_signal_logs_members_out_and_leaves_nothing(start_venue, number):
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    try:
        venue = start_venue()
    finally:
        signal.signal(signal.SIGHUP, inherited)
    for address in (venue.address, venue.socket, venue.endpoints.metrics):
        assert address in venue.ready_line
    assert venue.endpoints.pid == venue.pid
    with connect(venue) as client:
        venue.process.send_signal(number)
        with pytest.raises(Disconnected, match="shutdown"):
            list(client.reports(20))
    assert venue.process.wait() == 0
    assert (venue.process.stdout.read(), venue.stderr) == (b"", "")
    assert leftovers(venue.config) == []
    assert not any(map(is_running, processes(venue.endpoints)))


def test_a_signal_during_the_start_leaves_nothing_and_the_next_start_works(folder, start_venue):
    path = write_config(folder)
    config = load_config(path)
    with subprocess.Popen([*RUN, path], stderr=subprocess.PIPE, env=child_environment()) as process:
        try:
            wait_until((folder / "data" / "registry.json").exists)
        finally:
            process.terminate()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert leftovers(config) == []
    assert start_venue().stop() == 0


def test_a_second_venue_is_refused_and_the_first_is_unharmed(venue, start_venue):
    line = refusal(start_venue)
    assert f"data: another venue (process {venue.pid}) is using this data folder" in line
    assert len(leftovers(venue.config)) == 3
    with connect(venue) as client:
        assert len(client.instruments()) == len(INSTRUMENTS)


def test_a_taken_port_is_one_line_and_binds_the_data_folder_to_nothing(folder, start_venue):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"venue.toml: metrics.port: 127.0.0.1:{port} is already in use" in refusal(
            start_venue, metrics={"port": port}
        )
    assert leftovers(load_config(folder / "venue.toml")) == []
    assert os.listdir(folder / "data") == []


def test_a_core_that_the_host_lacks_is_one_line(start_venue):
    threads = [{"name": "main", "gateways": ["main"], "shards": [0], "core": 8191}]
    assert "threads[0].core: core 8191 cannot be used here" in refusal(start_venue, threads=threads)


def test_only_the_pinned_thread_runs_on_its_core(start_venue):
    cores = os.sched_getaffinity(0)
    pinned = max(cores)
    venue = start_venue(
        threads=[{"name": "a", "shards": [0], "core": pinned}, {"name": "b", "gateways": ["main"]}]
    )
    others = cores - {pinned} or cores
    assert [os.sched_getaffinity(pid) for pid in processes(venue.endpoints)] == [others, {pinned}, others]


def test_a_dead_worker_is_started_again_and_the_client_resumes_by_itself(start_venue):
    venue = start_venue(shards=2)
    with Client.connect(venue.address, "BROKER1", PASSWORD) as client:
        entered = client.order(BOND, Side.BUY, 1000, Decimal(99))
        victim = kill_and_await_restart(venue, "shard-1")
        assert [order.order_id for order in client.download().orders] == [entered.order_id]
    assert metric(venue, "vorvel_process_restarts_total", process="shard-1") == 1
    assert venue.stop() == 0
    assert f"(process {victim}) was ended by signal 9" in venue.stderr
    assert leftovers(venue.config) == []
    assert not any(map(is_running, processes(venue.endpoints)))


def test_a_worker_that_keeps_dying_as_it_starts_stops_the_venue(folder):
    script = (
        "from vorvel_hft.venue.supervisor import children; from vorvel_hft.cli import main\n"
        "children.COMMAND = ['sh', '-c', 'kill -SEGV $$']; main.main()"
    )
    command = [sys.executable, "-c", script, "run", write_config(folder)]
    done = subprocess.run(command, capture_output=True, text=True, env=child_environment())
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("was ended by signal 11") == FALSE_STARTS_MAX
    assert done.stderr.splitlines()[-1].startswith('vorvel: the venue has stopped: thread "main"')


def test_not_even_a_frozen_worker_outlives_its_supervisor(start_venue):
    venue = start_venue()
    os.kill(worker := venue.endpoints.workers["main"], signal.SIGSTOP)
    venue.process.kill()
    wait_until(lambda: not is_running(worker))


def test_after_a_killed_supervisor_the_next_start_has_the_book_and_the_clock(start_venue):
    first = start_venue()
    with connect(first) as client:
        entered = client.order(BOND, Side.BUY, 1000, Decimal(99))
    first.process.kill()
    first.process.wait()
    second = start_venue(instruments=INSTRUMENTS[::-1])
    assert not any(map(is_running, processes(first.endpoints)))
    with connect(second) as client:
        assert [order.order_id for order in client.download().orders] == [entered.order_id]
        assert client.now_ns() > entered.time

    second.process.kill()
    assert second.stop() == -signal.SIGKILL
    assert leftovers(second.config) == []
    assert "venue.shards: it is 2, but the venue had 1 and did not stop cleanly" in refusal(
        start_venue, shards=2
    )


def test_midnight_in_rome_starts_the_next_day(start_venue, monkeypatch):
    monkeypatch.setenv("TZ", "America/New_York")
    venue = start_venue(venue={"clock_start": datetime(2026, 3, 2, 23, 59, 58)})
    with connect(venue) as client:
        wait_until(lambda: all(client.instrument(isin).day == date(2026, 3, 3) for isin in ISINS))


def test_a_launched_venue_stops_when_its_launcher_is_killed(folder):
    path = write_config(folder)
    script = (
        "import os, sys; from vorvel_hft.venue.launch import launch\n"
        "with launch(sys.argv[1]):\n"
        "    if os.fork(): print(flush=True)\n"
        "    sys.stdin.read(); os._exit(0)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], env=child_environment(), **pipes) as launcher:
        assert launcher.stdout.readline()
        endpoints = read_endpoints(folder / "data")
        launcher.kill()
        wait_until(lambda: not any(map(is_running, processes(endpoints))))
    assert leftovers(load_config(path)) == []
