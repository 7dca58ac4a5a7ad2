"""`vorvel replay`: a script in, JSON Lines out."""

import json
import os
import signal
import sys
from pathlib import Path

from vorvel_hft.errors import UserError
from vorvel_hft.scenario import ScriptError, replay
from vorvel_hft.scenario.source import read_lines


def print_events(scenario: str) -> None:
    lines = read_lines(scenario)
    name = "stdin" if scenario == "-" else scenario

    def warn(text: str) -> None:
        print(f"vorvel: {name}, {text}", file=sys.stderr)

    try:
        try:
            for event in replay(lines, folder=Path(scenario).parent, warn=warn):
                print(json.dumps(event))  # ASCII, so the locale plays no part
        finally:
            print(end="", flush=True)
    except ScriptError as error:
        raise UserError(f"{name}, {error}") from None
    except BrokenPipeError:
        _discard_output()
        sys.exit(128 + signal.SIGPIPE)
    except OSError as error:
        _discard_output()
        raise UserError(f"cannot write the events: {error.strerror}") from None


def _discard_output() -> None:
    """Python flushes once more as it exits, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
