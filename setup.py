"""Generates the codecs and compiles the extensions. Everything else is in pyproject.toml."""

import os
import sys

from setuptools import setup

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

from codegen.build import CORES, extensions, generate, sources


def shared_files() -> list[tuple[str, list[str]]]:
    """What those who have no checkout need beside the package, in the checkout's own layout."""
    return [("share/vorvel", ["README.md"])] + [
        (f"share/vorvel/{folder}", [f"{folder}/{name}" for name in sorted(names)])
        for top in ("configs", "docs", "examples", "systemd")
        for folder, _, names in os.walk(top)
        if names and "__pycache__" not in folder
    ]


if __name__ == "__main__":  # Cython's worker processes may import this file
    if os.environ.get("VORVEL_COMPILE") == "no":  # the Makefile installs and compiles side by side
        setup()
    else:
        generate()
        options = {"build_ext": {"parallel": CORES}}
        setup(ext_modules=extensions(sources()), data_files=shared_files(), options=options)
