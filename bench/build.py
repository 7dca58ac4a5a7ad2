"""Compiles the benchmarks' extensions in place, with the product's settings, if missing or stale."""

import fcntl
import os
import subprocess
import sys
import sysconfig

from codegen.build import CORES, GENERATED, ROOT
from vorvel_hft.errors import UserError

_INPUTS = (
    "bench/**/*.p[xy][ix]",
    "cython_src/**/*.pxi",
    "cython_src/**/*.h",
    "vorvel_hft/**/*.pxd",
    "codegen/build.py",
    "codegen/compiler.py",
)


def ensure_built() -> None:
    """In a child process, so that the compilers' output and working folder stay out of this one."""
    if _is_stale():
        print("bench: compiling its loops", file=sys.stderr, flush=True)
        command = [sys.executable, "-m", "bench.build"]
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if done.returncode:
            raise UserError(f"its loops do not compile; `make setup` may mend that\n{done.stdout.rstrip()}")


def _sources() -> dict[str, str]:
    return {f"bench.{path.stem}": f"bench/{path.name}" for path in sorted(ROOT.glob("bench/*.pyx"))}


def _is_stale() -> bool:
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    built = [(ROOT / source).with_suffix(suffix) for source in _sources().values()]
    newest_input = max(path.stat().st_mtime for pattern in _INPUTS for path in ROOT.glob(pattern))
    return not all(path.exists() and path.stat().st_mtime >= newest_input for path in built)


def _compile() -> None:
    from setuptools import Distribution

    from codegen.compiler import BuildWithProgress, extensions

    modules, commands = extensions(_sources()), {"build_ext": BuildWithProgress}
    distribution = Distribution({"ext_modules": modules, "cmdclass": commands, "packages": []})
    options = {"inplace": True, "force": True, "parallel": CORES}
    distribution.command_options["build_ext"] = {name: (__name__, value) for name, value in options.items()}
    distribution.run_command("build_ext")


def main() -> None:
    if not GENERATED.is_dir():
        sys.exit("the product is not built yet; run `make setup`")
    os.chdir(ROOT)
    with open(__file__) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # two runs at once compile once
        if _is_stale():
            _compile()


if __name__ == "__main__":
    main()
