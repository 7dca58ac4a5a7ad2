"""The doctor on hosts that are described in files, and on this one."""

import dataclasses
import json
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.small_venue import write_config
from vorvel_hft.monitor.doctor import GIB, Machine, Needs, examine

CPUS = "sys/devices/system/cpu"
TUNED = {
    f"{CPUS}/online": "0-3,6",
    f"{CPUS}/isolated": "2-3",
    f"{CPUS}/nohz_full": "2,3",
    f"{CPUS}/cpu2/topology/thread_siblings_list": "2,6",
    f"{CPUS}/cpu2/cpufreq/scaling_governor": "performance",
    "sys/kernel/mm/transparent_hugepage/enabled": "always [madvise] never",
    "sys/devices/system/clocksource/clocksource0/current_clocksource": "tsc",
    "proc/self/mounts": "/dev/a / ext4 rw\ntmpfs /run tmpfs rw\nhost:/x /my\\040share nfs4 rw",
    "proc/swaps": "Filename Type Size",
}
NEEDS = Needs(threads=2, pinned={2, 3}, data_dir=Path("/srv/data"), run_dir=Path("/run/vorvel"))


def findings(folder, files=None, needs=None, free=100 * GIB, **machine):
    class Described(Machine):
        def free_bytes(self, path):
            return free

    for name, text in (TUNED | (files or {})).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    sound = {
        "clock_is_synchronised": True,
        "descriptors_max": 65536,
        "locked_bytes_max": resource.RLIM_INFINITY,
    }
    found = examine(dataclasses.replace(NEEDS, **needs or {}), Described(folder, **sound | machine))
    return [finding for finding in found if finding.grade != "ok"]


def test_a_tuned_host_has_no_finding(tmp_path):
    assert findings(tmp_path) == []


@pytest.mark.parametrize(
    ("change", "check", "grade", "mend"),
    [
        ({"files": {f"{CPUS}/online": "0-2"}}, "cores", "fault", "pin to 0,1,2"),
        ({"needs": {"threads": 5}}, "cores", "warning", "fewer threads"),
        ({"files": {f"{CPUS}/cpu2/topology/thread_siblings_list": "2-3"}}, "cores", "warning", "physical"),
        ({"files": {f"{CPUS}/nohz_full": "(null)"}}, "isolation", "warning", "nohz_full=2,3"),
        ({"needs": {"pinned": ()}}, "isolation", "warning", "a core"),
        (
            {"files": {f"{CPUS}/cpu2/cpufreq/scaling_governor": "powersave"}},
            "governor",
            "warning",
            "cpupower",
        ),
        (
            {"files": {"sys/kernel/mm/transparent_hugepage/enabled": "always [never]"}},
            "huge pages",
            "warning",
            "madvise",
        ),
        ({"needs": {"run_dir": Path("/runs")}}, "shared memory", "warning", "/dev/shm"),
        ({"needs": {"shared_bytes": 101 * GIB}}, "shared memory", "fault", "remount"),
        ({"clock_is_synchronised": False}, "clock sync", "warning", "chrony"),
        ({"descriptors_max": 1024}, "open files", "warning", "LimitNOFILE"),
        (
            {"needs": {"lock_memory": True}, "locked_bytes_max": 2**23},
            "locked memory",
            "warning",
            "LimitMEMLOCK",
        ),
        ({"files": {"proc/swaps": "Filename\n/swap"}}, "locked memory", "warning", "lock_memory"),
        ({"needs": {"data_dir": Path("/my share/data")}}, "disk", "warning", "local disk"),
        (
            {"needs": {"aeron": True}, "files": {"proc/sys/net/core/rmem_max": "212992"}},
            "UDP buffers",
            "warning",
            "net.core.rmem_max=2097152",
        ),
        ({"free": GIB}, "disk", "warning", "50.0 GiB"),
        ({"free": GIB - 1}, "disk", "fault", "free some space"),
    ],
)
def test_each_flaw_is_one_finding_with_its_mend(tmp_path, change, check, grade, mend):
    [finding] = findings(tmp_path, **change)
    assert (finding.check, finding.grade) == (check, grade)
    assert mend in finding.mend


@pytest.mark.parametrize(
    "tables",
    [
        {"threads": [{"name": "a", "gateways": ["main"], "shards": [0], "core": 8191}]},
        {"feed": {"core": 8191}},
    ],
)
def test_the_command_fails_for_a_core_that_this_host_lacks(folder, tables):
    config = write_config(folder, **tables)
    command = [sys.executable, "-m", "vorvel_hft", "doctor", config, "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert json.loads(done.stdout)[0]["found"] == "core 8191 is not online"
