"""`vorvel watch`: one instrument from the feed, as a screen or as lines."""

import io
import math
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live

from vorvel_hft.cli import watch_view
from vorvel_hft.cli.admin import find_endpoints
from vorvel_hft.cli.output import discard_output
from vorvel_hft.cli.paths import named_path
from vorvel_hft.errors import UserError
from vorvel_hft.marketdata import Instrument, Subscriber, Update
from vorvel_hft.marketdata.memory import inner_socket
from vorvel_hft.reference.files.faults import printable
from vorvel_hft.venue.folders.run_folder import RINGS_FOLDER
from vorvel_hft.wire.messages import Segment

FRAME_S = 0.1
CONNECT_S = 5  # before it gives up on a feed that refuses it


def watch(
    isin: str,
    config: Path | None,
    addresses: Sequence[str],
    segment: str | None,
    seconds: float | None,
    aeron_directory: Path | None,
    aeron_stream: int,
) -> None:
    if config and addresses:
        raise UserError("--config and --address each name a feed; give one of them")
    if segment and segment.upper() not in Segment.__members__:
        raise UserError(f'--segment: "{printable(segment)}" is none of {", ".join(map(str, Segment))}')
    if seconds is not None and not 0 < seconds < math.inf:
        raise UserError(f"--seconds: {seconds:g} is not a length of time; give a number above 0")
    isin = isin.strip().upper()
    try:
        subscriber = Subscriber(
            addresses or _addresses_of(config),
            isins=[isin],
            aeron_directory=aeron_directory,
            aeron_stream=aeron_stream,
        )
    except ValueError as error:
        raise UserError(str(error)) from None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a Notice may have what the encoding lacks
    with subscriber, suppress(KeyboardInterrupt):
        instrument = _find(subscriber, isin, Segment[segment.upper()] if segment else None)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the screen is given back
        turns = _turns(subscriber, time.monotonic() + (seconds or math.inf))
        if sys.stdout.isatty() and not Console().is_dumb_terminal:
            _show_screen(subscriber, instrument, turns)
        else:
            _print_lines(subscriber, instrument, turns)


def _addresses_of(config: Path | None) -> list[str]:
    """Shared memory first: unlike a port that was left to the system, its path outlasts a restart."""
    endpoints, _ = find_endpoints(named_path(config))
    if "feed.tcp" not in endpoints.addresses:
        raise UserError("the venue has no feed; add a [feed] table to its configuration, and restart it")
    sockets = (endpoints.addresses.get("feed.unix"), inner_socket(Path(endpoints.run_dir, RINGS_FOLDER)))
    return [str(path) for path in sockets if path and os.access(path, os.W_OK)][:1] or [
        endpoints.addresses["feed.tcp"]
    ]


def _find(subscriber: Subscriber, isin: str, segment: Segment | None) -> Instrument:
    """A feed that is catching up keeps it waiting, and one that is not there does not."""
    while subscriber.stale:
        try:
            subscriber.synchronize(CONNECT_S)
        except TimeoutError:
            if subscriber.problem:
                raise UserError(f"no feed at {printable(subscriber.problem)}") from None
            print("vorvel: waiting for the feed's snapshot", file=sys.stderr)
    if not (instrument := subscriber.market.find(isin, segment)):
        place = "the market" if segment is None else f"the {segment} segment"
        raise UserError(f"{isin} is not listed in {place}; check it against the venue's instruments")
    return instrument


def _turns(subscriber: Subscriber, end: float) -> Iterator[list[Update[Any]]]:
    """What came in each frame's time."""
    while (now := time.monotonic()) < end:
        updates, frame_end = [], min(now + FRAME_S, end)
        while (left_s := frame_end - time.monotonic()) > 0:
            updates += subscriber.poll(left_s)
        yield updates


def _show_screen(subscriber: Subscriber, instrument: Instrument, turns: Iterator[object]) -> None:
    heartbeat_ns, heard = 0, 0.0
    with Live(screen=True, auto_refresh=False) as live:
        for _ in turns:
            if subscriber.market.time != heartbeat_ns:
                heartbeat_ns, heard = subscriber.market.time, time.monotonic()
            now_ns = heartbeat_ns + (0 if subscriber.stale else int((time.monotonic() - heard) * 1e9))
            live.update(watch_view.screen(subscriber, instrument, now_ns, live.console.height), refresh=True)


def _print_lines(subscriber: Subscriber, instrument: Instrument, turns: Iterator[list[Update[Any]]]) -> None:
    """Every event, and each state as it is at the end of a turn."""
    writer = watch_view.Lines(subscriber, instrument)
    try:
        print(*writer.since([]), sep="\n", flush=True)
        for updates in turns:
            if lines := list(writer.since(updates)):
                print(*lines, sep="\n", flush=True)
    except OSError as error:
        discard_output()
        if not isinstance(error, BrokenPipeError):
            raise UserError(f"standard output cannot be written: {error.strerror}") from None
