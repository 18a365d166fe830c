"""What a job on a long record costs: its plan, its tasks, its reads and its memory."""

import re
import signal
import sys
import threading
import time
import tracemalloc
from collections import Counter

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker
from oracles import close

import windfast as wf
from windfast._inputs.streaming import plan, tasks
from windfast._inputs.streaming.plan import Plan, Strategy
from windfast._inputs.streaming.workers import Advance, listening

pytestmark = pytest.mark.extras


def recorded(pool, n_chunks, steps, on_read=None):
    """Return a lazy record of rows of a pool, and how often each chunk has been read."""
    reads = Counter()

    def read(block_id):
        reads[block_id[0]] += 1
        if on_read:
            on_read(block_id[0])
        return pool[block_id[0] * 7 % (len(pool) - steps) :][:steps].copy()

    chunks = ((steps,) * n_chunks, *((size,) for size in pool.shape[1:]))
    return da.map_blocks(read, chunks=chunks, meta=pool[:0]), reads


def planned(call):
    events = []
    with listening(events.append):
        call()
    return next(event for event in events if isinstance(event, Plan))


@pytest.mark.parametrize(
    ("shape", "chunks", "strategy"),
    [
        ((8760, 100, 100), (744, 50, 50), Strategy.HELD),
        ((87_600, 100, 150), (124, 100, 150), Strategy.STREAMED),
        ((8760, 721, 1440), (1, 721, 1440), Strategy.BANDED),
    ],
)
@pytest.mark.filterwarnings("ignore:the sums of all the cells")
def test_each_strategy_is_chosen_where_the_manual_says(shape, chunks, strategy):
    u = da.ones(shape, chunks=chunks, dtype="f4")
    with dask.config.set({"windfast.memory": 8}):
        assert planned(lambda: wf.fit_sectors(wf.Components(u, u))).strategy is strategy


JOBS = {
    "a fit": lambda x, y: wf.fit(x).k,
    "a rose": lambda x, y: wf.fit_sectors(wf.Components(x, y)).fit.k,
    "a second pass": lambda x, y: wf.fit(x, method="wasp").k,
    "intervals": lambda x, y: wf.confidence_interval(wf.fit(x), x)["k"][0],
    "a shear": lambda x, y: wf.shear_exponent({10: x, 100: y}, axis=0),
}


@pytest.mark.usefixtures("streamed")
@pytest.mark.parametrize("name", JOBS)
def test_the_tasks_do_not_follow_the_hours(name):
    def count_tasks(hours):
        record = da.ones((hours, 40, 40), chunks=(24, 20, 20))
        return len(JOBS[name](record, 2 * record).dask)

    assert count_tasks(2400) == count_tasks(240_000) < 400


@pytest.mark.usefixtures("streamed")
@pytest.mark.parametrize(
    ("name", "n_reads"),
    [("a fit", 1), ("a rose", 1), ("a second pass", 2), ("intervals", 3), ("a shear", 1)],
)
def test_the_reads_and_the_bytes_do_not_follow_the_hours(name, n_reads, rng):
    if name == "a rose":
        pools = rng.normal(2, 4, (2, 4000, 400))
    else:
        pools = 7 * rng.weibull(2, (2, 4000, 400))

    def measure(n_chunks):
        (first, reads), (second, _) = (recorded(pool, n_chunks, 3000) for pool in pools)
        tracemalloc.start()
        try:
            JOBS[name](first, second).compute(scheduler="sync")
            return set(reads.values()), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    (short_reads, short), (long_reads, long) = measure(4), measure(40)
    assert short_reads == long_reads == {n_reads}
    assert long < 1.25 * short


@pytest.mark.usefixtures("streamed")
@pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")
@pytest.mark.parametrize(("method", "n_reads"), [("mle", 1), ("wasp", 2)])
def test_thin_sectors_cost_no_further_read(level, method, n_reads, rng):
    """A steady flow leaves a handful of speeds in the sectors that face away from it."""
    u, v = rng.normal(0, 2, (2, 3000, 64))
    u += np.linspace(3, 7, 64)
    right = wf.fit_sectors(wf.Components(u, v), method=method).fit
    assert ((right.n >= 2) & (right.n < 5)).sum() > 10
    reads = Counter()

    def read(chunk, block_id=None):
        reads[block_id] += 1
        return chunk

    lazy = da.from_array(u, (124, -1)).map_blocks(read, meta=u[:0])
    found = wf.fit_sectors(wf.Components(lazy, v), method=method).fit.compute()
    assert set(reads.values()) == {n_reads}
    assert found.status.tolist() == right.status.tolist()
    for field in ("k", "c", "loglik", "observed_std"):
        assert getattr(found, field) == close(getattr(right, field), 1e-8)


