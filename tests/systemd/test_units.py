"""The shipped units, as systemd's own tools judge them."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from vorvel_hft.venue.config.services import SERVICES

UNITS = Path(__file__).parents[2] / "systemd"
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True, cwd=UNITS)


def test_each_service_has_a_unit_that_runs_it():
    for name in SERVICES:
        assert f"vorvel work ${{VORVEL_CONFIG}} {name}\n" in (UNITS / f"vorvel-{name}.service").read_text()


@pytest.mark.system
@needs_systemd
def test_systemd_finds_nothing_to_say():
    done = analyze("verify", *UNITS.glob("*.service"), *UNITS.glob("*.target"))
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


@pytest.mark.system
@needs_systemd
@pytest.mark.parametrize("unit", sorted(UNITS.glob("*.service")), ids=lambda path: path.name)
def test_each_is_exposed_by_two_and_a_half_at_most(unit):
    review = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"exposure level .*: ([\d.]+)", review)[1]) <= 2.5
