"""The core refuses any array that it would read or write out of bounds, or misread."""

import pickle
import re

import numpy as np
import pytest

from windfast import _core

ROWS, COUNT = 40, 3
SPEEDS = 7 * np.random.default_rng(0).weibull(2, (ROWS, COUNT))
OFFSETS = np.array([0, 4, 8, 12], np.int64)
REFUSAL = "must|cannot have|reducer is for"


def open_scan(values=SPEEDS, second=None, weights=None, threshold=0):
    other = None if second is None else (second, None, None)
    return _core.GroupedScan((values, None, None), other, weights, threshold, False)


def reduce_columns(reducer):
    tallies = open_scan().by_column(reducer, None)
    return tallies, reducer.result()


def scan_pair(values, mask, packing, second, second_mask, second_packing, weights, edges):
    channels = (values, mask, packing), (second, second_mask, second_packing)
    return _core.Scan(*channels, weights, 0, False).by_column(_core.Reducer(), edges)


def scan_sectors(second, edges, turn, vanes, count=4):
    scan = open_scan(second=second)
    return scan.by_sector(_core.Reducer(), edges, count, 0, True, turn, vanes)


def scan_runs(offsets):
    return open_scan(SPEEDS[:, 0]).by_run(_core.Collect(COUNT), offsets)


def scan_labels(labels):
    return open_scan(SPEEDS[:, 0]).by_label(_core.Reducer(), labels, COUNT)


def scan_wanted(wanted):
    reducer = _core.Reducer()
    reducer.restrict(wanted)
    return reduce_columns(reducer)


def scan_with(kind):
    return lambda *arguments: reduce_columns(kind(*arguments))


def make_calls():
    """Give for each door a function, good arguments, and a letter for each argument.

    The letter is "r" for an array that is read and "w" for one that is written. It is "f"
    for one that is read and may have any length, "m" for a matrix with any strides, and
    "-" for anything else.
    """
    tallies, fits = reduce_columns(_core.WeibullFits(COUNT, 1))
    bins = reduce_columns(_core.Bins(4))[1]
    powers = reduce_columns(_core.PowerSums(COUNT))[1]
    splits = reduce_columns(_core.Splits(tallies["mean"]))[1]
    tilts = _core.tilts_at(2.0, 7.0, COUNT)
    tilted = reduce_columns(_core.TiltedSums(tilts, 1))[1]
    entropies = _core.start_entropy(tallies, 3, 0, np.nan, False)
    legendre = reduce_columns(_core.LegendreSums(entropies))[1]
    wanted, zeros = np.ones(COUNT, bool), np.zeros(COUNT)
    searches = _core.start_searches(fits.copy(), tallies, wanted, 1)
    solved = entropies.copy()
    _core.solve_entropy(solved, legendre, zeros)
    densities = solved["density"].copy()
    points, ones = np.tile([1.0, 2, 3, 4], COUNT), np.ones(12)
    spans = [points, points + 0.5, ones, OFFSETS, zeros]
    codes = np.arange(12, dtype=np.uint16) % COUNT
    mask, packing = SPEEDS > 12, np.array([1, 0, -np.inf, np.inf])
    channel, edges = [SPEEDS, mask, packing], np.array([0, 9, ROWS], np.int64)
    optima, table = np.zeros(COUNT, _core.OPTIMUM), np.ones((COUNT, 2048, 8))
    of_core = {
        "merge_tallies": ([tallies, tallies], "rr"),
        "diagnose": ([fits, tallies, 2, True, True], "wr---"),
        "mark_formula_fits": ([fits, zeros], "w-"),
        "merge_bins": ([bins, bins], "ff"),
        "bins_to_points": ([bins, 4, tallies], "f-f"),
        "lay_out_bins": ([tallies, zeros, 1, 1, 100], "r----"),
        "merge_splits": ([splits, splits], "rr"),
        "likelihood": ([tilts, tilted, tallies, 1], "rrr-"),
        "start_searches": ([fits, tallies, wanted, 1], "wrr-"),
        "advance_searches": ([searches, fits, tilted, tallies, 1], "wwrr-"),
        "complete_tallies": ([powers, tallies], "rr"),
        "fit_power_sums": ([fits, zeros, powers, tallies], "wwrr"),
        "tilt_power_sums": ([tilted, zeros, powers, tilts, tallies], "wwrrr"),
        "fit_intervals": ([fits, tallies, *spans, 1, np.nan, False], "wrrrrrr---"),
        "fit_family": ([optima, tallies, *spans, 0, False], "wrrrrrr--"),
        "shares_above": ([splits, tallies, zeros, points], "rr-r"),
        "pivots_past_strays": ([splits, tallies], "rr"),
        "match_l_moments": ([points, ones, OFFSETS, tallies, zeros], "rrrrr"),
        "correct_shapes": ([zeros, tallies], "wr"),
        "fit_lines": ([ones, points, OFFSETS, False, False], "rrf--"),
        "fit_shares": ([ones, points, OFFSETS, tallies, zeros, zeros], "rrrrrr"),
        "fit_centres": ([ones, points, OFFSETS, tallies], "-rrr"),
        "start_entropy": ([tallies, 3, 0, 30, False], "f----"),
        "solve_entropy": ([entropies, legendre, zeros], "wrr"),
        "query_densities": (["below", densities, codes.astype("i8"), points, 0], "-rrr-"),
        "weibull_curve": ([0, points, 2, 7, 1, 0, ones], "-r----w"),
        "extent": ([points], "f"),
        "number_labels": ([points, codes], "-w"),
        "translate": ([codes, codes[:COUNT], codes], "rrw"),
        "count_codes": ([codes, OFFSETS[:COUNT]], "fw"),
        "sort_by_code": ([points, codes, OFFSETS[:COUNT], ones], "-rww"),
        "month_runs": ([OFFSETS, 24], "f-"),
    }
    return {name: (getattr(_core, name), *call) for name, call in of_core.items()} | {
        "Scan": (scan_pair, [*channel, *channel, SPEEDS, edges], "mmrmmrmf"),
        "by_sector": (scan_sectors, [SPEEDS, edges, SPEEDS, np.zeros((COUNT, 3))], "mfmr"),
        "by_run": (scan_runs, [OFFSETS], "r"),
        "by_label": (scan_labels, [np.zeros(ROWS, np.uint8)], "r"),
        "restrict": (scan_wanted, [wanted], "r"),
        "TiltedSums": (scan_with(_core.TiltedSums), [tilts, 1], "r-"),
        "LegendreSums": (scan_with(_core.LegendreSums), [entropies], "r"),
        "Histogram": (scan_with(_core.Histogram), [OFFSETS, 1, 0, zeros], "r--r"),
        "CurveSums": (scan_with(_core.CurveSums), [COUNT, points[:4], ones[:4]], "-rr"),
        "Lookups": (scan_with(_core.Lookups), [table, 0, 0, 1], "r---"),
    }


