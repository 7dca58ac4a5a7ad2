"""`vorvel demo` as a process: what it shows, and that it leaves nothing behind however it ends."""

import fcntl
import os
import pty
import re
import signal
import struct
import termios
from contextlib import contextmanager, suppress

import pytest

from tests.support.demo_process import demo


def ending(process):
    return process.stderr.read(), process.wait()


@contextmanager
def terminal():
    master, slave = pty.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
    with open(master, "rb", buffering=0) as screen, open(slave, "wb") as device:
        yield screen, device


def test_three_seconds_show_trades_phases_a_timeout_a_halt_an_auction_and_an_rfq(folder):
    with demo(folder, "--seconds", "3") as (process, endpoints):
        assert process.stdout.readline() == f"market page: http://{endpoints.addresses['web.http']}/\n"
        text = process.stdout.read()
        assert ending(process) == ("", 0)
    counts = {name: int(count) for name, count in re.findall(r"^(.+): (\d+)$", text, re.M)}
    assert counts["trades"] > 20
    assert min(counts[name] for name in ("rfe phases validated", "rfe phases timeout", "halts")) >= 1
    assert counts["rfqs traded"] == 1
    assert re.search(
        r"^auction indicative: (\d+ at [\d.]+)\nauction uncrossed: \1, in \d+ trades$", text, re.M
    )
    assert len(re.findall(r": p50 .* p99 ", text)) == 3


@pytest.mark.system
def test_a_terminal_gets_the_live_view_until_ctrl_c(folder):
    with terminal() as (screen, device), demo(folder, stdout=device) as (process, _):
        device.close()
        shown = b""
        awaited = (b"HALTED", b"ms left", b"timed out", b"p99", b"indicative", b"uncrossed", b"traded at")
        while not all(words in shown for words in awaited):
            shown += screen.read(65536)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # the terminal's way to say that its last user has gone
            while True:
                shown += screen.read(65536)
        assert ending(process) == ("", 0)
    view, after = shown.decode().split("\x1b[?1049l")  # it leaves the alternate screen
    assert "http://127.0.0.1:" in view
    assert "…" not in view, "something did not fit in 80 columns"
    assert "\x1b[?25h" in view + after, "the cursor is still hidden"
    assert re.search(r"^trades: \d+", after, re.M)


@pytest.mark.system
def test_a_terminal_that_hangs_up_ends_it(folder):
    with terminal() as (screen, device), demo(folder, stdout=device) as (process, _):
        screen.read(1)
        screen.close()
        process.send_signal(signal.SIGHUP)
        assert ending(process) == ("", 0)


@pytest.mark.system
def test_sigterm_ends_it_with_its_summary(folder):
    with demo(folder, "--seconds", "1000") as (process, _):
        process.terminate()
        assert "trades: " in process.stdout.read()
        assert ending(process) == ("", 0)


@pytest.mark.system
def test_a_closed_pipe_ends_it(folder):
    with demo(folder, "--seconds", "1000") as (process, _):
        process.stdout.close()
        assert ending(process) == ("", 0)


@pytest.mark.system
def test_a_venue_that_dies_is_reported_without_a_traceback(folder):
    with demo(folder, "--seconds", "1000") as (process, endpoints):
        os.kill(endpoints.pid, signal.SIGKILL)
        errors, status = ending(process)
    assert status == 1
    assert errors.startswith("vorvel: ")
    assert "Traceback" not in errors
