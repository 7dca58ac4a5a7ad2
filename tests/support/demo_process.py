"""`vorvel demo` as a child process, which must leave nothing behind."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.support.waiting import is_running, wait_until
from vorvel_hft.demo.market import CLOCK_START
from vorvel_hft.venue.folders.endpoints import read_endpoints


def default_signals():
    for number in (signal.SIGINT, signal.SIGHUP):  # a background job or nohup ignores them
        signal.signal(number, signal.SIG_DFL)


def main_run_files(folder):
    """Its endpoints.json. The run that collects the auction's orders has gone before the clock is moved."""
    moved = [path for path in folder.glob("*/venue.toml") if str(CLOCK_START.time()) in path.read_text()]
    return [file for path in moved for file in path.parent.glob("data/endpoints.json")]


@contextmanager
def demo(folder, *arguments, stdout=subprocess.PIPE):
    """Yields the process and its venue's endpoints, and afterwards checks that nothing of either is left."""
    environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
    with subprocess.Popen(
        [sys.executable, "-m", "vorvel_hft", "demo", *arguments],
        cwd=Path(__file__).parents[2],
        env=environment | {"TMPDIR": str(folder), "TERM": "xterm-256color", "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=default_signals,
    ) as process:
        try:
            ready = wait_until(lambda: process.poll() is not None or main_run_files(folder), 90, 0.02)
            assert process.poll() is None, process.stderr.read()
            endpoints = read_endpoints(ready[0].parent)
            yield process, endpoints
            process.wait(30)
        finally:
            process.kill()
    assert not any(map(is_running, [endpoints.pid, *endpoints.workers.values()]))
    assert not Path(endpoints.run_dir).exists()
    assert list(folder.iterdir()) == []
