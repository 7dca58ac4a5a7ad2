"""The extensions run on any x86-64 processor, and their source compiles for aarch64."""

import platform
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from codegen.build import COMPILE_ARGS, ROOT, sources

CROSS_COMPILER = "aarch64-linux-gnu-gcc"
CHOSEN_AT_RUN_TIME = re.compile(r"vv_crc32c_sse42|vv_crc32c_interleaved|vv_crc_shift")
HARMLESS = {
    "endbr64",  # an older processor does nothing
    "tzcnt",  # and reads this as bsf, which differs only for a zero, where C gives it no meaning
    "xgetbv",  # the compiler's own look at the processor, after cpuid has allowed it
}

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(platform.machine() != "x86_64", reason="these look from an x86-64 host"),
]
needs_cross_compiler = pytest.mark.skipif(
    not shutil.which(CROSS_COMPILER), reason=f"{CROSS_COMPILER} is not installed"
)


def past_the_baseline(binaries, folder):
    """The assembler knows each instruction's set, so it is given them back and allowed only the oldest."""
    command = ["objdump", "--disassemble", "--no-show-raw-insn", "--no-addresses", *binaries]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = {}
    for function, body in re.findall(r"^<(.+)>:\n((?:\t.*\n)+)", listing, re.M):
        if not CHOSEN_AT_RUN_TIME.match(function):
            found |= dict.fromkeys(re.findall(r"^\t([^<#\n]+)", body, re.M), function)
    lines = [line for line in found if line.split()[0] not in HARMLESS]
    assert lines
    command = ["as", "--64", "-march=generic64", "-o", folder / "discarded.o"]
    said = subprocess.run(command, input="\n".join([*lines, ""]), capture_output=True, text=True).stderr
    refused = [lines[int(number) - 1] for number in re.findall(r":(\d+): Error: .*support", said)]
    return sorted({(found[line], line.split()[0]) for line in refused})


def cross_compile(source, folder, *options):
    """With this host's Python headers, since both have 64-bit longs and pointers."""
    debians = folder / "aarch64-linux-gnu"  # where its pyconfig.h looks for the real one
    if not debians.is_symlink():
        debians.symlink_to("/usr/include/x86_64-linux-gnu")
    includes = [f"-I{path}" for path in (sysconfig.get_path("include"), ROOT / "cython_src", folder)]
    strict = ["-O0", "-Werror=implicit-function-declaration", "-Werror=type-limits"]  # as `a_char < 0` is
    command = [CROSS_COMPILER, *COMPILE_ARGS, *strict, *includes, *options, "-o", folder / "discarded.o"]
    done = subprocess.run([*command, "-x", "c", source], capture_output=True, text=True)
    return done.stderr if done.returncode else ""


def test_only_what_is_chosen_at_run_time_needs_more_than_baseline_x86_64(tmp_path):
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    assert past_the_baseline([ROOT / (name.replace(".", "/") + suffix) for name in sources()], tmp_path) == []


def test_later_instructions_would_be_noticed(tmp_path):
    later = ["popcnt %rax,%rbx", "pshufb %xmm0,%xmm1", "shlx %rax,%rbx,%rcx", "vpxor %ymm0,%ymm1,%ymm2"]
    text = "\n".join(["probe:", "add %rax,%rbx", *later, ""])
    subprocess.run(["as", "-o", tmp_path / "probe.o"], input=text, text=True, check=True)
    assert past_the_baseline([tmp_path / "probe.o"], tmp_path) == [("probe", one.split()[0]) for one in later]


@needs_cross_compiler
@pytest.mark.parametrize("source", sources().values(), ids=lambda source: Path(source).stem)
def test_each_extension_compiles_for_aarch64(source, tmp_path):
    generated = (ROOT / "build" / "c" / source).with_suffix(".c")
    if not generated.exists():
        pytest.skip("`make setup` has not left its C in build/c")
    has_assembly = re.search(r"\b(__)?asm(__)?\b[\w ]*\(", generated.read_text())
    assert cross_compile(generated, tmp_path, "-c" if has_assembly else "-fsyntax-only") == ""


@needs_cross_compiler
def test_the_headers_assembly_is_aarch64s_own(tmp_path):
    headers = sorted(ROOT.glob("cython_src/**/*.h"))
    assert {cross_compile(one, tmp_path, "-c", "-fkeep-inline-functions") for one in headers} == {""}


@needs_cross_compiler
@pytest.mark.parametrize("body", ["__builtin_ia32_pause();", '__asm__("pause");', "return letter < 0;"])
def test_what_suits_only_x86_would_be_noticed(tmp_path, body):
    (tmp_path / "probe.c").write_text(f"int probe(char letter) {{ {body} return 0; }}")
    assert "rror" in cross_compile(tmp_path / "probe.c", tmp_path, "-c")
