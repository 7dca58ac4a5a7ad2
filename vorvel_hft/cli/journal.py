"""`vorvel journal`: verifies, prints and looks into a data folder."""

import getpass
import re
import sys
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from vorvel_hft.cli.output import discard_output, writing
from vorvel_hft.cli.paths import config_or_data_folder
from vorvel_hft.errors import UserError, file_and_cause
from vorvel_hft.journal import listing
from vorvel_hft.journal.backup import back_up
from vorvel_hft.journal.book import Book, book_at
from vorvel_hft.journal.set_aside import RECORD_FILE, find_culprit, set_aside
from vorvel_hft.journal.stored import TEMPLATES, StoredVenue
from vorvel_hft.journal.verify import Verdict, verify
from vorvel_hft.reference.calendar import ROME, SECOND_NS, time_text
from vorvel_hft.reference.files.faults import did_you_mean, printable
from vorvel_hft.storage._agents import DamagedLog
from vorvel_hft.storage.durable_log import END
from vorvel_hft.venue.config import data_folder
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.registry import engine_maker

app = typer.Typer(
    help="Verify or back up a data folder, or show its logs and books. Only set-aside changes it.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_Where = Annotated[Path, typer.Argument(metavar="DATA", help="A data folder, or the venue's TOML file.")]
_TIME_HELP = "Such as 2026-03-02T10:15:30.250, in Rome unless it states an offset."
_Time = Annotated[str | None, typer.Option(metavar="TIME", help=_TIME_HELP)]
_FRACTION = re.compile(r"(?<=:[0-9]{2}:[0-9]{2})[.,]([0-9]{1,9})(?![0-9])")
_YEARS = range(1971, 2262)  # those that 64 bits of nanoseconds hold


def journal(arguments: Sequence[str]) -> None:
    try:
        app(list(arguments), prog_name="vorvel journal")
    except DamagedLog as error:
        raise UserError(str(error)) from None
    except OSError as error:
        raise UserError(file_and_cause(error)) from None
    finally:
        with writing("the output"):  # only the flush, since any other OSError is the data folder's
            pass


@app.command("verify")
def verify_command(
    data: _Where,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Replay only from the last snapshot before this time.")
    ] = None,
) -> None:
    """Check every file, and replay the journals. Exit with 1 on any fault."""
    _conclude(verify(StoredVenue(_data_dir(data)), _instant("--since", since)))


@app.command("backup")
def backup_command(
    data: _Where, target: Annotated[Path, typer.Argument(metavar="TARGET", help="A folder to make.")]
) -> None:
    """Copy a data folder, and verify the copy. Its venue may be running."""
    back_up(StoredVenue(_data_dir(data)).path, target)
    _conclude(verify(StoredVenue(target), since=END))


def _conclude(verdict: Verdict) -> None:
    for note in verdict.notes:
        print(note)
    for fault in verdict.faults:
        print(f"vorvel: {fault}", file=sys.stderr)
    print("damaged" if verdict.faults else "sound")
    raise typer.Exit(1 if verdict.faults else 0)


@app.command("print")
def print_command(
    data: _Where,
    commands: Annotated[bool, typer.Option("--commands", help="Only the journal.")] = False,
    events: Annotated[bool, typer.Option("--events", help="Only the event log.")] = False,
    shard: Annotated[list[int] | None, typer.Option(metavar="N", help="This shard's.")] = None,
    type: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Such as NewOrder or Trade.")] = None,
    instrument: Annotated[list[str] | None, typer.Option(metavar="ISIN", help="This instrument's.")] = None,
    session: Annotated[list[str] | None, typer.Option(metavar="NAME", help="This session's.")] = None,
    since: _Time = None,
    until: _Time = None,
) -> None:
    """Print commands and events as JSON Lines. An option that is given twice takes both."""
    venue = StoredVenue(_data_dir(data))
    templates = {kind.__name__: template for template, kind in TEMPLATES.items()}
    numbers = {str(folder.number): folder.number for folder in venue.shards}
    times = {"since": _instant("--since", since), "until": _instant("--until", until)}
    choice = listing.Choice(
        logs=[
            kind
            for kind, wanted in (("journal", commands), ("events", events))
            if wanted or commands == events
        ],
        shards=[_known("shard", str(number), numbers) for number in shard or ()],
        templates=[_known("type", name, templates) for name in type or ()],
        instruments=[id for name in instrument or () for id in venue.instrument_ids(name)],
        sessions=[_known("session", name, venue.state.session_numbers) for name in session or ()],
        **{name: instant for name, instant in times.items() if instant is not None},
    )
    try:
        for row in listing.rows(venue, choice):
            sys.stdout.buffer.write(msgspec.json.encode(row) + b"\n")
        sys.stdout.flush()
    except BrokenPipeError:  # its reader has had enough
        discard_output()


