"""Generates the codecs and compiles the extensions. Everything else is in pyproject.toml."""

import os
import re
import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

from codegen.build import CORES, generate, sources
from codegen.compiler import BuildWithProgress, extensions

# By name, since a venue that is run in one of these folders leaves its data there, password hashes included.
SHARED = [
    "README.md",
    "CONTRIBUTING.md",
    "configs/*.yml",
    "configs/grafana/dashboards/*.json",
    "configs/grafana/provisioning/*/*.yml",
    "configs/prometheus/*.yml",
    "configs/two-hosts/*.toml",
    "docs/*.md",
    "docs/images/*",
    "examples/*.*",
    "requirements/aeron.txt",
    "systemd/*.d/*.conf",
    "systemd/vorvel*",
    "vorvel_hft/fix/dictionary.xml",
    "vorvel_hft/wire/feed.xml",
    "vorvel_hft/wire/messages.xml",
]
LINK_TO_SOURCE = re.compile(r"\[([^]]+)\]\(\.\./((?:tests|cython_src|vorvel_hft/venue)/[^)]*)\)")


def shared_files(scratch: Path) -> list[tuple[str, list[str]]]:
    """What those who have no checkout need beside the package, in the checkout's own layout."""
    paths = [path for pattern in SHARED for path in sorted(Path().glob(pattern)) if path.is_file()]
    return [(str("share/vorvel" / path.parent), [str(as_installed(path, scratch))]) for path in paths]


def as_installed(path: Path, scratch: Path) -> Path:
    """The sources do not lie beside the installed manual, so a link to one becomes its path in plain text."""
    if path.suffix != ".md" or not LINK_TO_SOURCE.search(text := path.read_text("utf-8")):
        return path
    (copy := scratch / path).parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(LINK_TO_SOURCE.sub(r"\1 (`\2`)", text), "utf-8")
    return copy


if __name__ == "__main__":  # the translating processes may import this file
    if os.environ.get("VORVEL_COMPILE") == "no":  # the Makefile installs and compiles side by side
        setup()
    else:
        generate()
        setup(
            ext_modules=extensions(sources()),
            data_files=shared_files(Path("build/share")),
            cmdclass={"build_ext": BuildWithProgress},
            options={"build_ext": {"parallel": CORES}},
        )
