"""Checks a host for what a venue needs of it, and says how to mend each finding. It changes nothing."""

import ctypes
import os
import resource
import shutil
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

GIB = 2**30
DISK_FREE_BYTES_MIN = GIB
DISK_FREE_BYTES_ADVISED = 50 * GIB
DESCRIPTORS_ADVISED = 16_384
SOCKET_BYTES_ADVISED = 2 * 2**20  # what the embedded Aeron driver asks for
_MEMORY_FILESYSTEMS = ("tmpfs", "ramfs")
_NETWORK_FILESYSTEMS = ("nfs", "nfs4", "cifs", "smb3", "9p", "ceph", "fuse")
_QUICK_CLOCKS = ("tsc", "kvm-clock", "arch_sys_counter")
_TIME_ERROR = 5  # from adjtimex, while nothing disciplines the clock
_CPUS = "sys/devices/system/cpu"

Grade = Literal["ok", "warning", "fault"]  # a warning costs latency or safety; a fault stops the venue


class Finding(NamedTuple):
    check: str
    grade: Grade
    found: str
    mend: str = ""


@dataclass(frozen=True)
class Needs:
    """By default, those of a venue with one unpinned thread."""

    threads: int = 1
    pinned: Collection[int] = ()
    data_dir: Path = Path()
    run_dir: Path = Path("/dev/shm")
    shared_bytes: int = 64 * 2**20
    lock_memory: bool = False
    aeron: bool = False


def _clock_is_synchronised() -> bool:
    return ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) not in (_TIME_ERROR, -1)


