"""Arrays that are chunked along time: how often they are read, and what is held."""

import weakref
from collections import Counter

import dask.array as da
import numpy as np
import pytest
from oracles import careful_fit, close

import windfast as wf
from windfast._estimators.models import MODELS
from windfast._inputs.streaming import plan as chunk_plan
from windfast._inputs.streaming import tasks

pytestmark = [pytest.mark.extras, pytest.mark.usefixtures("streamed")]


def counted(values, chunks):
    """Return a Dask array, and how often each of its chunks has been read."""
    reads = Counter()

    def read(chunk, block_id=None):
        reads[block_id] += 1
        return chunk

    lazy = da.from_array(values, chunks, name=False)
    return lazy.map_blocks(read, meta=np.empty((0,) * values.ndim, values.dtype)), reads


@pytest.fixture
def winds(rng):
    """Weibull wind of each shape, and the kinds of real wind that are least like it."""
    steady = np.hypot(rng.normal(8, 1, 3000), rng.normal(0, 1, 3000))
    steady[::40] = np.hypot(*rng.normal(0, 1, (2, 75)))  # a trade wind with lulls
    storm = np.append(3 * rng.weibull(1.5, 2999), 45)
    weibulls = 7 * rng.weibull(np.linspace(1.15, 8.3, 21), (3000, 21))
    return np.column_stack([weibulls, steady, storm, rng.lognormal(1, 0.7, 3000)])


@pytest.mark.parametrize("arrange", [np.asarray, np.asfortranarray])
@pytest.mark.parametrize("unit", [1, 3.6, 100, 0.01])
def test_the_likelihood_fit_reads_once(level, arrange, unit, winds):
    lazy, reads = counted(arrange(unit * winds), (701, -1))
    fit = wf.fit(lazy).compute()
    assert set(reads.values()) == {1}
    assert np.c_[fit.k, fit.c] == close(
        np.array([careful_fit(unit * x) for x in winds.T]), 1e-10
    )
    assert fit.stderr_k == close(wf.fit(unit * winds).stderr_k, 1e-9)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("rayleigh", "mle"),
        ("rayleigh", "moments"),
        *(
            ("weibull", x)
            for x in ("empirical", "moments", "moments_exact", "power_density")
        ),
    ],
)
def test_the_moment_fits_read_once(name, method, winds):
    lazy, reads = counted(winds, (701, -1))
    fit, expected = (
        wf.fit(lazy, name, method=method).compute(),
        wf.fit(winds, name, method=method),
    )
    assert set(reads.values()) == {1}
    for field in ("k", "c", "loglik", "observed_std"):
        assert getattr(fit, field) == close(getattr(expected, field), 1e-10)


@pytest.mark.parametrize("method", ["mle", "moments_exact"])
@pytest.mark.parametrize(("k", "c"), [(0.4, 7), (14, 7), (3000, 7), (2, 1e-70), (2, 1e200)])
def test_only_the_chunks_of_an_unusual_series_are_read_again(method, k, c, winds, rng):
    winds[:, 3] = c * rng.weibull(k, 3000)
    lazy, reads = counted(winds, (1000, 12))
    fit, expected = wf.fit(lazy, method=method).compute(), wf.fit(winds, method=method)
    assert (reads[0, 0], reads[0, 1]) == (2, 1)
    for field in ("k", "c", "loglik", "observed_std"):
        assert getattr(fit, field) == close(getattr(expected, field), 1e-10)


