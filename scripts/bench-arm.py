#!/usr/bin/env python3
"""Counts the instructions of a scan on an emulated Cortex-A8, and fails if a scan calls a library routine to divide or
to work in 128 bits. Run scripts/build-deb.sh first.

qemu logs each stretch of code that it runs. Two simulations of different lengths differ only by their scans."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target/arm/armv7-unknown-linux-gnueabihf/board/tautline"
QEMU = ["qemu-arm", "-cpu", "cortex-a8", "-L", "/usr/arm-linux-gnueabihf"]
SLOW_ROUTINE = re.compile(rb"__aeabi_u?[il]div|__u?(div|mod|divmod)[sdt]i[34]|__mulo?ti[34]|div_rem")
SCAN_PATH = re.compile(rb"tautline_(drive|fbd|bio|node)")


def trace(arguments: list[str]) -> tuple[int, Counter[tuple[bytes, bytes]]]:
    """The instructions of one run, and how often each function of the scan's crates called each slow routine."""
    logged = [*QEMU, "-d", "in_asm,exec,nochain", BINARY, *arguments]
    run = subprocess.Popen(logged, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, bufsize=1 << 20)
    # For each stretch: its instructions, its function, and whether that is slow. A stretch is listed, and then run.
    stretches: dict[bytes, tuple[int, bytes, bool]] = {}
    total, listed, caller = 0, 0, b""
    calls: Counter[tuple[bytes, bytes]] = Counter()
    for line in run.stderr or []:
        stretch = stretches.get(line)
        if stretch is None:
            if not line.startswith(b"Trace"):
                listed = 0 if line.startswith(b"IN:") else listed + line.startswith(b"0x")
                continue
            function = line.split(b"]")[1].strip()
            stretch = stretches[line] = (listed, function, bool(SLOW_ROUTINE.search(function)))
        total += stretch[0]
        if stretch[2] and SCAN_PATH.search(caller):
            calls[caller, stretch[1]] += 1
        caller = stretch[1]
    if run.wait() != 0 or total == 0:
        sys.exit(f"tautline {' '.join(arguments)} did not run, or qemu listed no instruction")
    return total, calls


def measure(title: str, scans: int, period_ms: int, arguments: list[str]) -> bool:
    """Prints the instructions in each period, and gives whether no scan called a slow routine."""
    (short, early), (long, late) = (
        trace(["sim", *arguments, "--for", f"{count * period_ms}ms", "--every", "10s"]) for count in (scans, 2 * scans)
    )
    print(f"{title}: {(long - short) // scans} ARM instructions in {period_ms} ms")
    slow = late - early
    for (caller, routine), count in slow.items():
        print(f"  {caller.decode()} called {routine.decode()} {count} times")
    return not slow


def without_its_plant(template: Path, folder: Path) -> str:
    project = Path(shutil.copytree(template, folder / template.name))
    manifest = project / "project.toml"
    text = re.sub(r"\[plant\]\n.*?\n\n", "", manifest.read_text(), flags=re.S)
    manifest.write_text(re.sub(r"(?m)^pages = .*\n", "", text))
    return str(project)


with tempfile.TemporaryDirectory() as scratch:
    tinplate = without_its_plant(ROOT / "configs/tinplate-line", Path(scratch))
    running = ["--set", "bench.start=1", "--set", "bench.speed_ref=100", "--trace", "m1.speed"]
    passed = [
        measure("Sixteen loops", 200, 1, [str(ROOT / "benches/loops.fbd"), "--period", "1ms", "--trace", "sp"]),
        measure("drive-bench, with its plant", 200, 1, [str(ROOT / "configs/drive-bench"), *running]),
        measure("tinplate-line, without its plant", 30, 10, [tinplate, "--set", "line.start=1", "--trace", "line.speed"]),
    ]
sys.exit(not all(passed))
