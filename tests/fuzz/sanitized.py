"""Builds extensions under AddressSanitizer and UBSan, apart from the normal build, and imports them."""

import contextlib
import ctypes
import hashlib
import importlib.util
import os
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "build" / "fuzz"
COVERAGE = Path(__file__).with_name("coverage.c")
FLAGS = [
    "-O1",
    "-g1",
    "-fno-inline",  # a third of the time to compile, and every function shows in a report
    "-fno-strict-aliasing",
    "-fsanitize=address,undefined",
    "-fno-sanitize=alignment,null,pointer-overflow",  # frames are unaligned, and a null faults anyway
    "-fno-sanitize-recover=all",
    "-fsanitize-coverage=trace-pc",
    "-DNDEBUG",
    "-w",
]
CACHE_LINE = 64
NUMPY_POOLED_BYTES = 1024  # numpy keeps smaller blocks for itself when they are freed


def build(names):
    from codegen import build as normal
    from codegen.compiler import extensions as translated

    with contextlib.chdir(ROOT):
        normal.generate()
        extensions = translated({name: normal.sources()[name] for name in names})
    with ThreadPoolExecutor(normal.CORES) as pool:
        list(pool.map(lambda one: compile_c(ROOT / one.sources[0], FOLDER / f"{one.name}.so"), extensions))


def compile_c(source, library):
    """Unless it was last built from the same text."""
    texts = [path.read_bytes() for path in (source, COVERAGE, *sorted(ROOT.glob("cython_src/**/*.h")))]
    digest, stamp = hashlib.sha256(repr((FLAGS, texts)).encode()).hexdigest(), library.with_suffix(".sha256")
    if library.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    library.parent.mkdir(parents=True, exist_ok=True)
    counter = library.with_suffix(".o")
    folders = sysconfig.get_path("include"), ROOT / "cython_src", *ROOT.glob("cython_src/*/")
    subprocess.run(["gcc", "-O2", "-fPIC", "-c", COVERAGE, "-o", counter], check=True)
    command = ["gcc", "-shared", "-fPIC", "-Wl,-Bsymbolic", *FLAGS, *(f"-I{folder}" for folder in folders)]
    subprocess.run([*command, source, counter, "-o", library], check=True)
    stamp.write_text(digest)


def runtime():
    """The path of AddressSanitizer's library, or None."""
    with contextlib.suppress(OSError):
        found = subprocess.run(["gcc", "-print-file-name=libasan.so"], capture_output=True, text=True)
        return path if os.path.isabs(path := found.stdout.strip()) else None
    return None


def environment():
    """The interpreter is not built with the sanitizer, which must be the first library that it loads."""
    return os.environ | {
        "LD_PRELOAD": runtime(),
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16",
        "UBSAN_OPTIONS": "print_stacktrace=1",
        "PYTHONMALLOC": "malloc",  # so that a bytes object has a red zone too
        "PYTHONHASHSEED": "0",
    }


class Finder:
    def __init__(self, libraries):
        self._libraries = libraries

    def find_spec(self, name, *_):
        path = self._libraries.get(name)
        return path and importlib.util.spec_from_file_location(name, path)


class FencedNumpy:
    """An arena takes a cache line more than it needs, for alignment. An overflow into that must show too."""

    def __getattr__(self, name):
        return getattr(np, name)

    def empty(self, size, dtype):
        if dtype is not np.uint8:
            return np.empty(size, dtype)
        whole = np.empty(size + NUMPY_POOLED_BYTES, dtype)
        start = -whole.ctypes.data % CACHE_LINE
        end = start + size - CACHE_LINE
        _POISON(ctypes.c_void_p(whole.ctypes.data + end), ctypes.c_size_t(len(whole) - end))
        return whole[start:end]


_POISON = getattr(ctypes.CDLL(None), "__asan_poison_memory_region", None)


def install(libraries):
    """Imports each extension from its sanitized library. Returns their maps of coverage."""
    sys.meta_path.insert(0, Finder(libraries))
    maps = []
    for name, path in libraries.items():
        module = importlib.import_module(name)
        assert module.__file__ == str(path), f"{name} was imported before it could be sanitized"
        if hasattr(module, "Arena"):
            module.numpy = FencedNumpy()
        counts = (ctypes.c_uint8 * (1 << 16)).in_dll(ctypes.CDLL(str(path)), "coverage_map")
        maps.append(np.frombuffer(counts, np.uint8))
    return maps
