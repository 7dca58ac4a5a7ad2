"""python -m bench NAME: runs one benchmark, and prints its figures as a table or as one JSON object."""

import argparse
import importlib
import json
import sys

from bench.build import ensure_built
from bench.figures import table
from vorvel_hft.errors import UserError

# Each is a module of this package, with add_arguments(parser) and run(arguments), which returns Figures.
BENCHMARKS = (
    "engine",
    "feed",
    "venue",
    "latency",
    "timers",
    "auction",
    "scale",
    "worst",
    "instructions",
    "reference",
    "supervision",
    "watchers",
    "recovery",
    "durability",
)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m bench", description="Runs one benchmark.")
    choices = parser.add_subparsers(metavar="NAME", required=True)
    for name in BENCHMARKS:
        module = importlib.import_module(f"bench.{name}")
        summary = str(module.__doc__).splitlines()[0]
        choice = choices.add_parser(name, help=summary, description=summary)
        module.add_arguments(choice)
        choice.add_argument("--json", action="store_true", help="print one JSON object instead of a table")
        choice.set_defaults(run=module.run)
    return parser


def main() -> None:
    try:
        ensure_built()
        arguments = make_parser().parse_args()
        figures = arguments.run(arguments)
    except (UserError, ConnectionError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    print(json.dumps(figures) if arguments.json else table(figures))


if __name__ == "__main__":
    main()
