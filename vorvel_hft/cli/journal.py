"""`vorvel journal`: verifies, prints and looks into a data folder."""

import getpass
import re
import sys
import time
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

import msgspec

from vorvel_hft.cli.output import discard_output, writing
from vorvel_hft.cli.parser import Parser
from vorvel_hft.cli.paths import config_or_data_folder
from vorvel_hft.errors import UserError, file_and_cause
from vorvel_hft.journal import listing
from vorvel_hft.journal.backup import back_up
from vorvel_hft.journal.book import Book, book_at
from vorvel_hft.journal.set_aside import RECORD_FILE, find_culprit, set_aside
from vorvel_hft.journal.stored import TEMPLATES, StoredVenue
from vorvel_hft.journal.verify import Verdict, verify, verify_fix_logs
from vorvel_hft.reference.calendar import ROME, SECOND_NS, time_text
from vorvel_hft.reference.files.faults import did_you_mean, printable
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.reader import END
from vorvel_hft.venue.config.load import data_folder
from vorvel_hft.venue.folders.data_folder import DataFolder, lock_data_folder
from vorvel_hft.venue.folders.registry import engine_maker
from vorvel_hft.venue.gateway_host.copies import FOLLOWING_FILE, Copies

_SUMMARY = "Verify or back up a data folder, or show its logs and books. Only set-aside changes it."
_DATA_HELP = "A data folder, or the venue's TOML file."
_TIME_HELP = "Such as 2026-03-02T10:15:30.250, in Rome unless it states an offset."
_FRACTION = re.compile(r"(?<=:[0-9]{2}:[0-9]{2})[.,]([0-9]{1,9})(?![0-9])")
_YEARS = range(1971, 2262)  # those that 64 bits of nanoseconds hold


def journal(arguments: Sequence[str]) -> None:
    try:
        Parser("vorvel journal", arguments, _SUMMARY).dispatch(_verify, _backup, _print, _book, _set_aside)
    except BrokenPipeError:
        raise
    except DamagedLog as error:
        raise UserError(str(error)) from None
    except OSError as error:
        raise UserError(file_and_cause(error)) from None
    finally:
        with writing("the output"):  # only the flush, since any other OSError is the data folder's
            pass


def _verify(parser: Parser) -> int:
    """Check every file, and replay the journals. Exit with 1 on any fault."""
    parser.add("data", type=Path, metavar="DATA", help=_DATA_HELP)
    parser.add("--since", metavar="TIME", help="Replay only from the last snapshot before this time.")
    given = parser.read()
    if ((folder := _folder(given.data)) / FOLLOWING_FILE).exists():
        return _conclude(verify_fix_logs(folder, Copies(DataFolder(folder)).segment_bytes, Verdict()))
    return _conclude(verify(_stored(given.data), _instant("--since", given.since)))


def _backup(parser: Parser) -> int:
    """Copy a data folder, and verify the copy. Its venue may be running."""
    parser.add("data", type=Path, metavar="DATA", help=_DATA_HELP)
    parser.add("target", type=Path, metavar="TARGET", help="A folder to make.")
    given = parser.read()
    back_up(_stored(given.data).path, given.target)
    return _conclude(verify(StoredVenue(given.target), since=END))


def _conclude(verdict: Verdict) -> int:
    for note in verdict.notes:
        print(note)
    for fault in verdict.faults:
        print(f"vorvel: {fault}", file=sys.stderr)
    print("damaged" if verdict.faults else "sound")
    return 1 if verdict.faults else 0


def _print(parser: Parser) -> None:
    """Print commands and events as JSON Lines. An option that is given twice takes both."""
    parser.add("data", type=Path, metavar="DATA", help=_DATA_HELP)
    parser.add("--commands", action="store_true", help="Only the journal.")
    parser.add("--events", action="store_true", help="Only the event log.")
    add_repeatable = partial(parser.add, action="append", default=[])
    add_repeatable("--shard", type=int, metavar="N", help="This shard's.")
    add_repeatable("--type", metavar="NAME", help="Such as NewOrder or Trade.")
    add_repeatable("--instrument", metavar="ISIN", help="This instrument's.")
    add_repeatable("--session", metavar="NAME", help="This session's.")
    parser.add("--since", metavar="TIME", help=_TIME_HELP)
    parser.add("--until", metavar="TIME", help=_TIME_HELP)
    given = parser.read()
    venue = _stored(given.data)
    wanted = {"journal": given.commands, "events": given.events}
    templates = {kind.__name__: template for template, kind in TEMPLATES.items()}
    numbers = {str(folder.number): folder.number for folder in venue.shards}
    times = {"since": _instant("--since", given.since), "until": _instant("--until", given.until)}
    choice = listing.Choice(
        logs=[kind for kind in wanted if wanted[kind] or not any(wanted.values())],
        shards=[_known("shard", str(number), numbers) for number in given.shard],
        templates=[_known("type", name, templates) for name in given.type],
        instruments=[id for name in given.instrument for id in venue.instrument_ids(name)],
        sessions=[_known("session", name, venue.state.session_numbers) for name in given.session],
        **{name: instant for name, instant in times.items() if instant is not None},
    )
    try:
        for row in listing.rows(venue, choice):
            sys.stdout.buffer.write(msgspec.json.encode(row) + b"\n")
        sys.stdout.flush()
    except BrokenPipeError:  # its reader has had enough
        discard_output()


def _book(parser: Parser) -> None:
    """Show a book as it stood at an instant. By default, after the last command."""
    parser.add("data", type=Path, metavar="DATA", help=_DATA_HELP)
    parser.add("isin", metavar="ISIN", help="The instrument.")
    parser.add("--at", metavar="TIME", help=_TIME_HELP)
    parser.add("--segment", metavar="NAME", help="If the ISIN is in several.")
    parser.add("--format", default="table", metavar="table|json", help="How to print.")
    given = parser.read()
    if given.format not in ("table", "json"):
        raise UserError(f'--format: "{printable(given.format)}" is neither table nor json')
    instant, venue = _instant("--at", given.at), _stored(given.data)
    id, *others = venue.instrument_ids(given.isin, given.segment)
    if others:
        raise UserError(f"{given.isin} is in several segments; name one with --segment")
    book = book_at(venue, id, instant)
    print(msgspec.json.encode(book).decode() if given.format == "json" else _table(book))


def _set_aside(parser: Parser) -> None:
    """Find the command that crashes a recovery, and have it refused. Stop the venue first."""
    parser.add("data", type=Path, metavar="DATA", help=_DATA_HELP)
    parser.add("--yes", action="store_true", help="Set it aside. Without this it is only shown.")
    help = "For the record. By default: %(default)s."
    parser.add("--why", default="it crashes the engine", metavar="TEXT", help=help)
    given = parser.read()
    venue = _stored(given.data)
    capacity, shards = venue.registry.capacity, venue.registry.shards
    with lock_data_folder(venue.path):
        finds = [find_culprit(one, engine_maker(capacity, shards)) for one in venue.shards[:shards]]
        for culprit in filter(None, finds):
            print(culprit.crash)
            print(msgspec.json.encode(listing.command_row(culprit.record)).decode())
            if given.yes:
                set_aside(culprit, getpass.getuser(), printable(given.why), time_text(time.time_ns()))
                print(f"It is set aside, and recorded in shard-{culprit.folder.number}/{RECORD_FILE}.")
            else:
                print("It was never answered. Give --yes to set it aside.")
    if not any(finds):
        print("No command crashes the engine.")


def _stored(path: Path) -> StoredVenue:
    return StoredVenue(_folder(path))


def _folder(path: Path) -> Path:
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
