"""One target's run, under the sanitizer. It dies at a finding, and leaves the input in a file."""

import faulthandler
import importlib
import json
import os
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.fuzz import sanitized
from tests.fuzz.mutate import mutate

FINDINGS = Path(__file__).with_name("findings")
HANG_S = 60
# A count is new only if it is of another order of magnitude.
_CLASSES = np.array([0, *(1 << count.bit_length() - 1 for count in range(1, 256))], np.uint8)


def findings_of(name):
    return sorted(FINDINGS.glob(f"{name}/*"))


def run_once(target, data):
    with tempfile.TemporaryDirectory(prefix="vorvel-fuzz-") as folder:
        target.run(data, Path(folder))


class Campaign:
    def __init__(self, target, maps, input_path):
        self._target = target
        self._maps = maps
        self._seen = [np.zeros_like(one) for one in maps]
        self._input_path = input_path
        self.corpus = []
        self.runs = 0

    @property
    def edges(self):
        return sum(np.count_nonzero(seen) for seen in self._seen)

    def finds_new_coverage(self, data):
        self._input_path.write_bytes(data)
        for counts in self._maps:
            counts.fill(0)
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        run_once(self._target, data)
        faulthandler.cancel_dump_traceback_later()
        self.runs += 1
        is_new = False
        for counts, seen in zip(self._maps, self._seen, strict=True):
            classes = _CLASSES[counts]
            is_new |= bool((classes & ~seen).any())
            seen |= classes
        return is_new

    def run(self, firsts, draw, seconds, runs_max):
        for data in firsts:
            self.finds_new_coverage(data)
            self.corpus.append(data)
        split = getattr(self._target, "split", lambda data: [data])
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s and self.runs < runs_max:
            data = mutate(draw, draw.choice(self.corpus), draw.choice(self.corpus), split)
            if self.finds_new_coverage(data):
                self.corpus.append(data)


def main(module, libraries, input_path, seed, seconds, runs_max, replay):
    maps = sanitized.install(libraries)
    target, name = importlib.import_module(module), module.rpartition("target_")[2]
    campaign = Campaign(target, maps, Path(input_path))
    if replay:
        campaign.finds_new_coverage(Path(replay).read_bytes())
    else:
        firsts = [*target.seeds(), *(path.read_bytes() for path in findings_of(name))]
        campaign.run(firsts, random.Random(seed), seconds, runs_max)
    os.unlink(input_path)
    print(
        f"{name}: {campaign.runs} runs, {campaign.edges} edges, {len(campaign.corpus)} inputs kept",
        flush=True,
    )


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
