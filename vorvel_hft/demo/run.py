"""Runs the demo from start to end, and leaves nothing behind however it ends."""

import asyncio
import functools
import io
import logging
import os
import secrets
import select
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import uvloop
from rich.console import Console
from rich.live import Live

from vorvel_hft.client import ClientError
from vorvel_hft.demo import display, market
from vorvel_hft.demo.auction import Auction, collect_orders
from vorvel_hft.demo.simulation import Simulation, simulate
from vorvel_hft.demo.summary import summary
from vorvel_hft.errors import UserError
from vorvel_hft.venue.launch import RunningVenue, launch
from vorvel_hft.venue.supervisor.stop_request import StopRequest, watch_for_stop

PLAIN_DEFAULT_S = 5.0
FRAME_S = 0.15
TEMP_PATH_BYTES_MAX = 64  # the gateway's socket goes below it, and a socket's path has at most 107 bytes

Draw = Callable[[Simulation], None]


def run(seconds: float | None, metrics_port: int = 0) -> int:
    """Returns the exit status. Without a length, it runs until Ctrl-C, or 5 s if there is no terminal."""
    live = sys.stdout.isatty() and not Console().is_dumb_terminal
    seconds = min(seconds or (market.SECONDS_TO_CLOSE if live else PLAIN_DEFAULT_S), market.SECONDS_TO_CLOSE)
    password = secrets.token_urlsafe(24)
    logging.getLogger("vorvel_hft.client").addHandler(logging.NullHandler())  # its lines would tear the view
    # A signal only sets a flag, so no step of the start or of the clean-up is ever cut short.
    with watch_for_stop() as stop:
        with _temporary_folder() as folder, _reporting_client_errors():
            auction = collect_orders(folder, password)
            with launch(market.write_config(folder, password, metrics_port=metrics_port)) as venue:
                with _screen(live) as draw:
                    text = uvloop.run(_watch(venue, password, auction, seconds, stop, draw))
                if status := venue.stop():
                    raise _venue_failed(venue, status)
        with _surviving_lost_output():
            print(text, flush=True)
    return 0


async def _watch(
    venue: RunningVenue, password: str, auction: Auction, seconds: float, stop: StopRequest, draw: Draw
) -> str:
    async with simulate(venue, password, auction) as simulation:
        started = time.monotonic()
        while (elapsed_s := time.monotonic() - started) < seconds and not (stop.made or _reader_left()):
            if (status := venue.process.poll()) is not None:
                raise _venue_failed(venue, status)
            simulation.raise_failure()
            draw(simulation)
            await asyncio.sleep(min(FRAME_S, seconds - elapsed_s))
    return summary(simulation, elapsed_s)


@contextmanager
def _reporting_client_errors() -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        raise UserError(f"a simulated member failed: {error}") from error


def _venue_failed(venue: RunningVenue, status: int) -> UserError:
    return UserError(f"the demo's venue ended with status {status}\n{venue.stderr}".strip())


@contextmanager
def _temporary_folder() -> Iterator[Path]:
    parent = os.path.realpath(tempfile.gettempdir())
    if len(os.fsencode(parent)) > TEMP_PATH_BYTES_MAX:
        parent = "/tmp"
    with tempfile.TemporaryDirectory(prefix="vorvel-demo-", dir=parent) as name:
        yield Path(name)


@contextmanager
def _screen(live: bool) -> Iterator[Draw]:
    if not live:

        @functools.cache
        def announce(simulation: Simulation) -> None:
            """Prints the page's address once, at the start, since the page is gone by the summary."""
            with _surviving_lost_output():
                print(f"market page: {simulation.page_address}", flush=True)

        yield announce
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal's encoding has every symbol
    console = Console()
    view = Live(
        console=console, screen=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
    )

    def draw(simulation: Simulation) -> None:
        with _surviving_lost_output():
            view.update(display.frame(simulation, *console.size), refresh=True)
        for round_trips in simulation.round_trips.values():
            round_trips.interrupt()

    try:
        with _surviving_lost_output():
            view.start()
        yield draw
    finally:
        with _surviving_lost_output():
            view.stop()


def _reader_left() -> bool:
    """Whether standard output is a closed pipe, or a terminal that has hung up."""
    poller = select.poll()
    poller.register(1, 0)  # errors and hang-ups are always reported
    return bool(poller.poll(0))


@contextmanager
def _surviving_lost_output() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # What is still buffered would fail again at exit. The descriptor stays, for _reader_left.
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
        if not _reader_left():
            raise UserError(f"standard output cannot be written: {error.strerror}") from None
