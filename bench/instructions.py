"""The engine's instructions for each command, as callgrind counts them. It fails above the budget."""

import argparse
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from bench.engine import MEMBERS
from bench.figures import Figures, table
from bench.frames import Traffic
from bench.generate import market_flow
from bench.market import bond_for, commands_of, member, open_engine, share_for
from bench.scale import Books
from bench.specialists import specialists_engine, specialists_traffic
from codegen.build import ROOT
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine

BUDGET = Path(__file__).with_name("instructions.toml")
COMMANDS = 50_000
INSTRUMENTS = 500

# It imports as little as it can, since callgrind slows Python fiftyfold. getppid marks the end of each count.
_COUNTED = """
import os, pickle, sys
from bench._loops import EngineLoop
from vorvel_hft.market._engine import Engine
with open(sys.argv[1], "rb") as file:
    for capacity, snapshot, *traffic in pickle.load(file):
        engine = Engine(**capacity)
        engine.restore([snapshot])
        EngineLoop(*traffic).run(engine)
        os.getppid()
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--budget", type=Path, default=BUDGET, metavar="FILE", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> Figures:
    flows = _flows()
    try:
        budget = {name: int(tomllib.loads(arguments.budget.read_text())[name]) for name in flows}
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise UserError(
            f"{arguments.budget}: {error}; give a number for each of {', '.join(flows)}"
        ) from None
    counts = dict(zip(flows, count_instructions(list(flows.values())), strict=True))
    figures = {name: {"per_command": counts[name], "budget": budget[name]} for name in flows}
    if over := [name for name in flows if counts[name] > budget[name]]:
        raise UserError(
            f"over the budget on {', '.join(over)}; make it faster, or raise {arguments.budget} "
            f"in a commit that says why\n{table(figures)}"
        )
    return figures


def _flows() -> dict[str, tuple[Engine, Traffic]]:
    flow = market_flow(COMMANDS, seed=1)
    brokers = [member(f"BROKER{number}", flow.live_orders_max()) for number in range(MEMBERS)]
    providers = [member(f"MAKER{n}", flow.live_orders_max(), liquidity_provider=True) for n in range(MEMBERS)]
    traffic = Traffic(commands_of(flow), flow.id % MEMBERS + 1)
    books = Books(INSTRUMENTS, COMMANDS // 2)
    return {
        "orders": (open_engine(brokers, [share_for(flow)]), traffic),
        "providers_orders": (open_engine(providers, [bond_for(flow)]), traffic),
        "specialists": (specialists_engine(INSTRUMENTS), specialists_traffic(COMMANDS, INSTRUMENTS, 1)[0]),
        "many_books": (books.engine, next(books.rounds(COMMANDS))),
    }


def count_instructions(flows: list[tuple[Engine, Traffic]]) -> list[int]:
    """For each command of each flow, inside the engine's `apply`."""
    if not shutil.which("valgrind"):
        raise UserError("valgrind is not installed; install it, as with `apt-get install valgrind`")
    capacity = {"members_max": 8, "sessions_max": 8, "instruments_max": INSTRUMENTS}
    capacity |= {"listings_max": INSTRUMENTS, "orders_max": 2 * COMMANDS}
    with tempfile.TemporaryDirectory() as folder:
        work, out = Path(folder, "work"), Path(folder, "counts")
        jobs = [(capacity, engine.snapshot(), t.commands, t.sessions, engine.time) for engine, t in flows]
        work.write_bytes(pickle.dumps(jobs))
        options = ["--tool=callgrind", f"--callgrind-out-file={out}", "--dump-before=*getppid"]
        options.append("--toggle-collect=*_engine_apply_records*")
        command = ["valgrind", *options, sys.executable, "-c", _COUNTED, str(work)]
        done = subprocess.run(
            command, cwd=ROOT, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        )
        if done.returncode:
            raise UserError(f"callgrind failed\n{done.stderr.rstrip()}")
        dumps = sorted(Path(folder).glob("counts.*"), key=lambda path: int(path.suffix[1:]))
        totals = [
            int(total)
            for path in dumps
            for total in re.findall(r"^totals: ([1-9]\d*)", path.read_text(), re.M)
        ]
    if len(totals) != len(flows):
        raise UserError(
            "callgrind did not find the engine's functions; build it without stripping its symbols"
        )
    return [round(total / len(traffic)) for total, (_, traffic) in zip(totals, flows, strict=True)]
