"""Runs a command under a unit's limits on system calls, address families and executable memory.

    python sandbox.py UNIT COMMAND...

Where the unit would answer with an error, this kills, so that no forbidden call goes unnoticed.
"""

import ctypes
import os
import socket
import subprocess
import sys
from pathlib import Path

UNITS = Path(__file__).parents[2] / "systemd"
ALLOW, KILL_PROCESS = ctypes.c_uint32(0x7FFF0000), ctypes.c_uint32(0x80000000)
EQUALS = 4
PR_SET_MDWE = 65


class Comparison(ctypes.Structure):
    _fields_ = (("argument", ctypes.c_uint), ("op", ctypes.c_int), ("values", ctypes.c_uint64 * 2))


def settings(unit, key):
    lines = (
        (UNITS / unit).read_text() + (UNITS / "vorvel-.service.d/10-common.conf").read_text()
    ).splitlines()
    return [line.partition("=")[2] for line in lines if line.startswith(f"{key}=")]


def allowed_calls(unit):
    listing = subprocess.run(["systemd-analyze", "syscall-filter"], capture_output=True, text=True).stdout
    groups = {}
    for line in listing.splitlines():
        if line.startswith("@"):
            members = groups[line.strip()] = []
        elif line.startswith(" ") and "#" not in line:
            members.append(line.strip())

    def expanded(names):
        return {call for name in names for call in (expanded(groups[name]) if name in groups else [name])}

    calls = set()
    for value in settings(unit, "SystemCallFilter"):
        named = expanded(value.removeprefix("~").split())
        calls = calls - named if value.startswith("~") else calls | named
    return calls


def confine(unit):
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(seccomp.seccomp_init(KILL_PROCESS))
    as_root = {"fchown"} if os.geteuid() == 0 else set()  # SQLite calls it for root alone, which no unit is
    for name in allowed_calls(unit) - {"socket"} | as_root:
        seccomp.seccomp_rule_add_array(
            context, ALLOW, seccomp.seccomp_syscall_resolve_name(name.encode()), 0, None
        )
    for family in " ".join(settings(unit, "RestrictAddressFamilies")).split():
        only = ctypes.byref(Comparison(0, EQUALS, (getattr(socket, family), 0)))
        seccomp.seccomp_rule_add_array(
            context, ALLOW, seccomp.seccomp_syscall_resolve_name(b"socket"), 1, only
        )
    ctypes.CDLL(None).prctl(PR_SET_MDWE, 1, 0, 0, 0)  # kernels before 6.3 lack it
    if error := seccomp.seccomp_load(context):
        raise OSError(-error, os.strerror(-error))


if __name__ == "__main__":
    confine(sys.argv[1])
    os.execv(sys.argv[2], sys.argv[2:])
