"""The log's lines, and that nobody waits for them."""

import json
import logging
import subprocess
import sys

import pytest

from vorvel_hft.monitor.logs import WAITING_MAX, LineFormatter
from vorvel_hft.monitor.settings import LogSettings
from vorvel_hft.venue.passwords import hash_password

HOSTILE = 'a b\n<0>level=error "x"\r\x1b[2J\u2028\x7f'


def line(format, for_journald, message, **extra):
    record = logging.makeLogRecord(
        {"msg": message, "levelno": 30, "levelname": "WARNING", "created": 0} | extra
    )
    return LineFormatter(LogSettings(format=format), "main", for_journald).format(record)


def test_journald_gets_a_priority_and_keeps_its_own_time():
    assert line("logfmt", True, "logged in", session="A1", port=9) == (
        '<4>level=warning process=main message="logged in" session=A1 port=9'
    )
    assert line("logfmt", False, "x").startswith("time=1970-01-01T00:00:00.000000+00:00 level=warning")


@pytest.mark.parametrize("format", ["logfmt", "json"])
def test_text_adds_no_line_and_no_field(format):
    text = line(format, False, "refused", session=HOSTILE)
    assert text.isascii()
    assert text.isprintable()
    assert (
        json.loads(text)["session"] if format == "json" else json.loads(text.split("session=")[1])
    ) == HOSTILE


def test_no_password_or_hash_is_logged():
    text = line("logfmt", True, f"got {hash_password('hunter2', cheap=True)}", password="hunter2")
    assert text.endswith('message="got hidden" password=hidden')


def test_a_reader_that_stalls_holds_up_nobody_and_the_loss_is_told():
    script = (
        "import logging, sys; from vorvel_hft.monitor import logs, settings\n"
        "with logs.to_standard_error(settings.LogSettings(), 'main'):\n"
        f"    for number in range({2 * WAITING_MAX}): logging.getLogger('vorvel_hft').warning('%d', number)\n"
        "    print(flush=True); sys.stdin.read()"
    )
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as process:
        assert process.stdout.readline() == "\n"
        kept, last = next(entry for entry in enumerate(process.stderr) if "dropped" in entry[1])
        process.communicate()
    assert abs(int(last.split('message="')[1].split()[0]) + kept - 2 * WAITING_MAX) <= 1  # one may follow it