@app.command("book")
def book_command(
    data: _Where,
    isin: Annotated[str, typer.Argument(metavar="ISIN", help="The instrument.")],
    at: _Time = None,
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="If the ISIN is in several.")] = None,
    format: Annotated[str, typer.Option(metavar="table|json", help="How to print.")] = "table",
) -> None:
    """Show a book as it stood at an instant. By default, after the last command."""
    if format not in ("table", "json"):
        raise UserError(f'--format: "{printable(format)}" is neither table nor json')
    instant, venue = _instant("--at", at), StoredVenue(_data_dir(data))
    id, *others = venue.instrument_ids(isin, segment)
    if others:
        raise UserError(f"{isin} is in several segments; name one with --segment")
    book = book_at(venue, id, instant)
    print(msgspec.json.encode(book).decode() if format == "json" else _table(book))


@app.command("set-aside")
def set_aside_command(
    data: _Where,
    yes: Annotated[bool, typer.Option("--yes", help="Set it aside. Without this it is only shown.")] = False,
    why: Annotated[str, typer.Option(metavar="TEXT", help="For the record.")] = "it crashes the engine",
) -> None:
    """Find the command that crashes a recovery, and have it refused. Stop the venue first."""
    venue = StoredVenue(_data_dir(data))
    capacity, shards = venue.registry.capacity, venue.registry.shards
    with lock_data_folder(venue.path):
        finds = [find_culprit(one, engine_maker(capacity, shards)) for one in venue.shards[:shards]]
        for culprit in filter(None, finds):
            print(culprit.crash)
            print(msgspec.json.encode(listing.command_row(culprit.record)).decode())
            if yes:
                set_aside(culprit, getpass.getuser(), printable(why), time_text(time.time_ns()))
                print(f"It is set aside, and recorded in shard-{culprit.folder.number}/{RECORD_FILE}.")
            else:
                print("It was never answered. Give --yes to set it aside.")
    if not any(finds):
        print("No command crashes the engine.")


def _data_dir(path: Path) -> Path:
    path = config_or_data_folder(path)
    return path if path.is_dir() else data_folder(path)


def _known(kind: str, name: str, numbers: dict[str, int]) -> int:
    if name not in numbers:
        raise UserError(f'--{kind}: there is no {kind} "{printable(name)}"{did_you_mean(name, numbers)}')
    return numbers[name]


def _instant(flag: str, text: str | None) -> int | None:
    """To the nanosecond, which a datetime does not hold."""
    if text is None:
        return None
    fraction = _FRACTION.search(text)
    try:
        moment = datetime.fromisoformat(_FRACTION.sub("", text, 1))
    except ValueError:
        moment = datetime.min
    if moment.year not in _YEARS or moment.microsecond:
        raise UserError(f'{flag}: "{printable(text)}" is not a time; write it as 2026-03-02T10:15:30.250')
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ROME)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise UserError(f"{flag}: Rome's clocks skip or repeat {text}; add its offset, such as +01:00")
    return int(moment.timestamp()) * SECOND_NS + int((fraction[1] if fraction else "").ljust(9, "0"))


def _table(book: Book) -> str:
    rows = [("side", "price", "qty", "member", "kind", "ref")] + [
        (side, entry.price, str(entry.qty), entry.member, entry.kind, printable(entry.ref))
        for side, entries in (("buy", book.bids), ("sell", book.asks))
        for entry in entries
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([f"{book.isin} ({book.segment}) at {book.time}", *(lines if rows[1:] else ["empty"])])
