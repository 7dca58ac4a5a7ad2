"""Fuzzes the parsers under AddressSanitizer and UBSan. docs/fuzzing.md says how to add a target."""

import argparse
import hashlib
import importlib
import json
import os
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.fuzz import sanitized

TARGETS = sorted(path.stem.removeprefix("target_") for path in Path(__file__).parent.glob("target_*.py"))


def fuzz(module, libraries, folder, seed, seconds, runs_max=sys.maxsize, replay=None):
    """Returns the file of a finding, if there is one."""
    name = module.rpartition("target_")[2]
    current = folder / f"{name}.{os.getpid()}.input"
    options = {"module": module, "libraries": libraries, "input_path": current, "seed": seed}
    options |= {"seconds": seconds, "runs_max": runs_max, "replay": replay}
    command = [sys.executable, "-m", "tests.fuzz.campaign", json.dumps(options, default=str)]
    with tempfile.TemporaryDirectory(prefix="vorvel-fuzz-", dir="/dev/shm") as scratch:  # it dies untidily
        environment = sanitized.environment() | {"TMPDIR": scratch}
        if not subprocess.run(command, env=environment, cwd=sanitized.ROOT).returncode:
            return None
    if not current.exists():
        sys.exit(f"{name}: the target failed before its first input")
    return current.rename(folder / f"{name}-{hashlib.sha256(current.read_bytes()).hexdigest()[:12]}")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"by default all: {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=float, default=60, help="for each target; 60 by default")
    parser.add_argument("--runs", type=int, default=sys.maxsize, help="stop a target after this many inputs")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="by default a new one")
    parser.add_argument("--replay", type=os.path.abspath, metavar="FILE", help="run one target on this alone")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}; choose among {', '.join(TARGETS)}")
    if options.replay and not (len(options.targets) == 1 and os.path.isfile(options.replay)):
        parser.error("--replay needs one target, and a file that exists")
    if not sanitized.runtime():
        sys.exit("AddressSanitizer is not installed; it comes with gcc (on Debian: apt install gcc)")

    modules = [f"tests.fuzz.target_{name}" for name in options.targets or TARGETS]
    needs = {module: importlib.import_module(module).EXTENSIONS for module in modules}
    sanitized.FOLDER.mkdir(parents=True, exist_ok=True)
    sanitized.build(sorted({name for names in needs.values() for name in names}))
    print(f"seed {options.seed}", flush=True)

    def fuzz_one(module):
        libraries = {name: sanitized.FOLDER / f"{name}.so" for name in needs[module]}
        return fuzz(
            module, libraries, sanitized.FOLDER, options.seed, options.seconds, options.runs, options.replay
        )

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        findings = [finding for finding in pool.map(fuzz_one, modules) if finding]
    for finding in findings:
        print(f"FOUND: python -m tests.fuzz {finding.name.rpartition('-')[0]} --replay {finding}")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(main())
