"""The shipped rules and dashboards, against the catalogue and the runbook."""

import re
from pathlib import Path

from codegen.dashboards import FOLDER, dashboards
from vorvel_hft.monitor.catalogue import METRICS
from vorvel_hft.monitor.exporter import exported_name

ROOT = Path(__file__).parents[2]
RULES = ROOT / "configs" / "prometheus"


def test_the_dashboards_are_those_that_the_code_makes():
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == dashboards()


def test_every_metric_that_is_queried_is_in_the_catalogue():
    texts = [path.read_text() for path in [*RULES.iterdir(), *FOLDER.iterdir()]]
    used = {name.removesuffix("_bucket") for name in re.findall(r"(?<![:\w])vorvel_\w+", "".join(texts))}
    assert len(used) > 30
    assert used - {exported_name(metric) for metric in METRICS} == set()


def test_each_alert_has_a_case_and_links_to_its_entry_in_the_runbook():
    rules = (RULES / "alerts.yml").read_text()
    alerts = re.findall(r"- alert: (\w+)", rules)
    assert re.findall(r"/alerts\.md#(\w+)", rules) == [alert.lower() for alert in alerts]
    assert re.findall(r"^## (\w+)", (ROOT / "docs" / "alerts.md").read_text(), re.MULTILINE) == alerts
    assert re.findall(r"alertname: (\w+)", (RULES / "alerts-test.yml").read_text()) == alerts
