"""Waiting on a condition, and looking at a running venue from outside."""

import contextlib
import os
import signal
import time
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families


def wait_until(condition, timeout_s=60, every_s=0.005):
    """Returns the condition's first true value. It asks less often as time goes by, to spare the cores."""
    began = time.monotonic()
    while not (value := condition()):
        waited_s = time.monotonic() - began
        assert waited_s < timeout_s, f"still not true after {timeout_s} s"
        time.sleep(max(every_s, min(waited_s / 20, 0.1)))
    return value


def is_running(pid):
    """A process that has exited but was not yet reaped does not count."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
    except OSError:
        return False


def kill_and_await_restart(venue, name):
    """Of a thread or a service. It returns once the venue is open again."""

    def pid():
        return (venue.refresh().workers | venue.endpoints.services)[name]

    os.kill(victim := pid(), signal.SIGKILL)
    wait_until(lambda: pid() != victim, 60)
    return victim


def kill_all(venue):
    """The workers are frozen first, so that none sees another die and stops in good order."""
    workers = list(venue.endpoints.workers.values())
    for number, pids in ((signal.SIGSTOP, workers), (signal.SIGKILL, [venue.pid, *workers])):
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)
    wait_until(lambda: not any(map(is_running, workers)))
    venue.stop()


def http_get(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as response:
        return response.read().decode()


def metric(venue, name, **labels):
    """The sum of the venue's samples that have this name and these labels."""
    families = text_string_to_metric_families(http_get(f"http://{venue.endpoints.metrics}/metrics"))
    samples = [
        s for f in families for s in f.samples if s.name == name and labels.items() <= s.labels.items()
    ]
    assert samples, f"there is no {name} with {labels}"
    return sum(sample.value for sample in samples)
