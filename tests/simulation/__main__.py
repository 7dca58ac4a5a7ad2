"""python -m tests.simulation --seeds A:B runs the seeds from A up to B, and exits with 1 if any fails."""

import argparse
import logging
import re
import sys
from collections import Counter

from tests.simulation.checks import Violation
from tests.simulation.world import simulate


def seed_range(text):
    if not (match := re.fullmatch(r"([0-9]+):([0-9]+)", text)) or int(match[1]) >= int(match[2]):
        raise argparse.ArgumentTypeError(f'"{text}" holds no seed; write it as 0:1000, which leaves out 1000')
    return range(int(match[1]), int(match[2]))


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default=range(100), metavar="A:B")
    parser.add_argument("--trace", action="store_true", help="Print each fault, and what the hosts log.")
    given = parser.parse_args(arguments)
    counts, failures = Counter(), 0
    for seed in given.seeds:
        try:
            counts += simulate(seed, trace=given.trace)
        except Violation as violation:
            failures += 1
            print(f"seed {seed} failed: {violation}")
            print(f"  again: python -m tests.simulation --seeds {seed}:{seed + 1} --trace", flush=True)
    print(", ".join(f"{name} {count}" for name, count in sorted(counts.items())))
    print(f"{len(given.seeds) - failures} of {len(given.seeds)} seeds passed")
    return 1 if failures else 0


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="    %(message)s", stream=sys.stdout)
    sys.exit(main())
