"""Declares the commands. Each imports its own code when it runs, so that the others start quickly."""

import gc
import math
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path

from vorvel_hft.cli.output import discard_output, writing
from vorvel_hft.cli.parser import READING_OPTIONS, Parser, flag, integer
from vorvel_hft.cli.paths import CONFIG_HELP, config_in
from vorvel_hft.errors import UserError

_TOML_HELP = "The venue's TOML file."


def _init(parser: Parser) -> None:
    """Write a working configuration with fresh credentials."""
    parser.add("directory", type=Path, metavar="DIR", help="The folder to write.")
    help = "Start the venue's clock at this time in Rome, such as 2026-03-02T10:00:00."
    parser.add("--clock", metavar="ISO_LOCAL_TIME", help=help)
    help = "Fix five ports from N up: orders, metrics, FIX, the page and the feed."
    parser.add("--port", type=int, metavar="N", help=help)
    help = "Use the folders of the systemd units, and fix every port."
    parser.add("--systemd", action="store_true", help=help)
    given = parser.read()
    from vorvel_hft.venue.config.init import init

    clock = None if given.clock is None else _rome_time(given.clock)
    advice = init(given.directory, clock, given.port, given.systemd)
    with writing("the output"):
        print(advice.rstrip("\n"))


def _check(parser: Parser) -> None:
    """Show what a configuration or a data file is understood to say."""
    parser.add("file", type=Path, metavar="FILE", help="A configuration, a CSV file or a workbook.")
    parser.add("--date", metavar="DAY", help="Show this day's ticks, bands and sizes, not today's.")
    parser.add("--format", default="table", metavar="table|json", help="How to print.")
    for name, (metavar, help) in READING_OPTIONS.items():
        parser.add(flag(name), metavar=metavar, help=help)
    given = parser.read()
    from vorvel_hft.cli.check import check

    options = {name: text for name in READING_OPTIONS if (text := getattr(given, name)) is not None}
    check(config_in(given.file), given.date, given.format, options)


def _run(parser: Parser) -> int:
    """Run a venue until SIGTERM or Ctrl-C."""
    parser.add("config", type=Path, metavar="CONFIG", help=_TOML_HELP)
    help = "Start no process: wait for each to be started by `vorvel work`."
    parser.add("--managed", action="store_true", help=help)
    help = "Take only cancels, until `vorvel admin release-market`."
    parser.add("--halted", action="store_true", help=help)
    given = parser.read()
    gc.set_threshold(20_000)  # the supervisor's start makes many objects and hardly any garbage
    from vorvel_hft.venue.run import run

    return run(config_in(given.config), managed=given.managed, halted=given.halted)


def _work(parser: Parser) -> int:
    """Run one process of a --managed venue, as systemd's units do."""
    parser.add("config", type=Path, metavar="CONFIG", help=_TOML_HELP)
    parser.add("name", metavar="NAME", help="A thread of the configuration, or a service.")
    given = parser.read()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or numpy starts a thread on every core
    from vorvel_hft.venue.children import main as child
    from vorvel_hft.venue.config.load import rings_folder

    return child.work(rings_folder(config_in(given.config)), given.name)


def _admin(parser: Parser) -> int:
    """Look at a running venue, or act on it as its operator."""
    from vorvel_hft.cli.admin import admin

    return admin(parser.words)


def _journal(parser: Parser) -> None:
    """Verify or back up a data folder, or show its logs and books."""
    from vorvel_hft.cli.journal import journal

    journal(parser.words)


def _doctor(parser: Parser) -> int:
    """Check this host for a venue's needs, and say what to mend."""
    parser.add("config", nargs="?", type=Path, metavar="CONFIG", help=_TOML_HELP)
    parser.add("--format", default="table", metavar="table|json", help="How to print.")
    given = parser.read()
    from vorvel_hft.cli.doctor import doctor

    return doctor(given.config and config_in(given.config), given.format)


