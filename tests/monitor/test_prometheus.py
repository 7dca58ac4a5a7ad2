"""A real Prometheus, with the shipped configuration, against real venues."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode

import pytest

from tests.support.demo_process import demo
from tests.support.real_pair import Pair
from tests.support.waiting import http_get, kill_and_await_restart, wait_until
from vorvel_hft.client import NewOrder, Side

CONFIGS = Path(__file__).parents[2] / "configs"
pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not installed"),
]


def promtool(*arguments, **options):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@contextmanager
def prometheus(folder, target):
    """Yields a function from a query to its series, as labels and a value."""
    own = shutil.copytree(CONFIGS / "prometheus", folder / "prometheus")
    config = own / "prometheus.yml"
    config.write_text(config.read_text().replace("127.0.0.1:9401", target))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"

    def ask(query):
        answer = json.loads(http_get(f"http://{address}/api/v1/query?{urlencode({'query': query})}"))
        return [(one["metric"], one["value"][1]) for one in answer["data"]["result"]]

    def has_scraped():
        with suppress(OSError):
            return ask("up == 1")

    options = [
        f"--config.file={config}",
        f"--storage.tsdb.path={own}/data",
        f"--web.listen-address={address}",
    ]
    with subprocess.Popen(["prometheus", *options], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(has_scraped, 60, every_s=0.2)
            yield ask
        finally:
            process.kill()


def panel_queries():
    for path in sorted((CONFIGS / "grafana" / "dashboards").iterdir()):
        for panel in json.loads(path.read_text())["panels"]:
            for target in panel.get("targets", ()):
                yield re.sub(r"\$__\w+", "1m", target["expr"]).replace("$instance", ".+")


def status(venue, path):
    try:
        return 200, http_get(f"http://{venue.endpoints.metrics}{path}")
    except HTTPError as error:
        with error:
            return error.code, error.read().decode()


def test_the_configuration_is_sound_and_each_rule_passes_its_case():
    promtool("check", "config", CONFIGS / "prometheus" / "prometheus.yml")
    promtool("test", "rules", CONFIGS / "prometheus" / "alerts-test.yml")


@pytest.mark.timeout(300)
def test_every_panel_has_data_from_the_demo(folder, tmp_path):
    empty = set(panel_queries())
    assert len(empty) > 50
    with (
        demo(folder, "--seconds", "1000") as (process, endpoints),
        prometheus(tmp_path, endpoints.metrics) as ask,
    ):
        promtool("check", "metrics", input=http_get(f"http://{endpoints.metrics}/metrics"))

        def all_have_data():
            empty.difference_update([one for one in empty if any(value != "NaN" for _, value in ask(one))])
            return not empty

        with suppress(AssertionError):
            wait_until(all_have_data, 120, every_s=1)
        process.terminate()
        process.wait(60)
    assert empty == set()


def test_the_health_checks_and_the_alerts_follow_a_shard_that_freezes_and_one_that_dies(
    start_venue, tmp_path
):
    venue = start_venue(shards=2)
    with prometheus(tmp_path, venue.endpoints.metrics) as ask:

        def firing():
            alerts = ask('ALERTS{alertstate="firing",process!=""}')
            return {(labels["alertname"], labels["process"]) for labels, _ in alerts}

        wait_until(lambda: status(venue, "/readyz") == (200, "ok\n") and not firing(), every_s=0.2)
        os.kill(frozen := venue.endpoints.workers["shard-1"], signal.SIGSTOP)
        wait_until(lambda: firing() == {("VorvelThreadStuck", "shard-1")}, every_s=0.2)
        for path in ("/healthz", "/readyz"):
            code, text = status(venue, path)
            assert code == 503
            assert text.startswith('thread "shard-1" has finished no duty cycle')
        os.kill(frozen, signal.SIGCONT)
        wait_until(lambda: status(venue, "/healthz")[0] == 200 and not firing(), every_s=0.2)

        kill_and_await_restart(venue, "shard-0")
        wait_until(lambda: firing() == {("VorvelProcessRestarted", "shard-0")}, every_s=0.2)
        assert status(venue, "/readyz") == (200, "ok\n")


@pytest.mark.timeout(300)
def test_both_hosts_of_a_pair_tell_of_a_standby_whose_link_freezes(folder, tmp_path):
    pytest.importorskip("pyaeron")
    with Pair(folder, feed={}, timeout_ms=60_000) as pair:
        pair.start()
        primary, standby, client = pair.a.venue, pair.b.venue, pair.connect("BROKER1")
        pair.b.until(whole=True)
        standby.refresh()
        wait_until(lambda: status(standby, "/healthz")[0] == 200, every_s=0.2)
        assert status(standby, "/readyz")[0] == 503
        with prometheus(tmp_path, primary.endpoints.metrics) as ask:
            os.kill(frozen := standby.endpoints.services["pair"], signal.SIGSTOP)
            client.send(NewOrder(instrument=1, side=Side.BUY, qty=1000, price=Decimal(99)))
            wait_until(lambda: ask('ALERTS{alertname="VorvelNotAcknowledging"}'), 60, every_s=0.2)
            assert "s for its disk or its standby" in status(primary, "/healthz")[1]
            assert status(standby, "/healthz")[1].startswith('thread "pair" has finished no duty cycle')
            os.kill(frozen, signal.SIGCONT)
            wait_until(lambda: status(primary, "/readyz")[0] == 200, 60, every_s=0.2)
