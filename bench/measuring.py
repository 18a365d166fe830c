"""Timing and printing, for every benchmark."""

import platform
import subprocess
import sys
import time
from importlib.metadata import version

from cpuinfo import get_cpu_info

from windfast import _core
from windfast._base.threads import thread_count


def seconds(call, repeats=1):
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


#: A small process in between, so that the peak is not inherited from the benchmarks' own.
_MEASURED = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
taken = time.perf_counter() - start
print(taken, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""


def peak_of_process(command):
    """Run a command on Linux. Return its seconds, and the most bytes that it held."""
    output = subprocess.check_output([sys.executable, "-c", _MEASURED, *command])
    return tuple(map(float, output.split()))


def duration(t):
    size, unit = (1, "s") if t >= 1 else (1e-3, "ms") if t >= 1e-3 else (1e-6, "us")
    return f"{t / size:,.{0 if t / size >= 99.5 else 1 if t / size >= 9.95 else 2}f} {unit}"


def aligned(rows):
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def machine(*packages):
    cpu = get_cpu_info().get("brand_raw", platform.machine())
    versions = ", ".join(
        f"{x} {version(x)}" for x in ("windfast", "numpy", "scipy", *packages)
    )
    return (
        f"{cpu}, {_core.current_level()}, {thread_count()} threads\n"
        f"Python {platform.python_version()}, {versions}"
    )
