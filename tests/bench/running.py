"""Runs `python -m bench`, as a process or, which spares its imports, within this one."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest import mock

import pytest

from bench.__main__ import main

needs_two_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")


def run_bench(*arguments, **settings):
    command = [sys.executable, "-m", "bench", *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, **settings)


def figures_of(*arguments):
    done = run_bench(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def call_bench(*arguments):
    """Returns the figures, or raises SystemExit."""
    words = ["bench", *map(str, arguments), "--json"]
    with mock.patch.object(sys, "argv", words), redirect_stdout(io.StringIO()) as output:
        main()
    return json.loads(output.getvalue())
