"""A running total of blocks equals one scan of the joined rows, and plain NumPy."""

import tracemalloc
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from windfast import _core
from windfast._engine import reductions
from windfast._engine.blocks import Block, Decoder, ValueFilter
from windfast._engine.collected import Collected
from windfast._engine.directions import Sectors
from windfast._engine.packing import Packing
from windfast._engine.running import RunningTotal

ROWS, COLUMNS = 700, 27
#: An empty block, one row, a few rows, more than a tile, and another empty block.
CUTS = [0, 0, 1, 4, 36, 640, 640, ROWS]
PACKING = Packing(1 / 64, 0, (-32768.0,))
COUNTED = ["missing", "invalid", "calm", "calm_kept", "worst", "rows", "least", "greatest"]
FILTERS = [ValueFilter(), ValueFilter(1.5), ValueFilter(1.5, (3.0,), keep_calm=True)]
REDUCTIONS = [
    *["tally", "powers", "splits", "counts", "tilted"],
    *["legendre", "curve", "bins", "collect"],
]
WINDS = [
    *["speed", "weighted speed", "components", "sectors", "sectors alone"],
    *["weighted sectors", "turned sectors", "time last", "vane", "mixed vanes"],
    "rounded vane",
]


@pytest.fixture(autouse=True, params=_core.LEVELS)
def level(request):
    before = _core.current_level()
    _core.use_level(request.param)
    yield
    _core.use_level(before)


def make_wind(kind):
    """Return a block with gaps, calms and invalid values, that `PACKING` holds exactly."""
    rng = np.random.default_rng(1)
    shape = ROWS, COLUMNS
    has_vane = "vane" in kind
    is_speed = has_vane or "speed" in kind
    first, second = np.rint(rng.normal(0, 5 * 64, (2, *shape))) / 64
    if is_speed:
        first = np.abs(first)
    if has_vane:
        second = np.rint(rng.uniform(-10, 370, shape) * 64) / 64
    # The first rows stay clean, since a tile without a fault takes a shorter way.
    fault = rng.integers(0, 60, shape) * (np.arange(ROWS) > 200)[:, None]
    first[fault == 1] = np.nan
    second[fault == 2] = np.nan
    first[fault == 3] = second[fault == 3] = 0
    first[fault == 4] = -9
    first[:, 5] = np.nan
    block = Block(first, mask=fault == 5)
    if "weighted" in kind:
        block = block._replace(weights=rng.integers(0, 4, shape) / 2)
    if "speed" in kind:
        return block
    block = block._replace(second=second, second_mask=fault == 6)
    if kind == "components":
        return block
    if kind == "turned sectors":
        block = block._replace(turn=np.broadcast_to(rng.uniform(-40, 40, COLUMNS), shape))
    if kind == "time last":
        block = block.apply(np.asfortranarray)
    vanes = np.zeros((COLUMNS, 3)) if has_vane else None
    if kind == "mixed vanes":
        vanes[10::3, 0] = -180
    if kind == "rounded vane":
        vanes[:, 1] = 10
    sectors = Sectors(12, 7.0, has_vane, with_whole=kind != "sectors alone")
    return block._replace(decoder=Decoder(sectors=sectors), vanes=vanes)


def count_series(block):
    sectors = block.decoder.sectors
    return block.values.shape[1] * (sectors.slots if sectors else 1)


def scan_once(reduction, block, value_filter, count=None):
    count = count or count_series(block)
    reducer = reduction.reducer(slice(0, count))
    return block.scan(reducer, count, value_filter), reducer.result()


def add_blocks(reduction, blocks, value_filter, count):
    total = RunningTotal(reduction, slice(0, count), value_filter)
    for block in blocks:
        total.add(block)
    return total.finish()


def pack(values):
    return None if values is None else np.nan_to_num(values * 64, nan=-32768).astype("i2")


def cut_into_blocks(wind):
    """Yield runs of rows, which are stored in three ways and chosen in two."""
    for i, (start, stop) in enumerate(pairwise(CUTS)):
        stored = wind
        if i % 3 == 1:
            stored = wind._replace(
                values=pack(wind.values),
                second=pack(wind.second),
                decoder=Decoder(PACKING, PACKING, wind.decoder.sectors),
            )
        elif i % 3 == 2:
            second = None if wind.second is None else wind.second.astype("f")
            stored = wind._replace(values=wind.values.astype("f"), second=second)
        if i % 2:
            yield stored._replace(rows=np.arange(start, stop))
        else:
            yield stored.view(slice(start, stop))._replace(vanes=wind.vanes)


