"""Runs `vorvel journal` in a process kept for it. It forks, which the threads of pytest's own make unsafe."""

import functools
import io
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout

from vorvel_hft.cli.journal import journal


def status_of(*arguments):
    """Prints what the command printed, and raises its UserError."""
    status, out, err = _process().submit(_run, list(map(str, arguments))).result()
    sys.stdout.write(out)
    sys.stderr.write(err)
    return status


@functools.cache
def _process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def _run(arguments):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            journal(arguments)
        except SystemExit as exit:
            return exit.code, out.buffer.getvalue().decode(), err.getvalue()
