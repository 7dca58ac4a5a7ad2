"""Journals of the seeded scenarios of every segment, to feed to other engines."""

import functools
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import NamedTuple
from unittest import mock

from tests.market import random_rfqs
from tests.model.generate import KINDS, scenario
from tests.support import random_mix
from vorvel_hft.market._engine import Engine
from vorvel_hft.scenario import replay
from vorvel_hft.wire import internal

EXAMPLES = Path(__file__).parents[2] / "examples"
SOURCES = (*KINDS, "mix", "rfq", "operator")


class Command(NamedTuple):
    frame: bytes
    time: int
    session: int = 0
    throttled: bool = False


@dataclass
class Journal:
    capacity: dict
    commands: list[Command] = field(default_factory=list)

    def engine(self, larger=False):
        """A pool that the scenario fills stays as it is, for a larger one would refuse less."""
        fixed = {"shards", "fast_path"} | ({"orders_max"} if self.capacity["orders_max"] < 100 else set())
        more = {name: 7 * (larger and name not in fixed) for name in self.capacity}
        return Engine(**{name: size + more[name] for name, size in self.capacity.items()})


@functools.cache
def recorded(source, seed):
    journals = []

    class Recorder(Engine):
        def __init__(self, **capacity):
            super().__init__(**capacity)
            self.journal = Journal(capacity)
            journals.append(self.journal)

        def execute(self, *command):
            self.journal.commands.append(Command(*command))
            return super().execute(*command)

        def check(self):
            """The scenarios' own tests do that."""

    with (
        mock.patch("vorvel_hft.scenario.simulated_venue.Engine", Recorder),
        mock.patch("tests.support.bare_engine.Engine", Recorder),
        mock.patch("tests.support.segments_engine.Engine", Recorder),
    ):
        if source == "mix":
            random_mix.run(seed)
        elif source == "rfq":
            random_rfqs.run(seed)
        elif source == "operator":
            list(replay((EXAMPLES / "operator.jsonl").read_text().splitlines(), budget=1))
        else:
            list(replay(scenario(seed, source, 200), budget=1 + seed % 3))
    return journals[0]


def disturbed(journal, rng: Random, holds=0.004):
    """Its commands, with short slices of background work and some holds among them."""
    held = False
    for command in journal.commands:
        yield command
        if rng.random() < 0.4:
            yield Command(internal.Advance(budget=rng.randint(1, 3)).encode(), command.time)
        if rng.random() < (0.05 if held else holds):
            held = not held
            yield Command(internal.Hold(held=held).encode(), command.time)
