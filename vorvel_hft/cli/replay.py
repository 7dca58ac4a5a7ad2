"""`vorvel replay`: a script in, JSON Lines out."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from vorvel_hft.cli.output import writing
from vorvel_hft.errors import UserError
from vorvel_hft.scenario import ScriptError, replay
from vorvel_hft.scenario.source import read_lines


def print_events(scenario: str) -> None:
    lines = read_lines(scenario)
    with naming(scenario) as warn, writing("the events"):
        for event in replay(lines, folder=Path(scenario).parent, warn=warn):
            print(json.dumps(event))  # ASCII, so the locale plays no part


@contextmanager
def naming(scenario: str) -> Iterator[Callable[[str], None]]:
    """Puts the script's name before its error, and gives a function that does so for its warnings."""
    name = "stdin" if scenario == "-" else scenario
    try:
        yield lambda text: print(f"vorvel: {name}, {text}", file=sys.stderr)
    except ScriptError as error:
        raise UserError(f"{name}, {error}") from None
