"""However numbers are stored, they stand for the same wind."""

from itertools import product

import numpy as np
import pytest

import windfast as wf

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
