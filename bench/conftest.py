"""Time windfast and its rivals turn by turn, and print the ratios beside their targets.

Every benchmark runs to its end. The run then fails if any target was missed.
"""

import math
import os
import time
from pathlib import Path

import numpy as np
import pytest
from measuring import aligned, duration, machine, seconds

from windfast import _core

ROWS = []


@pytest.fixture(scope="session")
def draw():
    return lambda *shape: 7 * np.random.default_rng(0).weibull(2, shape)


@pytest.fixture(scope="session")
def speed(draw):
    return draw(10_000_000)


@pytest.fixture(scope="session")
def folder():
    if "WINDFAST_TEST_DATA" not in os.environ:
        pytest.skip("WINDFAST_TEST_DATA names no folder of real records")
    return Path(os.environ["WINDFAST_TEST_DATA"])


@pytest.fixture(params=[x for x in _core.LEVELS if x != "portable"] or ["portable"])
def level(request):
    """Run at each vector level that this CPU has."""
    before = _core.current_level()
    _core.use_level(request.param)
    yield request.param
    _core.use_level(before)


@pytest.fixture
def report():
    """Add a row: the work, our figure, what it is set against, the outcome, the target."""

    def add(work, ours, against, outcome, target="", met=True):
        ROWS.append((work, ours, against, outcome, target + ("" if met else "  MISSED")))

    return add


@pytest.fixture
def race(benchmark, report):
    """Benchmark a call, with a turn for each rival before each round.

    `beat` and `within` map a rival's name to its call and the target ratio, or None.
    The best time of each side counts. A rival slower than two seconds runs once. A third
    item says how many times the rival's share of the work goes into the whole.
    """

    def run(work, ours, *, beat=None, within=None, rounds=15, repeats=1):
        rivals = (beat or {}) | (within or {})
        best = {}

        def rivals_turn():
            for name, (call, _, *times) in rivals.items():
                if best.get(name, 0) < 2:
                    taken = seconds(call, repeats) * math.prod(times)
                    best[name] = min(best.get(name, np.inf), taken)
            time.sleep(0.3)  # BLAS threads spin for a while after their work

        result = benchmark.pedantic(
            lambda: [ours() for _ in range(repeats)][-1], setup=rivals_turn, rounds=rounds
        )
        benchmark.extra_info.update(best, repeats=repeats)
        own = benchmark.stats["min"] / repeats
        for name, (_, target, *_) in rivals.items():
            if name in (beat or {}):
                ratio, words, goal = best[name] / own, "as fast", "at least"
                met = target is None or ratio >= target
            else:
                ratio, words, goal = own / best[name], "its time", "at most"
                met = target is None or ratio <= target
            outcome = f"{ratio:,.{0 if ratio > 99 else 1 if ratio > 9 else 2}f}x {words}"
            goal = "" if target is None else f"{goal} {target:,}x"
            report(
                work, duration(own), f"{name}, {duration(best[name])}", outcome, goal, met
            )
        return result

    return run


def pytest_sessionfinish(session):
    if not session.exitstatus and any(row[-1].endswith("MISSED") for row in ROWS):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("windfast against its targets")
    terminalreporter.line(
        aligned([("work", "windfast", "against", "outcome", "target"), *ROWS])
    )
    terminalreporter.line(f"\n{machine()}")
