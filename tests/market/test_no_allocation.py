"""Follows every call in the compiled engine, so it covers each path that a command can take."""

import re
import shutil
import subprocess

import pytest

from vorvel_hft.market import _engine

ALLOWED = {"memcpy", "memmove", "memset", "memcmp", "__memcpy_chk", "__memset_chk", "__stack_chk_fail"}


@pytest.fixture(scope="module")
def references():
    """For each function, the names that its code refers to. Those outside the module have an @."""
    if not shutil.which("objdump"):
        pytest.skip("needs objdump, from binutils")
    command = ["objdump", "--disassemble", "--no-show-raw-insn", _engine.__file__]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    _, *parts = re.split(r"^[0-9a-f]+ <(.+)>:$", listing, flags=re.M)
    return {
        name: set(re.findall(r"<([^>+]+)(?:\+\w+)?>", code))
        for name, code in zip(parts[::2], parts[1::2], strict=True)
        if "@" not in name
    }


def reached_from(function, references):
    waiting, reached = [name for name in references if function in name], set()
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += references.get(name, ())
    return reached


def imported(names):
    return {name.partition("@")[0] for name in names if "@" in name}


def test_applying_commands_calls_neither_python_nor_an_allocator(references):
    """The only other calls are through a sink's make_room, which is the driver's."""
    reached = reached_from("_engine_apply_records", references)
    for part in ("_trade", "_publish_indicative", "_end_request", "_write_entry"):
        assert any(part in name for name in reached)
    assert imported(reached) <= ALLOWED


def test_the_search_finds_the_calls_of_a_function_that_does_allocate(references):
    assert any(name.startswith("Py") for name in imported(reached_from("_engine_collect_output", references)))
