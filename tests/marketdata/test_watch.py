"""`vorvel watch`, against a real venue."""

import os
import pty
import select
import subprocess
import sys
from types import SimpleNamespace

import pytest
from rich.console import Console

from tests.marketdata.checks import trade
from tests.support import small_venue
from tests.support.feed_scripts import ISIN, example
from tests.support.operator import Operator
from tests.support.shorthand import buy
from tests.support.stepped_feed import Follower, play
from vorvel_hft.cli import watch_view
from vorvel_hft.cli.watch import watch
from vorvel_hft.errors import UserError
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.wire import internal

WATCH = [sys.executable, "-m", "vorvel_hft", "watch"]


def read_until(fd, words):
    data = b""
    while words.encode() not in data:
        assert select.select([fd], [], [], 60)[0], data
        more = os.read(fd, 1 << 16)
        assert more, data
        data += more
    return data.decode(errors="replace")


@pytest.mark.system
def test_it_follows_an_instrument_in_lines_and_on_a_screen_and_says_when_the_feed_is_gone(
    start_venue, folder
):
    venue = start_venue(feed={})
    for isin, segment, words in (
        ("XX0000000000", None, "not listed"),
        (small_venue.BOND, "rfq", "rfq segment"),
    ):
        with pytest.raises(UserError, match=words):
            watch(isin, folder / "venue.toml", (), segment, 1, None, 1)
    screen, terminal = pty.openpty()
    address, environment = (
        venue.endpoints.addresses["feed.tcp"],
        os.environ | {"TERM": "xterm", "LINES": "30"},
    )
    with (
        Operator(venue) as operator,
        subprocess.Popen(
            [*WATCH, small_venue.BOND, "--config", folder / "venue.toml"], stdout=subprocess.PIPE
        ) as lines,
        subprocess.Popen(
            [*WATCH, small_venue.BOND, "--address", address], stdout=terminal, env=environment
        ) as live,
    ):
        try:
            pipe = lines.stdout.fileno()
            assert "phase      continuous" in read_until(pipe, "no trades today")
            trade(operator, 3, "100.5")
            operator.member().ask(buy("rests", 1234, "99.5"))
            assert "trade      3 @ 100.5 sell" in read_until(pipe, "bids 1234 @ 99.5 (1); asks none")
            read_until(screen, "1,234 @ 99.5")
            venue.stop()
            read_until(pipe, "STALE")
            read_until(screen, "STALE")
            lines.terminate(), live.terminate()
            read_until(screen, "\x1b[?1049l")  # the screen is given back
            assert (lines.wait(30), live.wait(30)) == (0, 0)
        finally:
            lines.kill(), live.kill()
            os.close(screen), os.close(terminal)


def test_a_notice_of_an_earlier_day_shows_its_date():
    stepped = play(example("auction"))
    stepped.execute(internal.Notice(step=2**40, text="an old one").encode(), stepped.time)
    market = Follower(stepped.memory).catch_up()
    subscriber, share = SimpleNamespace(market=market, stale=False, problem=None), market.find(ISIN)
    for days, shown in ((0, "notice     an old one"), (1, f"({day_of(stepped.time)}) an old one")):
        market.time = stepped.time + days * 86_400 * 10**9
        assert shown in "\n".join(watch_view.Lines(subscriber, share).since([]))


def test_a_notice_is_neither_markup_nor_an_order_to_the_terminal():
    stepped = play(example("auction"))
    stepped.execute(
        internal.Notice(step=2**40, text="[red]x[/] :smile: \\u001b[2J\\nforged").encode(), stepped.time
    )
    market = Follower(stepped.memory).catch_up()
    subscriber, share = SimpleNamespace(market=market, stale=False, problem=None), market.find(ISIN)
    console = Console(width=100, color_system=None)
    with console.capture() as captured:
        console.print(watch_view.screen(subscriber, share, stepped.time, 40))
    for shown in (captured.get(), "\n".join(watch_view.Lines(subscriber, share).since([]))):
        assert "[red]x[/] :smile: \\x1b[2J\\nforged" in shown
        assert "Gate " in shown


@pytest.mark.parametrize(
    ("addresses", "segment", "words"),
    [(["nowhere"], None, "no address"), (["h:1"], "stocks", "none of bonds"), ([], None, "--config takes")],
)
def test_wrong_options_are_named(folder, addresses, segment, words):
    with pytest.raises(UserError, match=words):
        watch(ISIN, None if addresses else folder / "absent.toml", addresses, segment, None, None, 1)
