"""Two hosts as network namespaces of the test's own, with a lossy cable between them."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.aeron_drivers import needs_aeron
from tests.support.two_hosts import Flow, Hosts
from tests.support.waiting import metric, wait_until

pytestmark = [
    pytest.mark.system,
    needs_aeron,
    pytest.mark.skipif(os.geteuid() != 0, reason="making network namespaces needs root"),
    pytest.mark.skipif(
        not (shutil.which("ip") and shutil.which("nft")), reason="needs iproute2 and nftables"
    ),
]

ADDRESSES = {"core": "10.77.0.1", "edge": "10.77.0.2"}
GROUPS = {"core": "239.77.0.1:40100", "edge": "239.77.0.3:40101"}
RULES = """
table inet cable {
    counter lost {}
    counter cut {}
    counter passed {}
    chain partition {}
    chain input {
        type filter hook input priority 0
        iifname != "cable" accept
        meta l4proto != udp accept
        jump partition
        numgen random mod 100 < 5 counter name lost drop
        counter name passed
    }
}
"""


class Network:
    def __init__(self, stack):
        self._names = {host: f"vorvel-test-{os.getpid()}-{host}" for host in ADDRESSES}
        for name in self._names.values():
            subprocess.run(["ip", "netns", "add", name], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", name], check=True)
        self.run("core", f"ip link add name cable type veth peer name cable netns {self._names['edge']}")
        for host, address in ADDRESSES.items():
            self.run(host, f"ip address add {address}/24 dev cable")
            self.run(host, "ip link set dev cable up")
            self.run(host, "ip link set dev lo up")
            self.run(host, "nft -f -", RULES)

    def run(self, host, command, text=None):
        command = ["ip", "netns", "exec", self._names[host], *command.split()]
        return subprocess.run(command, input=text, check=True, stdout=subprocess.PIPE, text=True).stdout

    def packets(self, host, counter):
        listing = json.loads(self.run(host, f"nft -j list counter inet cable {counter}"))
        return listing["nftables"][-1]["counter"]["packets"]

    @contextmanager
    def inside(self, host):
        """For this thread, and the threads, processes and sockets that it makes meanwhile."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self._names[host]}") as away:
            os.setns(away, os.CLONE_NEWNET)
            try:
                yield
            finally:
                os.setns(home, os.CLONE_NEWNET)

    @contextmanager
    def partition(self):
        for host in ADDRESSES:
            self.run(host, "nft add rule inet cable partition counter name cut drop")
        yield
        for host in ADDRESSES:
            self.run(host, "nft flush chain inet cable partition")


@pytest.mark.parametrize("cast", ["unicast", "multicast"])
def test_each_report_arrives_once_and_in_order_through_loss_and_partitions(folder, stack, cast):
    network = Network(stack)
    channels = {
        host: f"aeron:udp?endpoint={address}:40100"
        if cast == "unicast"
        else f"aeron:udp?endpoint={GROUPS[host]}|interface=10.77.0.0/24"
        for host, address in ADDRESSES.items()
    }
    hosts = Hosts(folder, stack, channels, timeout_ms=3000)
    with network.inside("core"):
        core = hosts.start_core(shards=2)
    with network.inside("edge"):
        edge = hosts.start_edge()
        flow = Flow(hosts.connect(edge, "BROKER1"))

    def seen(host, name):
        with network.inside(host):
            return metric(core if host == "core" else edge, name)

    flow.send(400)
    flow.client.flush()
    with network.partition():  # a moment's, which Aeron mends
        flow.send(50)
        wait_until(lambda: network.packets("core", "cut") >= 3)
    flow.client.flush()
    if cast == "unicast":
        flow.send(50)
        with network.partition():  # past the timeout, with commands and reports in flight
            flow.send(50)
            wait_until(lambda: not seen("core", "vorvel_link_connected") and not flow.client.connected)
    flow.send(200)
    flow.check()

    for host in ADDRESSES:
        lost, passed = network.packets(host, "lost"), network.packets(host, "passed")
        assert 0.015 < lost / (lost + passed) < 0.1
        assert network.packets(host, "cut")
    wait_until(
        lambda: seen("edge", "vorvel_driver_naks_total") and seen("core", "vorvel_driver_retransmits_total")
    )
