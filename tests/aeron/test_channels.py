"""The binding, against Aeron's real driver."""

import logging
import socket
import sys
from contextlib import ExitStack, closing
from random import Random

import numpy as np
import pytest

from bench.hosts import free_channel
from tests.support.aeron_drivers import DriverProcess, needs_aeron, work_until
from tests.support.memory_logs import FileLog, MemoryLog
from vorvel_hft.aeron import library
from vorvel_hft.aeron._aeron import MESSAGE_BYTES_MAX, Client, LogReceiver, LogSender
from vorvel_hft.aeron.driver import embedded_driver
from vorvel_hft.aeron.library import load_library
from vorvel_hft.aeron.settings import AeronSettings
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.transport._transport import COUNTERS, Clock, Doorbell


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    with DriverProcess(tmp_path_factory.mktemp("driver")) as running:
        yield running


@pytest.fixture
def counters():
    return np.zeros(COUNTERS, np.int64)


@pytest.fixture
def client(driver, counters):
    with closing(Client(load_library(), driver.directory, Clock(), counters)) as opened:
        yield opened


def joined(client, uri, stream):
    sender, receiver = client.open(send=(uri, stream)), client.open(receive=(uri, stream))
    work_until([client], lambda: sender.connected and receiver.connected)
    return sender, receiver


@needs_aeron
@pytest.mark.parametrize("medium", ["ipc", "udp"])
def test_messages_of_every_size_arrive_whole_and_in_order_across_terms(client, medium):
    sender, receiver = joined(client, "aeron:ipc" if medium == "ipc" else free_channel(), 1)
    random = Random(1)
    sizes = [1, 1376, 1377, MESSAGE_BYTES_MAX, *(random.randrange(1, MESSAGE_BYTES_MAX) for _ in range(80))]
    messages = [random.randbytes(size) for size in sizes]
    unsent, arrived = messages[::-1], []

    def exchange():
        while unsent and sender.send(unsent[-1]):
            unsent.pop()
        arrived.extend(receiver.receive())
        return len(arrived) == len(messages)

    work_until([client], exchange)
    assert arrived == messages


@needs_aeron
def test_a_reader_that_does_not_poll_pushes_back_and_loses_nothing(client, counters):
    sender, receiver = joined(client, "aeron:ipc", 2)
    work_until([client], lambda: sender.send(bytes(1000)))
    sent = 1
    while sender.send(bytes(1000)):
        sent += 1
    assert counters[slot_of("back_pressures")] >= 1
    assert sum(len(batch) for batch in iter(receiver.receive, [])) == sent
    work_until([client], lambda: sender.send(b"again"))


@needs_aeron
def test_nothing_is_taken_until_the_peer_is_there_and_its_leaving_is_counted(client, counters):
    uri = free_channel()
    sender = client.open(send=(uri, 3))
    work_until([client], lambda: client.connected)
    assert not sender.connected
    assert not sender.send(b"early")
    receiver = client.open(receive=(uri, 3))
    work_until([client], lambda: receiver.connected and sender.send(b"in time"))
    work_until([client], lambda: receiver.receive() == [b"in time"])
    sender.close()
    work_until([client], lambda: receiver.losses)
    assert counters[slot_of("lost_images")] == 1


@needs_aeron
def test_a_port_in_use_is_reported_once_and_taken_when_it_is_free(client, caplog):
    with socket.socket(type=socket.SOCK_DGRAM) as holder, caplog.at_level(logging.WARNING):
        holder.bind(("127.0.0.1", 0))
        uri = f"aeron:udp?endpoint=127.0.0.1:{holder.getsockname()[1]}"
        receiver = client.open(receive=(uri, 4))
        work_until([client], lambda: receiver.error)
    assert [uri in record.message and "in use" in record.message for record in caplog.records] == [True]
    assert client.driver_counters()["errors"] >= 1
    client.open(send=(uri, 4))
    work_until([client], lambda: receiver.connected)


@needs_aeron
def test_a_mirror_goes_on_when_either_driver_is_killed_under_traffic(tmp_path):
    source, copy, clock, random = MemoryLog(), FileLog(), Clock(), Random(2)
    here, there = (free_channel(), 1), (free_channel(), 1)
    with ExitStack() as stack:
        # The clients come first: they must wait for their drivers.
        clients = [Client(load_library(), tmp_path / name / "aeron", clock) for name in "ab"]
        ends = [clients[0].open(there, here), clients[1].open(here, there)]
        agents = [
            *clients,
            LogSender(ends[0], source.log, clock, 1),
            LogReceiver(ends[1], copy.log, clock, 1),
        ]
        assert not sum(agent.work() for agent in agents)
        drivers = [stack.enter_context(DriverProcess(tmp_path / name)) for name in "ab"]
        for one in clients:
            stack.callback(one.close)
        for driver in drivers:
            for _ in range(100):
                source.append(random.randbytes(random.randrange(1, 60_000)))
            work_until(agents, lambda: copy.log.committed > source.log.committed - 2_000_000)
            driver.kill()
            assert copy.log.committed < source.log.committed
            driver.start()
        work_until(agents, lambda: agents[2].confirmed == source.log.committed)
        assert all(end.losses for end in ends)
    assert copy.blocks() == source.blocks()


@needs_aeron
def test_a_driver_that_stays_dead_ends_no_client(tmp_path, monkeypatch, caplog):
    with DriverProcess(tmp_path) as driver:
        monkeypatch.setenv("AERON_DRIVER_TIMEOUT", "1500")
        with closing(Client(load_library(), driver.directory, Clock())) as client:
            sender, receiver = joined(client, "aeron:ipc", 1)
            driver.kill()
            work_until([client], lambda: "connecting again" in caplog.text)
            assert not sender.send(b"to nobody")
            driver.start()
            work_until([client], lambda: receiver.connected and sender.send(b"back"))
            assert receiver.receive() == [b"back"]


@needs_aeron
def test_a_driver_in_the_clients_process_rings_for_its_sleeping_thread(tmp_path):
    asleep, (woken, wake) = np.zeros(1, np.int64), socket.socketpair()
    with (
        woken,
        wake,
        embedded_driver(AeronSettings(), tmp_path, Doorbell(asleep, wake.fileno())) as driver,
        closing(Client(load_library(), tmp_path / "aeron", Clock())) as client,
    ):
        client.rely_on(driver)
        sender, receiver = joined(client, free_channel(), 1)
        work_until([client], lambda: sender.send(b"news"))
        woken.settimeout(60)
        for _ in range(3):
            asleep[0] = True
            assert (woken.recv(2), asleep[0]) == (b"!", False)
        work_until([client], lambda: receiver.receive() == [b"news"])


def test_an_interpreter_without_the_wheel_is_told_what_aeron_needs(monkeypatch):
    monkeypatch.setattr(library, "_bundled", lambda: None)
    monkeypatch.setattr(sys, "version_info", (3, 11, 9))
    with pytest.raises(UserError, match=r"Aeron needs Python 3\.12 or later.*aeron\.library"):
        load_library.__wrapped__()


@pytest.mark.parametrize(
    ("path", "cause"), [("/nowhere/libaeron.so", "No such file"), ("libm.so.6", "no function aeron_errmsg")]
)
def test_a_library_that_is_not_aeron_is_refused(path, cause):
    with pytest.raises(UserError, match=cause):
        load_library(path)