CALLS = make_calls()


def shorten(array):
    return array[:-1]


def retype(array):
    """Keep the size of an item, which is all that a buffer tells."""
    return array.view(f"S{array.itemsize}")


def swap_bytes(array):
    return array.astype(array.dtype.newbyteorder())


def spread_out(array):
    return np.repeat(array, 2, axis=0)[::2]


def misalign(array):
    moved = np.ndarray(array.shape, array.dtype, bytearray(array.nbytes + 1), offset=1)
    moved[...] = array
    return moved


def freeze(array):
    array.flags.writeable = False
    return array


#: Each way to spoil an array, the letters of those that it spoils, and the error.
FAULTS = [
    (shorten, "rwm", ValueError),
    (retype, "rwfm", TypeError),
    (swap_bytes, "rwfm", TypeError),
    (list, "rwfm", TypeError),
    (spread_out, "rwf", ValueError),
    (misalign, "wm", ValueError),
    (freeze, "w", ValueError),
]


def find_arguments(letters, change):
    """Yield the name of each door and the place of each array that `change` alters."""
    for name, (_, arguments, roles) in CALLS.items():
        for place, (argument, role) in enumerate(zip(arguments, roles, strict=True)):
            needs_bytes = change in (swap_bytes, misalign)
            if role in letters and not (needs_bytes and argument.itemsize == 1):
                yield name, place


def call_door(name, place=None, change=None):
    """Call a door on copies of its arguments. Return its result and those copies."""
    function, arguments, _ = CALLS[name]
    arguments = [x.copy() if isinstance(x, np.ndarray) else x for x in arguments]
    if change:
        arguments[place] = change(arguments[place])
    return function(*arguments), arguments


def to_bytes(value):
    if isinstance(value, (tuple, list)):
        return [to_bytes(item) for item in value]
    return value.tobytes() if isinstance(value, np.ndarray) else value


@pytest.mark.parametrize(("change", "letters", "error"), FAULTS)
def test_each_door_refuses_a_wrong_array(change, letters, error):
    admitted = []
    for name, place in find_arguments(letters, change):
        try:
            call_door(name, place, change)
        except error as refusal:
            if not re.search(REFUSAL, str(refusal)):
                raise
        else:
            admitted.append((name, place))
    assert not admitted


