"""Declares the commands. Each imports its own code when it runs, so that the others start quickly."""

import gc
import math
import os
import sys
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from vorvel_hft.cli.output import writing
from vorvel_hft.cli.paths import config_in
from vorvel_hft.errors import UserError

app = typer.Typer(
    help="An open trading venue that implements the published rules of Vorvel.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


_command_with_own_parser = app.command(
    add_help_option=False, context_settings={"allow_extra_args": True, "ignore_unknown_options": True}
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        try:
            version = f"vorvel {metadata.version('vorvel-hft')}"
        except metadata.PackageNotFoundError:
            version = "vorvel, from a source tree that is not installed"
        with writing("the output"):
            print(version)
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Declares the options that come before a command."""


@app.command()
def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")],
    clock: Annotated[
        str | None,
        typer.Option(
            metavar="ISO_LOCAL_TIME",
            help="Start the venue's clock at this time in Rome, such as 2026-03-02T10:00:00.",
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Fix five ports from N up: orders, metrics, FIX, the page and the feed."
        ),
    ] = None,
    systemd: Annotated[
        bool, typer.Option("--systemd", help="Use the folders of the systemd units, and fix every port.")
    ] = False,
) -> None:
    """Write a working configuration with fresh credentials."""
    from vorvel_hft.venue.config.init import init

    advice = init(directory, None if clock is None else _rome_time(clock), port, systemd)
    with writing("the output"):
        print(advice.rstrip("\n"))


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A configuration, a CSV file or a workbook.")],
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="Show this day's ticks, bands and sizes, not today's.")
    ] = None,
    format: Annotated[str, typer.Option(metavar="table|json", help="How to print.")] = "table",
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    decimal_mark: Annotated[
        str | None, typer.Option(metavar="comma|point", help="Where a data file leaves it open.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="day_first|month_first", help="Where a data file leaves it open.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A text file's, such as cp850.")
    ] = None,
) -> None:
    """Show what a configuration or a data file is understood to say."""
    from vorvel_hft.cli.check import check

    options = {"sheet": sheet, "decimal_mark": decimal_mark, "date_order": date_order, "encoding": encoding}
    check(
        config_in(file), date, format, {name: value for name, value in options.items() if value is not None}
    )


@app.command()
def run(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The venue's TOML file.")],
    managed: Annotated[
        bool,
        typer.Option("--managed", help="Start no process: wait for each to be started by `vorvel work`."),
    ] = False,
    halted: Annotated[
        bool,
        typer.Option("--halted", help="Take only cancels, until `vorvel admin release-market`."),
    ] = False,
) -> None:
    """Run a venue until SIGTERM or Ctrl-C."""
    from vorvel_hft.venue.supervisor.supervisor import run

    raise typer.Exit(run(config_in(config), managed=managed, halted=halted))


@app.command()
def work(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The venue's TOML file.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="A thread of the configuration, or a service.")],
) -> None:
    """Run one process of a --managed venue, as systemd's units do."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or numpy starts a thread on every core
    from vorvel_hft.venue.children import main as child
    from vorvel_hft.venue.config import rings_folder

    raise typer.Exit(child.work(rings_folder(config_in(config)), name))


@_command_with_own_parser
def admin(context: typer.Context) -> None:
    """Look at a running venue, or act on it as its operator."""
    from vorvel_hft.cli.admin import admin

    raise typer.Exit(admin(context.args))


@_command_with_own_parser
def journal(context: typer.Context) -> None:
    """Verify or back up a data folder, or show its logs and books."""
    from vorvel_hft.cli.journal import journal

    journal(context.args)


@app.command()
def doctor(
    config: Annotated[Path | None, typer.Argument(metavar="CONFIG", help="The venue's TOML file.")] = None,
    format: Annotated[str, typer.Option(metavar="table|json", help="How to print.")] = "table",
) -> None:
    """Check this host for a venue's needs, and say what to mend."""
    from vorvel_hft.cli.doctor import doctor

    raise typer.Exit(doctor(config and config_in(config), format))


@_command_with_own_parser
def report(context: typer.Context) -> None:
    """Report obligations, alerts, trades, settlement and more."""
    from vorvel_hft.cli.report import report

    report(context.args)


@app.command()
def watch(
    isin: Annotated[str, typer.Argument(metavar="ISIN", help="The instrument to show.")],
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="A local venue's TOML file or data folder. By default $VORVEL_CONFIG, or venue.toml.",
        ),
    ] = None,
    address: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHERE", help="The feed's host:port, socket or Aeron channel. It may be repeated."
        ),
    ] = None,
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="For an ISIN that is in two.")] = None,
    seconds: Annotated[float | None, typer.Option(metavar="N", help="Stop after this many seconds.")] = None,
    aeron_directory: Annotated[Path | None, typer.Option(metavar="DIR", help="Of a running driver.")] = None,
    aeron_stream: Annotated[int, typer.Option(metavar="ID", min=1, max=2**31 - 2, help="The feed's.")] = 1,
) -> None:
    """Show an instrument's book and trades, live from the feed."""
    from vorvel_hft.cli.watch import watch

    watch(isin, config, address or (), segment, seconds, aeron_directory, aeron_stream)


@app.command()
def demo(
    seconds: Annotated[float | None, typer.Option(metavar="N", help="Stop after this many seconds.")] = None,
    metrics_port: Annotated[
        int,
        typer.Option(metavar="PORT", min=0, max=65_535, help="Serve the metrics here, not on any free port."),
    ] = 0,
) -> None:
    """Run a real venue with simulated members, and show it live."""
    if seconds is not None and not 0 < seconds < math.inf:
        raise UserError(f"--seconds: {seconds:g} is not a length of time; give a number above 0")
    from vorvel_hft.demo.run import run

    raise typer.Exit(run(seconds, metrics_port))


@app.command()
def replay(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A JSON Lines file, or - for stdin.")],
) -> None:
    """Run a script through the engine and print its events."""
    from vorvel_hft.cli.replay import print_events

    print_events(scenario)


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


def main() -> None:
    is_help = not {"-h", "--help"}.isdisjoint(sys.argv[1:])  # which the parsers print themselves
    try:
        with writing("the output") if is_help else nullcontext():
            app(prog_name="vorvel")
    except UserError as error:
        print(f"vorvel: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # or the interpreter's last collections take a sixth of a short command's time
