"""Runs `vorvel journal` in a helper process. It forks, which the threads of pytest's own make unsafe."""

import functools
import io
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout

from vorvel_hft.cli.journal import journal


def status_of(*arguments, set_up=None):
    """Prints what the command printed, and raises its UserError. Each `set_up` has a process of its own."""
    status, out, err = _process(set_up).submit(_run, list(map(str, arguments))).result()
    sys.stdout.write(out)
    sys.stderr.write(err)
    return status


def output_of(*arguments):
    return _process(None).submit(_run, list(map(str, arguments))).result()[1]


@functools.cache
def _process(set_up):
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), set_up)


def _run(arguments):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            journal(arguments)
        except SystemExit as exit:
            return exit.code, out.buffer.getvalue().decode(), err.getvalue()
