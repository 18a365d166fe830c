"""However numbers are stored, they stand for the same wind."""

from itertools import product

import numpy as np
import pytest

import windfast as wf
from windfast._engine.packing import Packing

pytestmark = pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")

ROWS = 1500
#: A dtype, and the bytes that come before it in each record of 16.
STORAGES = [
    *product(["f8", "f4", "i2"], [0, 1]),
    *product([">f8", ">f4", ">i2", "f2", "i1", "i4"], [0]),
]


def store(values, storage, mask=None):
    """Return the values as one field of binary records."""
    dtype, offset = storage
    layout = {"names": ["x"], "formats": [dtype], "offsets": [offset], "itemsize": 16}
    field = np.zeros(values.shape, layout)["x"]
    field[...] = values
    return field if mask is None else np.ma.array(field, mask=mask)


def summarise(fit):
    return np.array([fit.k, fit.c, fit.n, fit.n_calm, fit.n_missing])


@pytest.mark.parametrize("shape", [(ROWS,), (ROWS, 9)])
@pytest.mark.parametrize("first", STORAGES, ids=str)
def test_components_vanes_and_weights_may_each_be_stored_in_any_way(
    level, rng, first, shape
):
    """Every storage holds these whole numbers exactly."""
    u, v = np.rint(rng.normal(2, 8, (2, *shape)))
    u[::50], v[7::50] = -99, -99
    vane, weights = rng.integers(0, 120, shape), rng.integers(0, 4, shape)
    turn = rng.integers(-40, 40, shape[1:])
    masks = rng.random((3, *shape)) < 0.05

    def fit_all(one, other):
        east, north = store(u, one, masks[0]), store(v, other, masks[1])
        wind = wf.Components(east, north, store(turn, other))
        keywords = {"weights": store(weights, other), "missing_values": -99}
        speed, direction = store(np.abs(u), one), store(vane, other, masks[2])
        fits = [
            wf.fit(wind, **keywords),
            wf.fit(wind, by=np.arange(ROWS) % 3, **keywords),
            wf.fit_sectors(wind, sectors=4, **keywords).fit,
            wf.fit_sectors(speed, direction, sectors=2, **keywords).fit,
        ]
        return np.concatenate([summarise(fit).ravel() for fit in fits])

    right = fit_all(("f8", 0), ("f8", 0))
    for second in STORAGES:
        np.testing.assert_allclose(
            fit_all(first, second), right, 1e-12, err_msg=str(second)
        )


def test_either_component_in_single_precision_is_calm_at_the_threshold(rng):
    along = np.append(1 + rng.weibull(2, 100), [0.3] * 5).astype(np.float32)
    for u, v in (along, np.zeros(105)), (np.zeros(105), along):
        assert wf.fit(wf.Components(u, v), calm_threshold=0.3).n_calm == 5


#: The scale and the offset of some packings, as they were written.
PACKINGS = [(0.01, 0), (0.1, 0), (0.01, 327.65), (0.002, 60.3), (0.05, -0.1)]
CURVE = [3.3, 12, 15.3], [0.1, 1, 1]


def pack(speed, scale, offset, **attrs):
    xarray = pytest.importorskip("xarray")
    stored = np.rint((speed - offset) / scale).astype(np.int16)
    attrs |= {"scale_factor": np.float32(scale), "add_offset": np.float32(offset)}
    return xarray.DataArray(stored, dims="time", attrs=attrs)


@pytest.mark.extras
@pytest.mark.parametrize(("scale", "offset"), PACKINGS)
def test_a_float32_packing_stands_for_the_decimals_that_were_written(wind, scale, offset):
    """Speeds in tenths lie on edges of bins, on the threshold and on a curve's ends."""
    speed = np.append(wind.round(1), [0, 0.7, 3.3, 15.3])
    vane = np.arange(len(speed)) * 7.3 % 360

    def measure(given):
        fit = wf.fit(given, calm_threshold=0.7)
        binned = [
            wf.fit(given, method="modified_mle", bin_width=width).c for width in (1, 0.1)
        ]
        counts = wf.FrequencyTable.from_record(given, vane).counts
        error = wf.goodness_of_fit(wf.Weibull(2, 7), given).rmse
        factor = wf.capacity_factor(given, *CURVE)
        return np.hstack([fit.n_calm, fit.k, *binned, np.ravel(counts), error, factor])

    np.testing.assert_allclose(measure(pack(speed, scale, offset)), measure(speed), 1e-9)


@pytest.mark.extras
@pytest.mark.parametrize(("scale", "offset"), PACKINGS)
def test_the_ends_of_a_float32_valid_range_are_valid(scale, offset):
    speed = np.array([0.2, 0.3, 4, 9, 25.3, 25.4])
    packed = pack(speed, scale, offset, valid_range=np.float32([0.3, 25.3]))
    assert wf.fit(packed).n == 4


def test_a_scale_that_was_computed_is_kept_to_the_bit():
    for scale in np.float32(2**-14), np.float32(0.00045678913), 0.0100000001:
        packing = Packing.from_attributes({"scale_factor": scale}, np.dtype("i2"))
        assert packing.scale == float(scale)