@pytest.mark.parametrize("calms", ["separate", "include"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_bad_values_are_counted_across_cells(level, calms, is_weighted, winds, rng):
    winds[rng.random(winds.shape) < 0.02], winds[::7, 2] = np.nan, 0
    winds[:, 4], winds[:, 5], winds[9, 6], winds[9, 7] = np.nan, 3, -2, np.inf
    keywords = {"calms": calms, "calm_threshold": 0.8, "method": "moments"}
    keywords["weights"] = (
        rng.integers(0, 3, 3000) + (np.arange(3000) == 9) if is_weighted else None
    )
    with pytest.warns(wf.WindfastWarning):
        expected = wf.fit(winds, **keywords)
    lazy, reads = counted(winds, (1000, -1))
    fit = wf.fit(lazy, **keywords).compute()
    assert (fit.status.tolist(), max(reads.values())) == (expected.status.tolist(), 1)
    for field in ("k", "n", "n_calm", "n_missing", "observed_mean"):
        assert getattr(fit, field) == close(getattr(expected, field), 1e-10)
    assert fit.observed_std[fit.ok] == close(expected.observed_std[fit.ok], 1e-10)
    assert fit.observed_std[5] == 0


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(chunk_plan, "_RUN_VALUES", 1)
    monkeypatch.setattr(chunk_plan, "_RUN_STEPS", 4)
    monkeypatch.setattr(tasks, "_STRIP_SERIES", 20)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("by", [None, np.arange(90) // 20 % 3, np.arange(90) % 2])
@pytest.mark.parametrize("method", ["mle", "wasp"])
@pytest.mark.parametrize("chunks", [(1, -1, -1), (7, 4, 8), (7, 2, 3)])
def test_wide_chunks_are_cut_into_pieces(by, method, chunks, rng):
    u, v = np.ma.masked_greater(rng.normal(3, 2, (2, 90, 5, 9)), 8)
    u[:, 4, 8] += 20  # whose k calls for another pass
    lazy = wf.Components(da.from_array(u, chunks), da.from_array(v, 30))
    fit = wf.fit(lazy, method=method, by=by).compute()
    expected = wf.fit(np.hypot(u, v), method=method, by=by)
    assert fit.k == close(expected.k, 1e-10)
    assert np.array_equal(fit.n_missing, expected.n_missing)


def watched(hours):
    """Return a Dask array with an hour to a chunk, and how many were held at each read."""
    alive, held = [], []

    def load(hour):
        chunk = np.random.default_rng(hour).weibull(2, (1, 8, 10))
        alive.append(weakref.ref(chunk))
        held.append(sum(ref() is not None for ref in alive))
        return chunk

    reads = {("read", hour, 0, 0): (load, hour) for hour in range(hours)}  # as open_grid's
    return da.Array(reads, "read", ((1,) * hours, (8,), (10,)), float), held


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("by", [None, np.arange(400) // 10 % 4])
def test_an_hour_to_a_chunk_is_not_held(by):
    lazy, held = watched(400)
    assert wf.fit(lazy, by=by).k.mean().compute(scheduler="sync") == close(2, 0.03)
    assert (len(held), max(held) <= 12) == (400, True)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("threads", [1, 16])
@pytest.mark.parametrize(("method", "passes"), [("mle", 1), ("wasp", 2)])
def test_idle_threads_do_not_read_ahead(threads, method, passes):
    lazy, held = watched(400)
    k = wf.fit(lazy, method=method).k.mean().compute(num_workers=threads)
    assert (k, len(held)) == (close(2, 0.03), 400 * passes)
    assert max(held) <= 12 + threads  # a thread may not yet have let go of its last


@pytest.mark.usefixtures("small_pieces")
def test_a_second_pass_over_computed_chunks_does_not_hold_them():
    lazy, held = watched(400)
    same = lazy.map_blocks(lambda chunk: chunk, meta=np.empty((0, 0, 0)))
    assert wf.fit(same, method="wasp").k.mean().compute(scheduler="sync") == close(2, 0.03)
    assert (len(held), max(held) <= 12) == (800, True)


@pytest.fixture
def flows(rng):
    """Components from a wind of any direction to a trade wind, with its thin sectors."""
    u, v = rng.normal(0, 2, (2, 744, 4, 10))
    return u + np.linspace(0, 30, 40).reshape(4, 10), v


@pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")
@pytest.mark.parametrize(("room", "most"), [(0, 2), (1 << 30, 1)], ids=["streamed", "held"])
@pytest.mark.parametrize("by", ["nothing", "sector", "sector and group"])
@pytest.mark.parametrize(("name", "method"), [(x, y) for x in MODELS for y in MODELS[x]])
def test_no_chunk_is_read_more_than_twice(monkeypatch, flows, name, method, by, room, most):
    monkeypatch.setattr(chunk_plan, "_HELD_BYTES", room)

    def fitted(u, v):
        groups = np.arange(744) // 100 % 3 if "group" in by else None
        keywords = {"distribution": name, "method": method, "by": groups}
        if by == "nothing":
            return wf.fit(wf.Components(u, v), **keywords).compute()
        return wf.fit_sectors(wf.Components(u, v), sectors=6, **keywords).fit.compute()

    u, reads = counted(flows[0], (124, 2, 10))
    found, right = fitted(u, da.from_array(flows[1], u.chunks)), fitted(*flows)
    assert max(reads.values()) <= most
    assert found.status.tolist() == right.status.tolist()
    for field in ("loglik", "k", "n", "observed_std"):
        assert getattr(found, field) == close(getattr(right, field), 1e-8)


def test_a_comparison_reads_no_more(flows):
    lazy, reads = counted(np.hypot(*flows), (124, 2, 10))
    found, right = (wf.compare(x, "all").best for x in (lazy, np.hypot(*flows)))
    assert found.loglik == close(right.loglik, 1e-9)
    assert max(reads.values()) == 2


def test_series_that_there_is_no_room_to_collect_are_read_again(monkeypatch, flows):
    monkeypatch.setattr(tasks, "_ROOM_FOR_A_BAND", 0)
    speed = np.hypot(*flows)
    fit = wf.fit(da.from_array(speed, (124, -1, -1))).compute()
    assert fit.k == close(wf.fit(speed).k, 1e-10)