def _report(parser: Parser) -> None:
    """Report obligations, alerts, trades, settlement and more."""
    from vorvel_hft.cli.report import report

    report(parser.words)


def _watch(parser: Parser) -> None:
    """Show an instrument's book and trades, live from the feed."""
    parser.add("isin", metavar="ISIN", help="The instrument to show.")
    parser.add("--config", type=Path, metavar="PATH", help=CONFIG_HELP)
    help = "The feed's host:port, socket or Aeron channel. It may be repeated."
    parser.add("--address", dest="addresses", action="append", default=[], metavar="WHERE", help=help)
    parser.add("--segment", metavar="NAME", help="For an ISIN that is in two.")
    parser.add("--seconds", type=float, metavar="N", help="Stop after this many seconds.")
    parser.add("--aeron-directory", type=Path, metavar="DIR", help="Of a running driver.")
    help = "The feed's. By default 1."
    parser.add("--aeron-stream", type=integer(1, 2**31 - 2), default=1, metavar="ID", help=help)
    given = parser.read()
    from vorvel_hft.cli.watch import watch

    watch(**vars(given))


def _demo(parser: Parser) -> int:
    """Run a real venue with simulated members, and show it live."""
    parser.add("--seconds", type=float, metavar="N", help="Stop after this many seconds.")
    help = "Serve the metrics here, not on any free port."
    parser.add("--metrics-port", type=integer(0, 65_535), default=0, metavar="PORT", help=help)
    given = parser.read()
    if given.seconds is not None and not 0 < given.seconds < math.inf:
        raise UserError(f"--seconds: {given.seconds:g} is not a length of time; give a number above 0")
    from vorvel_hft.demo.run import run

    return run(given.seconds, given.metrics_port)


def _replay(parser: Parser) -> None:
    """Run a script through the engine and print its events."""
    parser.add("scenario", metavar="SCENARIO", help="A JSON Lines file, or - for stdin.")
    given = parser.read()
    from vorvel_hft.cli.replay import print_events

    print_events(given.scenario)


def _rome_time(text: str) -> datetime:
    """With no zone attached. A time that states its offset is converted."""
    from vorvel_hft.reference.calendar import ROME
    from vorvel_hft.reference.fields import FIRST_DAY, LAST_DAY

    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise UserError(f'--clock: "{text}" is not a time; write it as 2026-03-02T10:00:00') from None
    if not FIRST_DAY <= moment.date() <= LAST_DAY:
        raise UserError(f"--clock: {text} is out of range; choose a day from {FIRST_DAY} to {LAST_DAY}")
    return moment.astimezone(ROME).replace(tzinfo=None) if moment.tzinfo else moment


def _print_version() -> None:
    from importlib import metadata

    try:
        version = f"vorvel {metadata.version('vorvel-hft')}"
    except metadata.PackageNotFoundError:
        version = "vorvel, from a source tree that is not installed"
    with writing("the output"):
        print(version)


def dispatch(words: Sequence[str]) -> None:
    """Raises SystemExit with the command's status, or UserError."""
    parser = Parser("vorvel", words, "An open trading venue that implements the published rules of Vorvel.")
    parser.add("--version", action="store_true", help="Print the version.")
    if parser.words[:1] == ["--version"]:
        _print_version()
        parser.exit()
    parser.dispatch(_init, _check, _run, _work, _admin, _journal, _doctor, _report, _watch, _demo, _replay)


def main() -> None:
    is_help = not {"-h", "--help"}.isdisjoint(sys.argv[1:])  # which the parsers print themselves
    try:
        with writing("the output") if is_help else nullcontext():
            dispatch(sys.argv[1:])
    except UserError as error:
        print(f"vorvel: {error}", file=sys.stderr)
        sys.exit(1)
    except BrokenPipeError:
        discard_output()
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        gc.freeze()  # or the interpreter's last collections take a sixth of a short command's time
