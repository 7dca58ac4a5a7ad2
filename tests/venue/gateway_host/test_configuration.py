"""The worked configuration of two hosts, and what such files may not say."""

import re
import subprocess
from pathlib import Path

import pytest

from bench.hosts import free_channel
from tests.support.aeron_drivers import DriverProcess, needs_aeron
from tests.support.small_venue import BOND, PASSWORD, write_config
from tests.support.two_hosts import Flow, Hosts
from vorvel_hft.client import Client, OrderStatus, Side
from vorvel_hft.errors import UserError
from vorvel_hft.venue.config import load_config, render_config
from vorvel_hft.venue.launch import launch
from vorvel_hft.venue.supervisor.interpreter import child_environment, module_command

WORKED = Path(__file__).parents[3] / "configs" / "two-hosts"
HERE = {"name": "here", "channel": "aeron:udp?endpoint=127.0.0.1:1"}
THERE = {"name": "there", "channel": "aeron:udp?endpoint=127.0.0.1:2"}


def vorvel(command, folder, typed=""):
    arguments = [*module_command("vorvel_hft"), *command.split()[1:]]
    return subprocess.run(
        arguments, cwd=folder, env=child_environment(), input=typed, capture_output=True, text=True
    )


@needs_aeron
def test_the_worked_configuration_runs_as_its_comments_say(folder):
    channels = {port: free_channel() for port in ("40100", "40101")}
    for file in WORKED.glob("*.toml"):
        text = re.sub(r"port = \d+", "port = 0", file.read_text())
        (folder / file.name).write_text(re.sub(r"aeron:udp[^\"]*:(\d+)", lambda m: channels[m[1]], text))
    command = re.search("vorvel admin .*", (WORKED / "shards.toml").read_text())[0]
    with launch(folder / "shards.toml"), launch(folder / "gateways.toml") as edge:
        added = vorvel(f"{command} --password-stdin", folder, PASSWORD)
        assert not added.returncode, added.stderr
        with Client.connect(edge.address, "BROKER1", PASSWORD, timeout_s=60) as client:
            assert client.order(BOND, Side.BUY, 1000, "99.5").status == OrderStatus.ACCEPTED
        assert "run this on the shards' host" in vorvel(command.replace("shards", "gateways"), folder).stderr


@needs_aeron
@pytest.mark.system
def test_two_hosts_can_share_a_running_driver_over_ipc(folder, stack):
    driver = stack.enter_context(DriverProcess(folder / "driver"))
    external = {"driver": "external", "directory": str(driver.directory)}
    hosts = Hosts(folder, stack, {"core": "aeron:ipc", "edge": "aeron:ipc"}, **external)
    hosts.start_core()
    flow = Flow(hosts.connect(hosts.start_edge(), "BROKER1"))
    flow.send(50)
    driver.kill()
    driver.start()
    flow.send(50)
    flow.check()


@pytest.mark.parametrize(
    ("aeron", "complaint"),
    [
        ({"channel": "udp://10.0.0.1:1"}, r"aeron\.channel.*an Aeron channel"),
        ({"driver": "external"}, r"aeron\.directory.*absolute path"),
        (HERE | {"gateway_hosts": [HERE | {"gateways": ["far"]}]}, 'two hosts are named "here"'),
        (HERE | {"gateway_hosts": [THERE | {"gateways": ["main"]}]}, 'already a gateway "main"'),
        ({"gateway_hosts": [THERE | {"gateways": ["far"]}]}, "has a UDP channel"),
        (HERE | {"shard_hosts": [HERE | {"name": "there"}]}, "has the channel of this host"),
        (
            HERE | {"shard_hosts": [THERE | {"channel": HERE["channel"] + "|interface=127.0.0.2"}]},
            "has the channel of this host",
        ),
        (HERE | {"shard_hosts": [THERE, THERE | {"name": "third"}]}, '"third" has the channel of "there"'),
        ({"shard_hosts": [THERE | {"channel": "aeron:ipc"}]}, "IPC joins the clients of one driver"),
        (HERE | {"shard_hosts": [THERE]}, "members: a gateway host has none"),
    ],
)
def test_a_file_that_could_not_work_is_refused_with_the_mend(folder, aeron, complaint):
    with pytest.raises(UserError, match=complaint):
        load_config(write_config(folder, aeron=aeron))


def test_a_start_without_the_library_is_refused_before_it_makes_anything(folder):
    write_config(folder, aeron={"library": "/nowhere/libaeron.so"})
    ended = vorvel("vorvel run venue.toml", folder)
    assert ended.returncode
    assert "cannot use Aeron's library: /nowhere/libaeron.so" in ended.stderr
    assert not (folder / "data").exists()


@needs_aeron
def test_a_gateway_host_leaves_the_data_folder_of_shards_alone(folder):
    (log := folder / "data/shard-0/events/0000000000.log").parent.mkdir(parents=True)
    log.write_bytes(b"trades")
    tables = {"aeron": HERE | {"shard_hosts": [THERE]}, "gateways": [{"name": "far", "port": 0}]}
    (folder / "venue.toml").write_text(render_config(tables))
    assert "it is the data folder of shards" in vorvel("vorvel run venue.toml", folder).stderr
    assert log.read_bytes() == b"trades"
