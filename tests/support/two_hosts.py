"""A venue on two hosts, and a flow of orders that shows any report that is lost, repeated or out of order."""

from decimal import Decimal

import msgspec

from bench.hosts import free_channel
from tests.support.small_venue import PASSWORD, write_config
from vorvel_hft.admin.client import ask
from vorvel_hft.client import Client, Fill, NewOrder, Reject, ReportFlags, Side
from vorvel_hft.venue.config import render_config
from vorvel_hft.venue.launch import launch

PRICES = {1: Decimal(100), 2: Decimal(10)}  # of the bond and the share
SESSIONS = [
    {"name": "BROKER1", "member": "BROKER1", "gateway": "far"},
    {"name": "BROKER2", "member": "BROKER2", "gateway": "main"},
]


class Hosts:
    """The gateway "main" is beside the shards, and "far" is on the other host."""

    def __init__(self, folder, stack, channels=None, **aeron):
        self.folder, self._stack, self._aeron = folder, stack, {"timeout_ms": 10_000} | aeron
        channels = channels or {name: free_channel() for name in ("core", "spare", "edge")}
        self._peers = {name: {"name": name, "channel": channel} for name, channel in channels.items()}
        self._port = 0

    def write_core(self, name, **tables):
        edge = self._peers["edge"] | {"gateways": ["far"]}
        aeron = self._peers[name] | self._aeron | {"gateway_hosts": [edge]}
        gateways = [{"name": "main"}]
        return write_config(
            self.folder / name, **{"sessions": SESSIONS} | tables, aeron=aeron, gateways=gateways
        )

    def start_core(self, **tables):
        self.core = self._stack.enter_context(launch(self.write_core("core", **tables)))
        return self.core

    def start_pair(self):
        pair = []
        for name, role, peer in (("core", "primary", "spare"), ("spare", "standby", "core")):
            standby = {"first_role": role, "peer": self._peers[peer]}
            path = self.write_core(name, standby=standby, durability={"level": "replica"})
            pair.append(self._stack.enter_context(launch(path, wait=False)))
        for host in pair:
            host.await_ready()
        return pair

    def start_edge(self, wait=True, **gateway):
        """On the same port as before, if it ran before."""
        cores = [peer for name, peer in self._peers.items() if name != "edge"]
        aeron = self._peers["edge"] | self._aeron | {"shard_hosts": cores}
        path = self.folder / "edge" / "venue.toml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(
            render_config({"aeron": aeron, "gateways": [{"name": "far", "port": self._port} | gateway]})
        )
        edge = self._stack.enter_context(launch(path, wait=wait))
        self._port = int(edge.address.rpartition(":")[2]) if wait else self._port
        return edge

    def connect(self, host, session, **options):
        patient = {"timeout_s": 60, "heartbeat_ms": 20_000}
        client = Client.connect(host.address, session, PASSWORD, **patient | options)
        self._stack.callback(client.close)
        return client

    def admin(self, op, host=None, **fields):
        reply = ask((host or self.core).endpoints.admin, {"op": op, **fields})
        assert not reply.error, reply.error
        return msgspec.json.decode(reply.answer)


class Flow:
    """Its orders all trade in the end, so one that is applied twice or not at all shows in the fills."""

    def __init__(self, client):
        self.client, self.commands = client, []

    def send(self, pairs):
        for side in (Side.BUY, Side.SELL):
            for number in range(pairs):
                instrument = 1 + number % 2
                order = NewOrder(instrument=instrument, side=side, qty=1, price=PRICES[instrument])
                self.commands.append(self.client.send(order))

    def check(self):
        self.client.flush()
        download = self.client.download()  # its answer also follows the last fills
        reports = list(self.client.reports(timeout_s=0))
        for shard in {report.shard for report in reports}:
            numbers = [report.report_seq for report in reports if report.shard == shard]
            assert numbers == list(range(1, len(numbers) + 1))
        assert not any(isinstance(report, Reject) for report in reports)
        answers = sorted(
            report.command_seq for report in reports if ReportFlags.ANSWER in report.report_flags
        )
        assert answers == [command.seq for command in self.commands]
        refs = sorted(command.ref for command in self.commands)
        assert sorted(report.ref for report in reports if isinstance(report, Fill)) == refs
        assert (download.orders, sorted(fill.ref for fill in download.fills)) == ([], refs)
