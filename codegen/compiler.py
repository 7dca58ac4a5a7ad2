"""Translates Cython to C and compiles it, on every core, with a line of progress for each module."""

import os
import shlex
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension
from setuptools.command.build_ext import build_ext  # type: ignore[import-untyped]
from setuptools.modified import newer_group  # type: ignore[import-untyped]

from codegen.build import COMPILE_ARGS, CORES, DIRECTIVES, ROOT

C_FOLDER = "build/c"


def extensions(sources: dict[str, str]) -> list[Extension]:
    """Cythonized extensions, from module names and the paths of their .pyx files.

    The largest come first, so that no core waits for the last. Flags in $VORVEL_CFLAGS overrule ours, which
    those in $CFLAGS do not.
    """
    headers = [str(path.relative_to(ROOT)) for path in sorted(ROOT.glob("cython_src/**/*.h"))]
    flags = [*COMPILE_ARGS, *shlex.split(os.environ.get("VORVEL_CFLAGS", ""))]
    modules = [
        Extension(name, [path], ["cython_src"], depends=headers, extra_compile_args=flags)
        for name, path in sources.items()
    ]
    written_ns = {path: path.stat().st_mtime_ns for path in Path(C_FOLDER).rglob("*.c")}
    translated = []
    with ProcessPoolExecutor(CORES) as pool:
        for done in as_completed([pool.submit(_translate, module) for module in modules]):
            translated.append(module := done.result())
            c_file = Path(module.sources[0])
            if c_file.stat().st_mtime_ns != written_ns.get(c_file):
                _show(f"Translated {module.name} to C", len(translated), len(modules))
    return sorted(translated, key=lambda one: -os.path.getsize(one.sources[0]))


def _translate(module: Extension) -> Any:
    return cythonize(  # type: ignore[no-untyped-call]
        [module],
        include_path=["cython_src", "."],
        compiler_directives=DIRECTIVES,
        build_dir=C_FOLDER,
        quiet=True,
    )[0]


class BuildWithProgress(build_ext):  # type: ignore[misc]
    def build_extensions(self) -> None:
        self._stale = [
            module.name
            for module in self.extensions
            if self.force
            or newer_group([*module.sources, *module.depends], self.get_ext_fullpath(module.name), "newer")
        ]
        super().build_extensions()

    def build_extension(self, ext: Extension) -> None:
        if ext.name in self._stale:
            _show(f"Compiling {ext.name}", self._stale.index(ext.name) + 1, len(self._stale))
        super().build_extension(ext)


def _show(step: str, number: int, total: int) -> None:
    """One write, so that two threads' lines do not mix, and flushed, so that a log shows it at once."""
    sys.stdout.write(f"{step} ({number} of {total})\n")
    sys.stdout.flush()
