"""The argument parser that every command uses, and the options that several of them share."""

import argparse
import sys
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

USAGE_STATUS = 2
READING_OPTIONS = {
    "sheet": ("NAME", "The sheet of a workbook."),
    "decimal_mark": ("MARK", "comma or point, where the file leaves it open."),
    "date_order": ("ORDER", "day_first or month_first, where the file leaves it open."),
    "encoding": ("NAME", "A text file's, such as cp850."),
}

Command = Callable[["Parser"], int | None]
"""It declares its options, reads them, and returns its exit status. Its name and docstring make its help."""


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, words: Sequence[str], description: str, **terms: Any) -> None:
        terms |= {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
        super().__init__(prog, description=textwrap.fill(description, 78), **terms)
        self.words = list(words)
        self.add = self.add_argument

    def read(self, given: argparse.Namespace | None = None) -> argparse.Namespace:
        return self.parse_args(self.words, given or argparse.Namespace())

    def error(self, message: str) -> NoReturn:
        from vorvel_hft.reference.files.faults import printable  # slow to import, and --help needs none of it

        self.exit(USAGE_STATUS, f"vorvel: {printable(message)}; see {self.prog} --help\n")

    def dispatch(self, *commands: Command) -> NoReturn:
        """Runs the command that the first word names, and exits with its status."""
        named = {spelt(command.__name__.strip("_")): command for command in commands}
        name, *rest = self.words or [""]
        if command := named.get(name):
            sys.exit(int(command(Parser(f"{self.prog} {name}", rest, command.__doc__ or "")) or 0))
        self.usage = "%(prog)s COMMAND [OPTIONS]"
        self.epilog = listing("commands", {name: one.__doc__ or "" for name, one in named.items()})
        if not self.words:
            self.exit(USAGE_STATUS, self.format_help())
        if name.startswith("-"):
            self.parse_args([name])  # prints the help, or refuses the option
        from vorvel_hft.reference.files.faults import did_you_mean

        self.error(f'there is no command "{name}"{did_you_mean(name, named)}')


def listing(title: str, summaries: Mapping[str, str], name_width: int = 0) -> str:
    """A section of a help page."""
    indent = " " * ((name_width or max(map(len, summaries))) + 4)
    lines = (
        textwrap.fill(summary, 100, initial_indent=f"  {name}".ljust(len(indent)), subsequent_indent=indent)
        for name, summary in summaries.items()
    )
    return "\n".join([f"{title}:", *lines])


def integer(least: int, most: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text} is out of range; give a number from {least} to {most}")
        return int(text)

    return number


def spelt(name: str) -> str:
    return name.replace("_", "-")


def flag(name: str) -> str:
    return f"--{spelt(name)}"
