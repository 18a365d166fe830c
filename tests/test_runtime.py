"""Threads, vector levels and interruption."""

import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

import windfast as wf
from windfast import _core


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )


@pytest.mark.parametrize("k", [2, 30])
def test_same_bits_for_any_thread_count(level, rng, k):
    speed = 7 * rng.weibull(k, 2_500_000)
    speed[::1001] = 0
    assert len({pickle.dumps(wf.fit(speed, n_threads=n)) for n in (1, 2, 3, 7)}) == 1


@pytest.mark.parametrize("name", _core.LEVELS)
def test_the_environment_forces_a_level(name):
    shown = python("import windfast; windfast.show_config()", WINDFAST_SIMD=name)
    assert ["simd", name] in [line.split() for line in shown.stdout.splitlines()]


def test_a_level_that_cannot_run_is_refused():
    assert "choose from" in python("import windfast", WINDFAST_SIMD="mmx").stderr


@pytest.mark.parametrize(
    ("own", "shared", "count"), [("3", "5", 3), ("", "5", 5), ("", "4,2", 4)]
)
def test_thread_count_from_the_environment(monkeypatch, own, shared, count):
    monkeypatch.setenv("WINDFAST_NUM_THREADS", own)
    monkeypatch.setenv("OMP_NUM_THREADS", shared)
    assert wf.show_config()["n_threads"] == count


@pytest.mark.parametrize("n_threads", [1, 2])
def test_ctrl_c_stops_a_long_fit(n_threads):
    # Minutes of work in no memory: the same row, a million times over.
    stopped = python(f"""
import _thread, threading, numpy as np, windfast as wf
speed = np.broadcast_to(np.linspace(1, 9, 100_000), (1_000_000, 100_000))[::7]
threading.Timer(1, _thread.interrupt_main).start()
try:
    wf.fit(speed.T, n_threads={n_threads})
except KeyboardInterrupt:
    print("stopped")
""")
    assert (stopped.stdout.strip(), stopped.returncode) == ("stopped", 0)


def test_no_thread_outlives_a_fit(rng):
    before = threading.active_count()
    wf.fit(rng.weibull(2, 2_000_000), n_threads=4)
    assert threading.active_count() == before


def test_subnormal_numbers_survive_the_import():
    assert sys.float_info.min / 2 > 0
    assert np.float64(sys.float_info.min) / 2 > 0