def unpickle(array):
    return pickle.loads(pickle.dumps(array))


@pytest.mark.parametrize("change", [misalign, freeze, unpickle])
def test_arrays_from_another_process_are_read_as_they_were(change):
    """A cluster's messages hold arrays at any address, with dtypes of their own."""
    for name, place in find_arguments("rf", change):
        assert to_bytes(call_door(name, place, change)) == to_bytes(call_door(name)), name


@pytest.mark.parametrize("place", [0, 1, -1])
@pytest.mark.parametrize("value", [-1, ROWS + 1])
@pytest.mark.parametrize(
    ("name", "argument"),
    [
        *[("Scan", 7), ("by_sector", 1), ("by_run", 0), ("fit_intervals", 5)],
        *[("fit_family", 5), ("match_l_moments", 2), ("fit_lines", 2), ("fit_shares", 2)],
        *[("fit_centres", 2), ("query_densities", 2), ("sort_by_code", 2)],
    ],
)
def test_an_index_beyond_its_buffer_is_refused(name, argument, place, value):
    def change(indices):
        indices[place] = value
        return indices

    with pytest.raises(ValueError, match="must (be in order|be from|stay within)"):
        call_door(name, argument, change)


@pytest.mark.parametrize(
    ("name", "argument"),
    [("by_label", 0), ("translate", 0), ("count_codes", 0), ("sort_by_code", 1)],
)
def test_a_code_that_has_no_group_is_refused(name, argument):
    with pytest.raises(ValueError, match=f"must be from 0 to {COUNT - 1}, not {COUNT}"):
        call_door(name, argument, lambda codes: np.append(codes[1:], codes[:1] + COUNT))


@pytest.mark.parametrize("count", [COUNT - 1, COUNT + 1])
@pytest.mark.parametrize(
    "make_reducer",
    [
        _core.Collect,
        _core.PowerSums,
        lambda count: _core.WeibullFits(count, 1),
        lambda count: _core.Splits(np.ones(count)),
        lambda count: _core.CurveSums(count, np.ones(2), np.ones(2)),
    ],
)
def test_a_reducer_is_for_as_many_series_as_the_scan(make_reducer, count):
    with pytest.raises(ValueError, match=f"for {count} series, but the scan has {COUNT}"):
        reduce_columns(make_reducer(count))


def test_a_scan_and_a_reducer_serve_once():
    scan, reducer = open_scan(), _core.Collect(COUNT)
    with pytest.raises(ValueError, match="not served a scan yet"):
        reducer.result()
    scan.by_column(reducer, None)
    with pytest.raises(ValueError, match="made its pass already"):
        scan.by_column(_core.Reducer(), None)
    with pytest.raises(ValueError, match="served a scan already"):
        reduce_columns(reducer)


def test_fits_in_cache_refuse_series_of_unknown_length():
    fits, labels = _core.WeibullFits(1, 1), np.zeros(ROWS, np.uint8)
    with pytest.raises(ValueError, match="not sorted series"):
        open_scan(SPEEDS[:, 0]).by_label(fits, labels, 1)
    fits = _core.WeibullFits(2 * COUNT, 1)
    with pytest.raises(ValueError, match="not sorted series"):
        open_scan(second=SPEEDS).by_sector(fits, None, 1, 0, False, None, None)


def test_components_of_two_kinds_are_refused():
    with pytest.raises(TypeError, match="dtype of the values"):
        open_scan(second=SPEEDS.astype("f")).by_column(_core.Reducer(), None)


@pytest.mark.parametrize("dtype", [[("status", "f4")], [("k", "f8")], "f8"])
def test_a_verdict_needs_doubles_that_start_with_a_status(dtype):
    with pytest.raises(TypeError, match="status first"):
        _core.diagnose(np.zeros(1, dtype), np.zeros(1, _core.TALLY), 1, True, True)