@dataclass(frozen=True)
class Machine:
    """What the checks read, so that a test can describe another host."""

    root: Path = Path("/")
    clock_is_synchronised: bool = field(default_factory=_clock_is_synchronised)
    descriptors_max: int = field(default_factory=lambda: resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    locked_bytes_max: int = field(default_factory=lambda: resource.getrlimit(resource.RLIMIT_MEMLOCK)[0])

    def read(self, path: str) -> str:
        try:
            return (self.root / path).read_text(errors="replace").strip()
        except OSError:
            return ""

    def cores(self, path: str) -> set[int]:
        """From a list such as 0-3,8."""
        spans = [part.split("-") for part in self.read(f"{_CPUS}/{path}").split(",") if part[:1].isdecimal()]
        return {core for span in spans for core in range(int(span[0]), int(span[-1]) + 1)}

    def filesystem(self, path: Path) -> str:
        mounts = [line.split() for line in self.read("proc/self/mounts").splitlines()]
        kinds = {Path(mount[1].replace("\\040", " ")): mount[2] for mount in mounts}
        return next((kinds[place] for place in (path, *path.parents) if place in kinds), "unknown")

    def free_bytes(self, path: Path) -> int:
        """Of the nearest folder that this user can see: the venue's may be private, or not yet made."""
        return shutil.disk_usage(next(filter(os.path.exists, (path, *path.parents)))).free


def examine(needs: Needs, machine: Machine) -> list[Finding]:
    checks = (_cores, _isolation, _governor, _huge_pages, _shared_memory, _clock, _limits, _disk, _buffers)
    return [finding for check in checks for finding in check(needs, machine)]


def _listed(cores: Collection[int]) -> str:
    return ",".join(map(str, sorted(cores)))


def _size(size_bytes: int) -> str:
    return f"{size_bytes / GIB:.1f} GiB" if size_bytes >= GIB else f"{size_bytes >> 20} MiB"


def _cores(needs: Needs, machine: Machine) -> Iterator[Finding]:
    online = machine.cores("online") or os.sched_getaffinity(0)
    siblings = {core: machine.cores(f"cpu{core}/topology/thread_siblings_list") for core in needs.pinned}
    if missing := set(needs.pinned) - online:
        yield Finding("cores", "fault", f"core {_listed(missing)} is not online", f"pin to {_listed(online)}")
    elif len(online) <= needs.threads:
        found = f"{len(online)} cores for {needs.threads} trading threads and everything else"
        yield Finding("cores", "warning", found, "put gateways and shards on fewer threads, or add cores")
    elif shared := {core for core, others in siblings.items() if (others - {core}) & set(needs.pinned)}:
        found = f"cores {_listed(shared)} are hyperthreads of each other"
        mend = "pin each thread to a physical core of its own; see lscpu -e"
        yield Finding("cores", "warning", found, mend)
    else:
        yield Finding("cores", "ok", f"{len(online)} cores for {needs.threads} trading threads")


def _isolation(needs: Needs, machine: Machine) -> Iterator[Finding]:
    if not needs.pinned:
        mend = "give each of the [[threads]] a core, and isolate those cores"
        yield Finding("isolation", "warning", "no thread is pinned", mend)
    elif exposed := set(needs.pinned) - (machine.cores("isolated") & machine.cores("nohz_full")):
        cores = _listed(needs.pinned)
        mend = f"boot the kernel with isolcpus={cores} nohz_full={cores} rcu_nocbs={cores}"
        yield Finding("isolation", "warning", f"other work and ticks reach core {_listed(exposed)}", mend)
    else:
        yield Finding("isolation", "ok", f"core {_listed(needs.pinned)} is isolated")


def _governor(needs: Needs, machine: Machine) -> Iterator[Finding]:
    cores = needs.pinned or machine.cores("online")
    governors = {machine.read(f"{_CPUS}/cpu{core}/cpufreq/scaling_governor") for core in cores} - {""}
    if slow := governors - {"performance"}:
        mend = "cpupower frequency-set --governor performance"
        yield Finding("governor", "warning", f"cores slow down under {', '.join(sorted(slow))}", mend)
    else:
        found = "performance" if governors else "this kernel does not scale the cores"
        yield Finding("governor", "ok", found)


def _huge_pages(needs: Needs, machine: Machine) -> Iterator[Finding]:
    """numpy asks for transparent ones for its large arrays, which hold the books."""
    path = "sys/kernel/mm/transparent_hugepage/enabled"
    mode = machine.read(path).partition("[")[2].partition("]")[0]
    if mode in ("always", "madvise"):
        yield Finding("huge pages", "ok", f"transparent huge pages: {mode}")
    else:
        yield Finding("huge pages", "warning", "the books get no huge pages", f"echo madvise > /{path}")


def _shared_memory(needs: Needs, machine: Machine) -> Iterator[Finding]:
    kind, free = machine.filesystem(needs.run_dir), machine.free_bytes(needs.run_dir)
    if free < needs.shared_bytes:
        found = f"{needs.run_dir} has {_size(free)} free, and needs about {_size(needs.shared_bytes)}"
        yield Finding("shared memory", "fault", found, "mount -o remount,size=1G its file system")
    elif kind not in _MEMORY_FILESYSTEMS:
        mend = "put venue.run_dir under /dev/shm or /run"
        yield Finding("shared memory", "warning", f"{needs.run_dir} is on {kind}, not in memory", mend)
    else:
        yield Finding("shared memory", "ok", f"{needs.run_dir} is on {kind} with {_size(free)} free")


def _clock(needs: Needs, machine: Machine) -> Iterator[Finding]:
    if machine.clock_is_synchronised:
        yield Finding("clock sync", "ok", "the kernel's clock is synchronised")
    else:
        mend = "run chrony or ptp4l before the venue starts; see chronyc tracking"
        yield Finding("clock sync", "warning", "nothing synchronises the clock that stamps each trade", mend)
    path = "sys/devices/system/clocksource/clocksource0/current_clocksource"
    if (source := machine.read(path)) in _QUICK_CLOCKS:
        yield Finding("clock source", "ok", source)
    else:
        found = f"each reading of {source or 'the clock'} may cost a system call"
        yield Finding("clock source", "warning", found, f"echo tsc > /{path}")


def _limits(needs: Needs, machine: Machine) -> Iterator[Finding]:
    if 0 <= machine.descriptors_max < DESCRIPTORS_ADVISED:
        mend = f"set LimitNOFILE={DESCRIPTORS_ADVISED} in the unit, or raise ulimit -Hn"
        yield Finding(
            "open files", "warning", f"at most {machine.descriptors_max}, so logins may be refused", mend
        )
    else:
        yield Finding("open files", "ok", f"at least {DESCRIPTORS_ADVISED}")
    if needs.lock_memory and machine.locked_bytes_max != resource.RLIM_INFINITY:
        mend = "set LimitMEMLOCK=infinity, as the shipped units do, or ulimit -l unlimited"
        found = f"this shell may lock {_size(machine.locked_bytes_max)}"
        yield Finding("locked memory", "warning", found, mend)
    elif not needs.lock_memory and len(machine.read("proc/swaps").splitlines()) > 1:
        mend = "set venue.lock_memory = true, or swapoff -a"
        yield Finding("locked memory", "warning", "the books can be swapped out", mend)
    else:
        yield Finding("locked memory", "ok", "the books cannot be swapped out")


def _buffers(needs: Needs, machine: Machine) -> Iterator[Finding]:
    for key in ("rmem_max", "wmem_max") if needs.aeron else ():
        size = machine.read(f"proc/sys/net/core/{key}")
        if size.isdecimal() and int(size) < SOCKET_BYTES_ADVISED:
            mend = f"sysctl -w net.core.{key}={SOCKET_BYTES_ADVISED}"
            yield Finding("UDP buffers", "warning", f"{key} is {size}, so Aeron's bursts are dropped", mend)
        elif size:
            yield Finding("UDP buffers", "ok", f"{key} is {size}")


def _disk(needs: Needs, machine: Machine) -> Iterator[Finding]:
    path = needs.data_dir.resolve()
    kind, free = machine.filesystem(path), machine.free_bytes(path)
    found = f"{path} is on {kind} with {_size(free)} free"
    if free < DISK_FREE_BYTES_MIN:
        yield Finding("disk", "fault", found, "free some space, or move venue.data_dir")
    elif kind.partition(".")[0] in (*_MEMORY_FILESYSTEMS, *_NETWORK_FILESYSTEMS):
        yield Finding("disk", "warning", found, "put venue.data_dir on a local disk, such as ext4 or xfs")
    elif free < DISK_FREE_BYTES_ADVISED:
        mend = f"keep {_size(DISK_FREE_BYTES_ADVISED)} free for a busy day's logs"
        yield Finding("disk", "warning", found, mend)
    else:
        yield Finding("disk", "ok", found)
