"""What the fuzzer has found stays mended, and it can still find something."""

import importlib
import subprocess
import sys

import pytest

from tests.fuzz import sanitized
from tests.fuzz.__main__ import TARGETS, fuzz
from tests.fuzz.campaign import findings_of, run_once

PLANTED = """
def parse(const unsigned char[::1] data):
    cdef Arena arena = Arena()
    cdef char* field = <char*>arena.take(1, 20)
    if data.shape[0] == 3 and data[0] > 200:
        if 60 < data[1] < 70:
            field[min(data[2], 20)] = 1
"""
TARGET = """
def seeds():
    return [bytes(3)]
def run(data, folder):
    import planted
    planted.parse(data)
"""


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_takes_its_seeds_and_all_that_was_ever_found(name):
    target = importlib.import_module(f"tests.fuzz.target_{name}")
    seeds = target.seeds()
    assert seeds
    for data in (*seeds, *(path.read_bytes() for path in findings_of(name))):
        run_once(target, data)


@pytest.mark.system
@pytest.mark.skipif(not sanitized.runtime(), reason="it needs gcc's AddressSanitizer")
def test_an_overflow_of_one_byte_behind_two_conditions_is_found(tmp_path, monkeypatch, capfd):
    (tmp_path / "planted.pyx").write_text('include "machine.pxi"\ninclude "arena.pxi"\n' + PLANTED)
    (tmp_path / "target_planted.py").write_text(TARGET)
    source = sanitized.ROOT / "cython_src"
    subprocess.run([sys.executable, "-m", "cython", "-3", "-I", source, tmp_path / "planted.pyx"], check=True)
    sanitized.compile_c(tmp_path / "planted.c", tmp_path / "library.so")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    finding = fuzz("target_planted", {"planted": tmp_path / "library.so"}, tmp_path, 1, 100)
    first, second, index = finding.read_bytes()
    assert (first > 200, 60 < second < 70, index >= 20) == (True, True, True)
    assert "AddressSanitizer" in capfd.readouterr().err
