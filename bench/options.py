"""The command-line options that several benchmarks share."""

import argparse
import math
from pathlib import Path

from bench.flow import Flow, load_flow
from bench.generate import market_flow

GENERATED_MESSAGES = 1_000_000


def count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text)):
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number above 0')
    return int(text)


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f'"{text}" is not a number of seconds above 0')
    return float(text)


def add_flow(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "flow", nargs="?", type=Path, metavar="FLOW", help="an .npz file (default: generated)"
    )
    parser.add_argument(
        "--messages",
        type=count,
        metavar="N",
        help=f"take only the first N of a file, or generate N (default: all, or {GENERATED_MESSAGES:,})",
    )
    parser.add_argument(
        "--seed", type=count, default=1, help="of the generated flow and of the kills (default: %(default)s)"
    )


def chosen_flow(arguments: argparse.Namespace) -> Flow:
    if arguments.flow:
        return load_flow(arguments.flow).take(slice(arguments.messages))
    return market_flow(arguments.messages or GENERATED_MESSAGES, arguments.seed)


def add_pause(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pause", type=seconds, default=3, metavar="SECONDS", help="before latencies are taken (default: 3)"
    )


def add_via(parser: argparse.ArgumentParser, *more: str) -> None:
    parser.add_argument("--via", choices=("tcp", "shm", *more), default="shm", help="default: shm")