@pytest.mark.usefixtures("streamed")
@pytest.mark.parametrize("method", ["mle", "wasp"])
def test_a_budget_is_kept_with_the_same_maps(method, monkeypatch, rng):
    monkeypatch.setattr(plan, "_LIBRARIES", 6e6)  # the scratch of two threads
    monkeypatch.setattr(plan, "_RUN_VALUES", 1)
    pools = rng.normal(2, 4, (2, 200, 30, 100)).astype("f4")
    (u, reads), (v, _) = (recorded(pool, 30, 24) for pool in pools)
    right = wf.fit_sectors(wf.Components(u, v), method=method).fit.k.compute()
    with (
        dask.config.set({"windfast.memory": "20MB"}),
        pytest.warns(wf.WindfastWarning, match="each chunk is read") as told,
    ):
        lazy = wf.fit_sectors(wf.Components(u, v), method=method).fit.k
    reads.clear()
    tracemalloc.start()
    try:
        found = lazy.compute(num_workers=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20e6
    assert found == close(right, 1e-9)
    n_reads = int(re.search(r"at least (\d+) times", str(told[0].message))[1])
    assert 2 < n_reads <= max(reads.values()) <= 2 * n_reads


def test_a_budget_that_cannot_be_kept_names_the_least():
    speed = da.ones((87_600, 721, 1440), chunks=(24, -1, -1), dtype="f4")
    with dask.config.set({"windfast.memory": 0.4}), pytest.raises(ValueError) as refusal:  # noqa: PT011
        wf.fit(speed)
    least = float(re.search(r"would do is ([\d.]+) GB", str(refusal.value))[1])
    with dask.config.set({"windfast.memory": least}), pytest.warns(wf.WindfastWarning):
        assert planned(lambda: wf.fit(speed)).task_bytes <= least * 1e9


@pytest.mark.usefixtures("streamed")
def test_a_step_that_every_chunk_needs_is_made_once(rng):
    record, reads = recorded(7 * rng.weibull(2, (300, 6)), 40, 50)
    scaled = record / record.mean(axis=0)
    right = wf.fit(scaled.compute()).k
    reads.clear()
    assert wf.fit(scaled).k.compute() == close(right, 1e-10)
    assert max(reads.values()) <= 2


@pytest.mark.usefixtures("streamed")
@pytest.mark.filterwarnings("ignore:.*sectors have fewer than 30")
def test_short_chunks_keep_the_step_of_a_vane(rng):
    """No chunk has enough directions of one group to show that they are rounded."""
    speed, vane = 7 * rng.weibull(2, (6400, 20)), 10.0 * rng.integers(0, 36, (6400, 20))
    vane[:, 3] = rng.uniform(0, 360, 6400)
    keywords = {"sectors": 16, "by": np.arange(6400) % 24}
    lazy = (da.from_array(x, (64, -1)) for x in (speed, vane))
    found = wf.fit_sectors(*lazy, **keywords).compute()
    assert found.share == close(wf.fit_sectors(speed, vane, **keywords).share, 1e-12)


@pytest.mark.usefixtures("streamed")
@pytest.mark.parametrize("method", ["mle", "wasp"])
def test_progress_adds_up_to_the_whole(method, rng):
    pool = 7 * rng.weibull(np.append(np.full(9, 2), 30), (300, 10))  # one needs a pass more
    events = []
    with listening(events.append):
        wf.fit(recorded(pool, 20, 50)[0], method=method).compute()
    steps = [event for event in events if isinstance(event, Advance)]
    total = steps[0].planned + sum(step.added for step in steps)
    assert sum(step.done for step in steps) == close(total, 1e-9)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal to one thread")
@pytest.mark.usefixtures("streamed")
def test_ctrl_c_stops_the_reading(monkeypatch, rng):
    monkeypatch.setattr(plan, "_RUN_VALUES", 1)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Polars' own ends no wait

    def on_read(number):
        time.sleep(0.005)
        if number == 10:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    record, reads = recorded(7 * rng.weibull(2, (300, 6)), 3000, 50, on_read)
    lazy = wf.fit(record).k
    with dask.config.set(scheduler="threads"), pytest.raises(KeyboardInterrupt):
        lazy.compute()
    time.sleep(0.5)
    before = len(reads)
    time.sleep(0.2)
    assert before == len(reads) < 1000


@pytest.mark.usefixtures("streamed")
def test_a_worker_that_joins_later_gets_work(monkeypatch, rng, tmp_path):
    monkeypatch.setattr(plan, "_RUN_VALUES", 1)
    monkeypatch.setattr(tasks, "_SPAN_STEPS", 1)
    pool = 7 * rng.weibull(2, (300, 6))
    right = wf.fit(recorded(pool, 200, 50)[0].compute(), method="wasp").k

    def on_read(_):
        (tmp_path / f"worker-{get_worker().name}").touch()
        while not (tmp_path / "joined").exists():
            time.sleep(0.01)

    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
        ) as cluster,
        Client(cluster) as client,
    ):
        future = client.compute(
            wf.fit(recorded(pool, 200, 50, on_read)[0], method="wasp").k
        )
        while not (list(tmp_path.glob("worker-*")) or future.done()):
            time.sleep(0.01)
        cluster.scale(2)
        client.wait_for_workers(2)
        (tmp_path / "joined").touch()
        assert future.result() == close(right, 1e-10)
    assert len(list(tmp_path.glob("worker-*"))) == 2
