"""Threads, vector levels, interruption, and being a good guest in another program."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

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
import _thread, signal, threading, numpy as np, windfast as wf
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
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


def test_nothing_heavy_is_imported_and_nothing_is_printed():
    done = python("""
import sys, windfast as wf
fit = wf.fit([0, 1, 2, 4.5, None])
repr(fit), fit.to_dict(), wf.compare(range(1, 30))
sys.exit(str(sys.modules.keys() & {"pandas", "scipy", "matplotlib", "xarray"} or "") or 0)
""")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("hidden", "call", "extra"),
    [
        ("pandas", "wf.fit([1, 2]).to_frame()", "pandas"),
        ("xarray", "wf.fit([1, 2]).to_dataset()", "xarray"),
        ("pyarrow", "wf.read('a.csv')", "files"),
        ("matplotlib", "wf.plot.probability([1, 2, 3])", "plot"),
        ("pyarrow", "from windfast._cli.main import main; main(['fit', 'a'])", "cli"),
    ],
)
def test_a_missing_extra_is_named(hidden, call, extra):
    done = python(
        f"import sys; sys.modules[{hidden!r}] = None; import windfast as wf; {call}"
    )
    assert f"windfast[{extra}]" in done.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_can_use_threads():
    done = python("""
import os, signal, numpy as np, windfast as wf
speed = np.random.default_rng(0).weibull(2, 3_000_000)
k = wf.fit(speed, n_threads=2).k
if os.fork() == 0:
    signal.alarm(60)
    os._exit(wf.fit(speed, n_threads=2).k != k)
print(os.wait()[1])
""")
    assert done.stdout.strip() == "0"


def test_many_threads_at_once(wind):
    def work(name):
        return pickle.dumps(wf.fit(wind, name, n_threads=2))

    names = ["weibull", "inverse_weibull", "rayleigh", "max_entropy"]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, names * 6)) == list(map(work, names)) * 6


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="there is no affinity")
def test_affinity_limits_the_threads():
    code = "import os, windfast; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
    shown = python(
        f"{code} windfast.show_config()", OMP_NUM_THREADS="", WINDFAST_NUM_THREADS=""
    )
    assert shown.stdout.split()[-2:] == ["n_threads", "1"]


def test_the_types_ship():
    assert {"py.typed", "_core.pyi"} <= set(os.listdir(wf.__path__[0]))