def make_reduction(name, count):
    speeds = np.linspace(2, 9, count).round(1)
    if name == "legendre":
        example = Block(np.outer(np.linspace(0.01, 30, 50), np.ones(count)))
        tallies = scan_once(reductions.Reduction(), example, ValueFilter())[0]
        return reductions.LegendreSums(_core.start_entropy(tallies, 4, 0, np.nan, False))
    return {
        "tally": reductions.Reduction(),
        "powers": reductions.PowerSums(),
        "splits": reductions.Splits(speeds),
        "counts": reductions.Counts(np.arange(count + 1) * 20, 1, 0, np.zeros(count)),
        "tilted": reductions.TiltedSums(_core.tilts_at(2.0, speeds, count), 1),
        "curve": reductions.CurveSums(np.array([3.0, 12, 25]), np.array([0.0, 1, 1])),
        "bins": reductions.Bins(4),
        "collect": reductions.Collect(),
    }[name]


def assert_sums_agree(found, expected):
    """Allow for the order of summing, in sums whose terms may cancel."""
    size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    if expected.ndim > 1:
        size = np.abs(expected).max(axis=0)
    assert (np.isclose(found, expected, rtol=1e-12, atol=1e-14 * size)).all()


def as_collected(tallies, parts):
    source = SimpleNamespace(
        reduce=lambda _: (tallies, parts), is_single=False, n_threads=1
    )
    return Collected.of(source)


def assert_totals_agree(name, found, expected, wanted=slice(None)):
    for field in _core.TALLY.names:
        check = assert_array_equal if field in COUNTED else assert_sums_agree
        check(found[0][field][wanted], expected[0][field][wanted])
    if name == "tally":
        assert found[1] is None
    elif name == "collect":
        blocks = [
            as_collected(tallies.copy(), parts).block
            for tallies, parts in (found, expected)
        ]
        assert_array_equal(blocks[0].offsets, blocks[1].offsets)
        assert_array_equal(sort_speeds(blocks[0]), sort_speeds(blocks[1]))
    elif name == "counts":
        assert_sums_agree(*(x[1].reshape(-1, 20)[wanted] for x in (found, expected)))
    elif expected[1].dtype.names:
        for field in expected[1].dtype.names:
            check = assert_array_equal if field == "key" else assert_sums_agree
            check(found[1][field][wanted], expected[1][field][wanted])
    else:
        assert_sums_agree(found[1][wanted], expected[1][wanted])


def sort_speeds(block):
    """Sort within each series, since kept calms may come anywhere in it."""
    series = np.repeat(np.arange(len(block.offsets) - 1), np.diff(block.offsets))
    weights = np.ones(len(series)) if block.weights is None else block.weights
    order = np.lexsort([weights, block.values, series])
    return block.values[order], weights[order]


@pytest.mark.parametrize("kind", WINDS)
@pytest.mark.parametrize("name", REDUCTIONS)
def test_a_total_equals_one_scan_of_the_joined_rows(name, kind):
    wind = make_wind(kind)
    count = count_series(wind)
    reduction = make_reduction(name, count)
    for value_filter in FILTERS:
        found = add_blocks(reduction, cut_into_blocks(wind), value_filter, count)
        assert_totals_agree(name, found, scan_once(reduction, wind, value_filter))


@pytest.mark.parametrize("kind", WINDS)
@pytest.mark.parametrize("name", ["tally", "powers", "splits"])
def test_a_total_equals_the_sums_of_the_sorted_speeds(name, kind):
    """`Collect` sorts the speeds, so this shares no loop with mixed tiles or bands."""
    wind = make_wind(kind)
    count = count_series(wind)
    reduction = make_reduction(name, count)
    for value_filter in FILTERS:
        set_aside, parts = scan_once(reductions.Collect(), wind, value_filter)
        expected = as_collected(set_aside, parts).reduce(reduction)
        found = add_blocks(reduction, cut_into_blocks(wind), value_filter, count)
        assert_totals_agree(name, found, expected)


