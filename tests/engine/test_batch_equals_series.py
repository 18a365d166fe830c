"""A batch equals its series fitted one by one, whichever way the core reads them.

Each case is drawn from its own seed. ``make sanitize-quick`` runs these on a core that
checks every address.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pytest

import windfast as wf
from windfast._engine.blocks import SHORT, Route
from windfast._engine.sample import Sample

pytestmark = pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")

#: Degrees. Zero is a vane that does not round.
STEPS = (10, 22.5, 0, 45, 1, 30, 5, 20, 11.25, 15)
SECTORS = (16, 12, 8, 7, 36, 1, 24)
METHODS = ("mle", "wasp", "mle", "moments", "modified_mle")
#: Two routes each come within 1e-10 of the exact fit, and c**k magnifies that a little.
TOLERANCE = 1e-9


class Size(NamedTuple):
    rows: int
    columns: int
    most_groups: int
    n_cases: int


SIZES = {
    "short": Size(2_500, 3, 4, 28),
    "wide": Size(1_100, 19, 2, 10),  # more columns than the core gathers at once
    "threaded": Size(15_000, 19, 1, 2),  # several panels, and enough for threads
    "long": Size(SHORT + 700, 3, 1, 6),
    "one column": Size(SHORT + 700, 1, 5, 5),  # its groups are dealt as it is read
}


class Case(NamedTuple):
    speed: np.ndarray
    vane: np.ndarray
    weights: np.ndarray | None
    labels: np.ndarray | None
    sectors: dict
    keywords: dict
    n_threads: int


def draw_speeds(rng, shape):
    speed = rng.uniform(5, 9, shape[1]) * rng.weibull(rng.uniform(1.6, 3, shape[1]), shape)
    speed[rng.random(shape) < rng.choice([0, 0.1], shape[1])] = 0
    gaps = rng.random(shape) < rng.choice([0, 0.15], shape[1])
    dtype = np.dtype(rng.choice(["f8", "f4", "i2", ">f4"]))
    if dtype.kind == "i":
        speed = np.rint(10 * speed)
    speed = speed.astype(dtype, order=rng.choice(["C", "F"]))
    if dtype.kind == "i" or rng.random() < 0.2:
        return np.ma.array(speed, mask=gaps)
    speed[gaps] = np.nan
    return speed


def draw_vane(rng, shape, number):
    """Give the columns of every other case one step, and of the rest a step each."""
    vane = rng.uniform(0, 360, shape)
    for column in range(shape[1]):
        if step := STEPS[(number // 2 + column * (number % 2)) % len(STEPS)]:
            vane[:, column] = step * np.rint(vane[:, column] / step)
    vane[:, rng.random(shape[1]) < 0.2] -= 180
    vane[rng.random(shape) < 0.02] = rng.choice([np.nan, 990])
    return vane.astype(rng.choice(["f8", "f4"]), order=rng.choice(["C", "F"]))


def draw_weights(rng, shape):
    kind = rng.choice(["none", "none", "counts", "shares"])
    if kind == "none":
        return None
    return rng.integers(0, 4, shape) if kind == "counts" else rng.uniform(0.5, 2, shape)


def draw_case(name, number):
    size = SIZES[name]
    rng = np.random.default_rng([size.rows, size.columns, number])
    shape = size.rows, size.columns
    labels = None
    if size.most_groups > 1 and (size.columns == 1 or rng.random() < 0.5):
        run = rng.choice([1, 50])
        count = rng.integers(2, size.most_groups + 1)
        labels = rng.integers(0, count, size.rows).repeat(run)[: size.rows]
    return Case(
        draw_speeds(rng, shape),
        draw_vane(rng, shape, number),
        draw_weights(rng, shape),
        labels,
        {
            "sectors": SECTORS[number % len(SECTORS)],
            "direction_offset": rng.choice([0, 0, 5, -11.25]),
        },
        {"method": str(rng.choice(METHODS)), "calm_threshold": rng.choice([0, 0.4])},
        int(rng.integers(1, 4)),
    )


def fit_batch(case, wrap=lambda array: array):
    """Return the plain fit and the fit by sector. A lone column goes as a vector."""
    columns = 0 if case.speed.shape[1] == 1 else slice(None)
    speed, vane = wrap(case.speed[:, columns]), wrap(case.vane[:, columns])
    weights = None if case.weights is None else wrap(case.weights[:, columns])
    keywords = {"weights": weights, "by": case.labels, "n_threads": case.n_threads}
    keywords |= case.keywords
    return wf.fit(speed, **keywords), wf.fit_sectors(
        speed, vane, **case.sectors, **keywords
    )


def list_numbers(fit, rose):
    """Name the results to compare. The axes of the batch come last in each."""
    numbers = {"share": np.asarray(rose.share)}
    for name, result in {"fit": fit, "overall": rose.overall, "sectors": rose.fit}.items():
        for field in ("n", "n_calm", "n_missing", "k", "c", "observed_mean"):
            numbers[f"{name}.{field}"] = np.asarray(getattr(result, field))
    return numbers


def check_each_series(case, batch):
    n_columns = case.speed.shape[1]
    groups = [None] if case.labels is None else np.unique(case.labels)
    for group, column in product(groups, range(n_columns)):
        rows = slice(None) if group is None else case.labels == group
        speed, vane = case.speed[rows, column], case.vane[rows, column]
        weights = None if case.weights is None else case.weights[rows, column]
        keywords = {"weights": weights, **case.keywords}
        rose = wf.fit_sectors(speed, vane, **case.sectors, **keywords)
        place = [] if group is None else [group]
        if n_columns > 1:
            place.append(column)
        # The overall fit of one series is its plain fit.
        for name, alone in list_numbers(rose.overall, rose).items():
            np.testing.assert_allclose(
                batch[name][..., *place], alone, TOLERANCE, err_msg=f"{name} at {place}"
            )


CASES = [(name, number) for name, size in SIZES.items() for number in range(size.n_cases)]


@pytest.mark.parametrize(("name", "number"), CASES)
def test_a_batch_in_memory(level, name, number):
    case = draw_case(name, number)
    check_each_series(case, list_numbers(*fit_batch(case)))


def check_lazy_batch(case, chunks):
    dask = pytest.importorskip("dask.array")
    fit, rose = fit_batch(case, lambda array: dask.from_array(array, chunks, asarray=False))
    check_each_series(case, list_numbers(fit.compute(), rose.compute()))


@pytest.mark.extras
@pytest.mark.parametrize("number", range(6))
def test_chunks_that_are_held_together(level, number):
    check_lazy_batch(draw_case("short", number), (700, 2))


@pytest.mark.extras
@pytest.mark.parametrize(("name", "number"), list(product(["short", "wide"], range(6))))
def test_chunks_that_are_streamed(level, streamed, name, number):
    """These chunks are so small that one task takes all those of a cell."""
    check_lazy_batch(draw_case(name, number), (700, 11))


@pytest.mark.extras
def test_a_record_that_is_streamed_in_several_parts(level, streamed):
    rng, shape = np.random.default_rng(0), (420_000, 11)
    speed = 7 * rng.weibull(2, shape).astype(np.float32)
    vane = draw_vane(rng, shape, 1)
    case = Case(speed, vane, None, None, {"sectors": 16}, {}, 2)
    check_lazy_batch(case, (140_000, 11))


def test_a_group_just_longer_than_a_block_keeps_the_step_of_its_vane(rng):
    shape = SHORT + 3010, 16
    labels = np.zeros(shape[0], int)
    labels[1:6000:2] = 1
    speed, vane = 7 * rng.weibull(2, shape), 10.0 * rng.integers(0, 36, shape)
    case = Case(speed, vane, None, labels, {"sectors": 16}, {}, 1)
    check_each_series(case, list_numbers(*fit_batch(case)))


def test_the_cases_take_every_route(monkeypatch):
    routes, start = set(), Sample.__init__

    def record_route(sample, source):
        routes.add((type(source).__name__, source.route))
        start(sample, source)

    monkeypatch.setattr(Sample, "__init__", record_route)
    for name in ("short", "long"):
        fit_batch(draw_case(name, 0))
    assert routes == {
        ("ArraySource", Route.DIRECT),
        ("Collected", Route.DIRECT),
        ("ArraySource", Route.POINTS),
        ("ArraySource", Route.POWER_SUMS),
    }


def test_a_float32_direction_on_an_edge_does_not_depend_on_its_neighbour(rng):
    """The float32 nearest to 50.8 is less, and the other column's vane is rounded."""
    speed = 7 * rng.weibull(2, (2000, 2))
    vane = np.column_stack([rng.uniform(0, 360, 2000), 10 * rng.integers(0, 36, 2000)])
    vane[:500, 0] = 50.8
    sectors = {"sectors": 12, "direction_offset": 5.8}
    exact = wf.fit_sectors(speed[:, 0], vane[:, 0], **sectors)
    batch = wf.fit_sectors(speed, vane.astype(np.float32), **sectors)
    assert batch.share[:, 0] == pytest.approx(exact.share, rel=1e-12)


@pytest.mark.parametrize(("step", "sectors"), [(10, 16), (22.5, 12), (45, 12)])
def test_a_table_of_one_series_with_a_rounded_vane_keeps_every_speed(
    level, rng, step, sectors
):
    """Its sectors and its whole series are a batch too, and the whole sizes the table."""
    speed = 7 * rng.weibull(2, 8760)
    vane = step * rng.integers(0, round(360 / step), len(speed))
    table = wf.FrequencyTable.from_record(speed, vane, sectors=sectors)
    counts = np.bincount(speed.astype(int))
    np.testing.assert_allclose(np.sum(table.counts, axis=1), counts, TOLERANCE)
