"""`vorvel replay`: a script in, JSON Lines out."""

import json
import sys
from pathlib import Path

from vorvel_hft.cli.output import writing
from vorvel_hft.errors import UserError
from vorvel_hft.scenario import ScriptError, replay
from vorvel_hft.scenario.source import read_lines


def print_events(scenario: str) -> None:
    lines = read_lines(scenario)
    name = "stdin" if scenario == "-" else scenario

    def warn(text: str) -> None:
        print(f"vorvel: {name}, {text}", file=sys.stderr)

    try:
        with writing("the events"):
            for event in replay(lines, folder=Path(scenario).parent, warn=warn):
                print(json.dumps(event))  # ASCII, so the locale plays no part
    except ScriptError as error:
        raise UserError(f"{name}, {error}") from None