@pytest.mark.parametrize(("member", "value"), [("order", 13), ("panels", 129)])
def test_a_density_too_large_for_its_integrals_is_refused(member, value):
    def change(records):
        densities = records if records.dtype == _core.DENSITY else records["density"]
        densities[member] = value
        return records

    for name, place in ("query_densities", 1), ("solve_entropy", 0), ("LegendreSums", 0):
        with pytest.raises(ValueError, match="density cannot have"):
            call_door(name, place, change)
    with pytest.raises(ValueError, match="density cannot have"):
        _core.normalise_densities(change(np.zeros(1, _core.DENSITY)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scan_sectors(SPEEDS, None, None, None, 0), "from 1 to 360"),
        (lambda: scan_sectors(SPEEDS, None, None, None, 361), "from 1 to 360"),
        (lambda: scan_sectors(None, None, None, None), "need a second array"),
        (lambda: scan_sectors(SPEEDS, None, None, -np.ones((COUNT, 3))), "step of a vane"),
        (lambda: open_scan(threshold=-1), "must not be negative"),
        (lambda: open_scan(SPEEDS[..., None]), "one or two dimensions"),
        (lambda: open_scan(weights=SPEEDS[:, :2]), "shape of the values"),
        (lambda: open_scan().by_run(_core.Reducer(), OFFSETS), "one column"),
        (lambda: open_scan().by_column(_core.Reducer(), OFFSETS[:0]), "not be empty"),
        (lambda: _core.fit_column(SPEEDS, 0, 1, 2, True), "one column"),
        (lambda: _core.likelihood_of_column(SPEEDS, 0, 2, 7, 1, True), "one column"),
        (lambda: _core.fit_column(misalign(SPEEDS[:, 0]), 0, 1, 2, True), "aligned"),
        (lambda: _core.Bins(21), "bits must be"),
        (lambda: _core.Histogram(OFFSETS, -1, 0, np.zeros(COUNT)), "scale must be"),
        (lambda: _core.Lookups(np.ones((1, 1, 7)), 0, 0, 1), "multiple of 8"),
        (lambda: _core.CurveSums(1, -np.ones(2), np.ones(2)), "end above zero"),
        (lambda: _core.tilts_at(np.ones(2), 7.0, 3), "must have 3 items"),
        (lambda: _core.scale_from_mean(np.ones(3), np.ones(2)), "must have 3 items"),
        (lambda: call_door("mark_formula_fits", 1, shorten), "must have 3 items"),
        (lambda: call_door("lay_out_bins", 1, shorten), "must have 3 items"),
        (lambda: call_door("shares_above", 2, shorten), "must have 3 items"),
        (lambda: call_door("start_entropy", 1, lambda _: 13), "order must be"),
        (lambda: call_door("fit_family", 7, lambda _: 9), "kind must be"),
        (lambda: _core.density_from_moments([1.0] * 13, 0, 9), "number of moments"),
        (lambda: _core.extent(np.empty(0)), "not be empty"),
        (lambda: _core.month_runs(OFFSETS, 0), "per_day must be"),
    ],
)
def test_a_size_that_the_kernels_cannot_hold_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_moments_take_tallies_with_any_strides_and_nothing_else():
    tallies = reduce_columns(_core.Reducer())[0]
    means = _core.moments(spread_out(tallies), False)[0]
    assert means == pytest.approx(SPEEDS.mean(axis=0), rel=1e-14)
    for wrong in retype(tallies), spread_out(retype(tallies)):
        with pytest.raises(TypeError, match="must have the dtype"):
            _core.moments(wrong, False)


def list_doubles(names):
    return [(name, "f8") for name in names.split()]


def test_the_records_keep_the_layout_that_pickles_have():
    tilt = list_doubles("k reference centre")
    density = [*list_doubles("order low high centre half panels"), ("l", "f8", (13,))]
    layouts = {
        "TALLY": list_doubles(
            "missing invalid calm calm_kept calm_sum calm_squares calm_cubes worst rows "
            "weight least greatest mean m2 m3"
        ),
        "FIT": list_doubles(
            "status iterations k c loglik grad_k grad_c hess_kk hess_kc hess_cc"
        ),
        "SPLIT": list_doubles(
            "pivot weight_above cubes_below lower lower_weight upper upper_weight"
        ),
        "BIN": [("key", "i8"), *list_doubles("s0 s1 s2 s3")],
        "TILT": tilt,
        "SEARCH": [("tilt", tilt), *list_doubles("lower upper passes")],
        "DENSITY": density,
        "ENTROPY": [*list_doubles("status iterations loglik"), ("density", density)],
        "OPTIMUM": [
            *list_doubles("status iterations loglik collapsed at_limit"),
            ("x", "f8", (5,)),
            ("covariance", "f8", (5, 5)),
        ],
    }
    for name, fields in layouts.items():
        assert getattr(_core, name) == np.dtype(fields), name
    assert _core.fit_column(SPEEDS[:, 0], 0, 1, 2, True)[0].dtype is _core.FIT
