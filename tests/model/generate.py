"""Seeded scenarios that go looking for trouble.

The generator runs the model as it writes, so that it can aim at live orders, at the bounds of the limits and
at the instants when timers are due. `python -m tests.model.generate SEED KIND` prints a scenario.
"""

import sys
from random import Random

from .random_auctions import AuctionGenerator
from .random_commands import Generator

KINDS = ("bonds", "equities", "rfe", "auction")


def scenario(seed: int, kind: str, commands: int = 400) -> list[str]:
    """Reference data, then `commands` commands. The same arguments give the same lines."""
    if kind not in KINDS:
        raise ValueError(f"kind is {kind!r}; choose one of {', '.join(KINDS)}")
    generator = (AuctionGenerator if kind == "auction" else Generator)(Random(f"{kind} {seed}"), kind)
    length = len(generator.lines) + commands - 1  # the first command is already written
    while len(generator.lines) < length:
        generator.step()
    return generator.lines[:length]


if __name__ == "__main__":
    print("\n".join(scenario(int(sys.argv[1]), sys.argv[2])))
