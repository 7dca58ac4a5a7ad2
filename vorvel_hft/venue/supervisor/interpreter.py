"""Starts Python so that it imports this very copy of the package, whatever the current folder holds."""

import os
import sys
import sysconfig
from pathlib import Path

_PACKAGE_PARENT = str(Path(__file__).parents[3])


def module_command(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", module]


def child_environment() -> dict[str, str]:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # or numpy starts a thread on every core
    if sysconfig.get_path("platlib") != _PACKAGE_PARENT:
        paths = [_PACKAGE_PARENT, environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return environment
