"""Generates the codecs and compiles the extensions. Everything else is in pyproject.toml."""

import os
import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

from codegen.build import CORES, extensions, generate, sources

# By name, since a venue that is run in one of these folders leaves its data there, password hashes included.
SHARED = [
    "README.md",
    "configs/*.yml",
    "configs/grafana/dashboards/*.json",
    "configs/grafana/provisioning/*/*.yml",
    "configs/prometheus/*.yml",
    "configs/two-hosts/*.toml",
    "docs/*.md",
    "docs/images/*",
    "examples/*.*",
    "systemd/*.d/*.conf",
    "systemd/vorvel*",
]


def shared_files() -> list[tuple[str, list[str]]]:
    """What those who have no checkout need beside the package, in the checkout's own layout."""
    paths = [path for pattern in SHARED for path in sorted(Path().glob(pattern)) if path.is_file()]
    return [(str("share/vorvel" / path.parent), [str(path)]) for path in paths]


if __name__ == "__main__":  # Cython's worker processes may import this file
    if os.environ.get("VORVEL_COMPILE") == "no":  # the Makefile installs and compiles side by side
        setup()
    else:
        generate()
        options = {"build_ext": {"parallel": CORES}}
        setup(ext_modules=extensions(sources()), data_files=shared_files(), options=options)