@pytest.mark.parametrize("kind", ["speed", "sectors", "weighted sectors", "rounded vane"])
@pytest.mark.parametrize("name", [name for name in REDUCTIONS if name != "bins"])
def test_the_wanted_series_are_as_if_all_were_wanted(name, kind):
    wind = make_wind(kind)
    count = count_series(wind)
    wanted = np.isin(np.arange(count), [2, count // 2, count - 1])
    reduction = make_reduction(name, count)
    restricted = reductions.ForSomeSeries(reduction, wanted)
    found = add_blocks(restricted, cut_into_blocks(wind), FILTERS[1], count)
    expected = scan_once(restricted if name == "collect" else reduction, wind, FILTERS[1])
    assert found[0]["rows"][wanted].all()
    assert_totals_agree(name, found, expected, wanted)


@pytest.mark.parametrize("name", REDUCTIONS)
def test_runs_of_one_column_add_up(name):
    wind = make_wind("weighted speed")
    blocks = [
        wind.view(slice(start, stop))
        .apply(lambda array: array.T.ravel())
        ._replace(offsets=np.arange(COLUMNS + 1) * (stop - start))
        for start, stop in pairwise(CUTS)
    ]
    reduction = make_reduction(name, COLUMNS)
    found = add_blocks(reduction, blocks, FILTERS[2], COLUMNS)
    assert_totals_agree(name, found, scan_once(reduction, wind, FILTERS[2]))


@pytest.mark.parametrize("name", ["tally", "powers", "splits", "collect"])
def test_a_whole_series_counts_once_if_only_some_vanes_are_rounded(name):
    fine, rounded = make_wind("vane"), make_wind("rounded vane")
    count, slots = count_series(fine), fine.decoder.sectors.slots
    is_whole = np.arange(count) % slots == slots - 1
    reduction = reductions.ForSomeSeries(make_reduction(name, count), is_whole)
    found = add_blocks(reduction, [fine, rounded, fine], FILTERS[2], count)
    expected = add_blocks(reduction, [rounded] * 3, FILTERS[2], count)
    assert_totals_agree(name, found, expected, is_whole)


def test_power_sums_by_sector_are_those_of_numpy():
    east, north = np.random.default_rng(2).normal(0, 5, (2, ROWS, 300)).astype("f")
    wind = Block(east, second=north, decoder=Decoder(sectors=Sectors(12, with_whole=True)))
    blocks = [wind._replace(rows=np.arange(*cut)) for cut in pairwise(CUTS)]
    sums = add_blocks(reductions.PowerSums(), blocks, ValueFilter(), 300 * 14)[1]
    speed = np.hypot(east, north, dtype="d")
    sector = (np.degrees(np.arctan2(east, north, dtype="d")) + 195) % 360 // 30
    for slot in range(14):
        is_in = (sector == slot) | (slot == 13)
        expected = (is_in * speed**7.5 * np.log(speed) ** 2).sum(axis=0)
        assert_allclose(sums[slot::14, 26], expected, rtol=1e-13)
        assert_array_equal(sums[slot::14, 33], is_in.sum(axis=0))


def test_a_steady_wind_has_no_spread_in_its_sector():
    steady = np.full((ROWS, 16), 0.1)
    sectors = Sectors(4, with_whole=True)
    wind = Block(steady, second=steady * 3, decoder=Decoder(sectors=sectors))
    tallies = add_blocks(reductions.Reduction(), [wind] * 3, ValueFilter(), 16 * 6)[0]
    assert tallies["weight"].sum() == 2 * 3 * steady.size
    assert_array_equal(tallies["mean"], tallies["least"])
    assert not tallies["m2"].any()


@pytest.mark.parametrize("kind", ["components", "sectors", "rounded vane"])
def test_a_total_keeps_only_its_result_between_blocks(kind):
    wind = make_wind(kind)
    count = count_series(wind)
    tracemalloc.start()
    try:
        total = RunningTotal(reductions.PowerSums(), slice(0, count), ValueFilter())
        for _ in range(3):
            total.add(wind)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert 392 * count <= held < 392 * count + 4096


def test_tallies_to_add_to_pass_through_the_door():
    wind = make_wind("sectors")
    count = count_series(wind)
    tallies = np.zeros(count, _core.TALLY)
    reducer = _core.PowerSums(count)
    wind.scan(reducer, count, ValueFilter(), tallies)
    with pytest.raises(ValueError, match=f"must have {count} items"):
        wind.scan(reducer, count, ValueFilter(), tallies[1:])
    with pytest.raises(TypeError, match="must have the dtype"):
        wind.scan(reducer, count, ValueFilter(), np.zeros(count))
    with pytest.raises(ValueError, match=f"is for {count} series"):
        reducer.complete_wholes(np.zeros(2 * count, _core.TALLY))
    with pytest.raises(ValueError, match="those of the earlier scans"):
        make_wind("sectors alone").scan(reducer, count, ValueFilter(), tallies)
    tallies.flags.writeable = False
    with pytest.raises(ValueError, match="must be writable"):
        reducer.complete_wholes(tallies)


@pytest.mark.parametrize("number", [1, 2, 4, 7, 8, 12, 36, 38, 360])
@pytest.mark.parametrize("offset", [0, 45, -90, 22.5])
def test_components_fall_in_the_sectors_of_their_angles(number, offset):
    """Whole components lie on many edges. A turn makes the core find each angle."""
    east, north = np.mgrid[-8.0:8, -8.0:8]
    decoder = Decoder(sectors=Sectors(number, offset))
    wind = Block(east, second=north, decoder=decoder)
    found, expected = (
        scan_once(reductions.Reduction(), block, ValueFilter())[0]["rows"]
        for block in (wind, wind._replace(turn=np.zeros_like(east)))
    )
    assert found.sum() == east.size - 1
    assert_array_equal(found, expected)
