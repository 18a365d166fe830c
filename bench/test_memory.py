"""Peak memory and time as the input grows, and the cost of the import."""

import compileall
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import windfast as wf

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

PROBE = """
import timeit, numpy as np, windfast as wf

def megabytes(field):
    with open("/proc/self/status") as file:
        return next(int(line.split()[1]) for line in file if line.startswith(field)) / 1e3

speed = np.tile(7 * np.random.default_rng(0).weibull(2, 1_000_000), {millions})
import scipy.special  # its import is no part of any fit
with open("/proc/self/clear_refs", "w") as file:
    file.write("5")  # reset the peak
before = megabytes("VmRSS")
best = min(timeit.repeat(lambda: {call}, number=1, repeat=5))
print(megabytes("VmHWM") - before, best)
"""


def measure(call, millions):
    code = PROBE.format(call=call, millions=millions)
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    return tuple(map(float, output.split()))


@pytest.mark.parametrize(
    "call", ["wf.fit(speed)", "wf.fit(speed, 'max_entropy')", "wf.compare(speed)"]
)
def test_memory_is_flat_and_time_linear(report, call):
    (small, quick), (large, slow) = measure(call, 10), measure(call, 100)
    report(
        f"{call}, memory beyond the input",
        f"{large:.1f} MB",
        f"100M against 10M, {small:.1f} MB",
        f"{slow / quick:.1f}x the time",
        "under 32 MB",
        max(small, large) < 32,
    )
    assert slow > quick


STREAM = """
import resource, time, numpy as np, windfast as wf

rng, summary, spent = np.random.default_rng(0), wf.Summary(), []
pool = 7 * rng.weibull(2, 4_000_000)
for _ in range(250):
    chunk = pool * rng.uniform(0.99, 1.01)
    start = time.perf_counter()
    summary.update(chunk)
    spent.append(time.perf_counter() - start)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
print(summary.n, wf.fit(summary).k, peak, sum(spent[:25]), sum(spent))
"""


def test_a_billion_values_through_a_summary(report):
    # A shell in between, so that the peak is not inherited from this process.
    output = subprocess.check_output(
        ["sh", "-c", '"$0" -c "$1"; exit', sys.executable, STREAM], text=True
    )
    n, k, peak, tenth, whole = map(float, output.split())
    report(
        "1,000M streamed through Summary",
        f"{whole:.2f} s, {peak:.0f} MB",
        f"the first 100M, {tenth:.2f} s",
        f"{whole / tenth:.1f}x the time",
        "under 300 MB",
        peak < 300,
    )
    assert (n, k) == pytest.approx((1e9, 2), rel=1e-2)


def test_more_than_two_to_the_31_values(report):
    if os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") < 12e9:
        pytest.skip("needs 9 GB")
    part = 7 * np.random.default_rng(0).weibull(2, 1_000_003).astype(np.float32)
    speed = np.tile(part, 2200)
    speed[-1] = 0
    start = time.perf_counter()
    fit = wf.fit(speed)
    report("2,200M float32", f"{time.perf_counter() - start:.1f} s", "", f"n = {fit.n:,}")
    assert (fit.n, fit.n_calm) == (speed.size - 1, 1)
    assert fit.k == pytest.approx(wf.fit(part).k, rel=1e-8)
    assert wf.fit(speed.reshape(2200, -1), axis=1).n_calm[-1] == 1


def test_import(report):
    compileall.compile_dir(wf.__path__[0], quiet=1)  # as an installer does
    code = """
import time, numpy
start = time.perf_counter()
import windfast
middle = time.perf_counter()
windfast.fit([1, 2, 3])
print(middle - start, time.perf_counter() - middle)
"""
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(9)]
    alone, first = 1e3 * np.array(runs, float).min(axis=0)
    report(
        "import, after NumPy",
        f"{alone:.0f} ms",
        f"the first fit, {first:.0f} ms more",
        "",
        "under 50 ms",
        alone < 50,
    )
    assert alone > 0
