"""`vorvel report`: opens a venue's or a script's data, and writes one report of it."""

import argparse
import os
import re
import shutil
import signal
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

from vorvel_hft.cli.parser import Parser, listing
from vorvel_hft.cli.paths import CONFIG_HELP, config_or_data_folder, data_dir_in, named_path
from vorvel_hft.errors import UserError
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.posttrade.stored_settings import stored_tables
from vorvel_hft.reference.fields import FIRST_DAY, LAST_DAY
from vorvel_hft.reference.files.faults import printable
from vorvel_hft.reference.files.toml_file import convert, faults_of, read_toml
from vorvel_hft.reports.formats import WRITERS
from vorvel_hft.reports.frame import Row, find_report, reports
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.surveillance.checksums import is_damage
from vorvel_hft.surveillance.database import REBUILD
from vorvel_hft.surveillance.report_data import HistoryGone, ReportData, Selection
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.tables import Table


class _Settings(Table, frozen=True):
    supervision: SupervisionSettings | None = None
    posttrade: PostTradeSettings | None = None


def report(arguments: Sequence[str]) -> None:
    given = _parse(arguments)
    chosen = find_report(given.name)
    selection = Selection(
        member=given.member,
        isin=given.isin,
        first_day=given.date or given.first,
        last_day=given.date or given.last,
    )
    try:
        with closing(_open(given)) as data:
            data.takes_partial = given.partial
            rows = _begun(chosen.run(data, selection))
            with _output(given.output) as file:
                WRITERS[given.format](chosen, rows, file)
            for gap in dict.fromkeys(map(str, data.gaps)):
                print(f"vorvel: the report is partial: {gap}", file=sys.stderr)
    except HistoryGone as error:
        later = f"ask for days from {error.first_whole_day}, " if error.first_whole_day else ""
        mend = f"{later}name a backup that has them, or add --partial to see what is left"
        raise UserError(f"the report would be incomplete: {error}; {mend}") from None
    except DamagedLog as error:
        raise UserError(f"{error}; see what else is damaged with vorvel journal verify") from None
    except sqlite3.Error as error:
        mend = REBUILD if is_damage(error) else "make room in $TMPDIR"
        raise UserError(f"the database cannot be used: {error}; {mend}") from None
    except BrokenPipeError:
        sys.exit(128 + signal.SIGPIPE)
    except OSError as error:
        raise UserError(printable(f"{error.filename or 'the output'}: {error.strerror}")) from None


def _begun(rows: Iterator[Row]) -> Iterator[Row]:
    """So that a refusal comes before any heading is written."""
    return chain(list(islice(rows, 1)), rows)


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    description = "Print a report of a venue, running or stopped, or of a script."
    epilog = listing("reports", {name: one.summary for name, one in reports().items()})
    parser = Parser("vorvel report", arguments, description, epilog=epilog)
    add = parser.add
    add("name", metavar="NAME", help="One of the reports below.")
    add("source", nargs="?", metavar="PATH", help=CONFIG_HELP)
    add("--config", metavar="PATH", help="The same. With --scenario, only its settings are used.")
    add("--scenario", metavar="FILE", help="Run this script, or - for stdin, and report on it.")
    add("--member", metavar="CODE", help="Only what this member may see.")
    add("--isin", help="Only this instrument.")
    add("--date", type=_day, metavar="DAY", help="Only this day, written as 2026-03-02.")
    add("--from", dest="first", type=_day, metavar="DAY", help="The first day.")
    add("--to", dest="last", type=_day, metavar="DAY", help="The last day.")
    add("--partial", action="store_true", help="Report even on days of which a part has been deleted.")
    add("--format", choices=list(WRITERS), help="By default that of the output's name, or table.")
    add("--output", type=Path, metavar="FILE", help="Write here, and not to standard output.")
    given = parser.parse_intermixed_args(parser.words)
    if given.source and given.config:
        parser.error("the venue is named twice")
    if given.date and (given.first or given.last):
        parser.error("--date cannot go with --from or --to")
    if given.first and given.last and given.first > given.last:
        parser.error(f"--from {given.first} is after --to {given.last}")
    if given.output == Path("-"):
        given.output = None
    ending = given.output.suffix.lower().lstrip(".") if given.output else ""
    given.format = given.format or (ending if ending in WRITERS else "table")
    if given.format == "xlsx" and not given.output and sys.stdout.isatty():
        parser.error("a terminal cannot show a workbook, so add --output FILE")
    return given


def _day(text: str) -> date:
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII):
            if FIRST_DAY <= (day := date.fromisoformat(text)) <= LAST_DAY:
                return day
            raise argparse.ArgumentTypeError(f"{text} is not from {FIRST_DAY} to {LAST_DAY}")
    raise argparse.ArgumentTypeError(f'"{text}" is not a day written as 2026-03-02')


def _open(given: argparse.Namespace) -> ReportData:
    named = given.source or given.config
    path = config_or_data_folder(named_path(named))
    tables: dict[str, Any] = {}
    settings = None
    if named and given.scenario is None and path.suffix == ".jsonl":
        raise UserError(printable(f"{path}: a script is not a venue; put --scenario before it"))
    if named and given.scenario is not None and path.is_dir():
        raise UserError(printable(f"{path}: a folder cannot go with --scenario; leave one of them out"))
    _spare(given.output, path)
    if not path.is_dir() and (named or given.scenario is None):
        if not path.exists():
            problem = f"{path}: there is no such file or folder"
            raise UserError(
                printable(f"{problem}; name a venue's TOML file, its data folder, or a --scenario")
            )
        with faults_of(path):
            tables = read_toml(path)
            settings = convert(
                {key: tables[key] for key in tables.keys() & {"supervision", "posttrade"}}, _Settings
            ).supervision
    if given.scenario is not None:
        _spare(given.output, Path(given.scenario))
        data = _of_script(given.scenario, settings)
    else:
        from vorvel_hft.venue.folders.report_data import open_report_data

        folder = path if path.is_dir() else data_dir_in(path, tables)
        _spare(given.output, folder)
        tables = stored_tables(folder) if path.is_dir() else tables
        data = open_report_data(folder, settings)
    data.tables = tables
    return data


def _of_script(scenario: str, settings: SupervisionSettings | None) -> ReportData:
    from vorvel_hft.cli.replay import naming
    from vorvel_hft.reports.scripts import report_data_of_script
    from vorvel_hft.scenario.source import read_lines

    with naming(scenario) as warn:
        return report_data_of_script(read_lines(scenario), settings, Path(scenario).parent, warn)


def _spare(output: Path | None, source: Path) -> None:
    """A report must not replace the file that it is made from, or any in that folder."""
    if output and output.is_file() and output.resolve().is_relative_to(os.path.realpath(source)):
        problem = f"the report is made from {source}, and would replace this file"
        raise UserError(printable(f"{output}: {problem}; choose another --output"))


@contextmanager
def _output(path: Path | None) -> Iterator[BinaryIO]:
    """A file appears whole or not at all, with the permissions of the one that it replaces."""
    if path is None or (path.exists() and not path.is_file()):
        with open(path or 1, "wb", closefd=path is not None) as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            yield file
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
