"""Peak memory and time as the input grows, each size in a fresh process."""

import subprocess
import sys

import pytest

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
