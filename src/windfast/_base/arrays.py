"""Turn what users hold into NumPy arrays, without a copy wherever that is possible."""

import numbers
import sys
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .errors import require
from .threads import in_runs
from .types import Array, Value


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Test for a class of an optional package, without importing that package."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(
        value, tuple(getattr(loaded, name, ()) for name in classes)
    )


def as_numbers(name: str, data: Any) -> tuple[Array, Array | None]:
    """Return a real array of at least one dimension, and its mask if it has one.

    Nulls of any kind become NaN. Text is refused even if it spells numbers.
    """
    mask = None
    if type(data) is np.ndarray:
        values = data
    elif is_instance(data, "numpy.ma", "MaskedArray"):
        values = np.asarray(data.data)
        mask = None if data.mask is np.ma.nomask else np.atleast_1d(data.mask)
    elif isinstance(data, (list, tuple)) and any(
        is_instance(row, "numpy.ma", "MaskedArray") and row.ndim for row in data[:1]
    ):
        return as_numbers(name, np.ma.array(data))  # np.asarray would drop the masks
    elif is_instance(data, "pandas", "DataFrame"):
        return _from_frame(name, data), None
    elif _is_nullable(data):
        is_single = data.dtype.kind == "f" and data.dtype.itemsize == 4
        values = data.to_numpy(np.float32 if is_single else np.float64, na_value=np.nan)
    else:
        values = np.asarray(data)

    if values.dtype.kind == "O":
        values = _from_objects(name, values)
    elif values.dtype.kind not in "fiu":
        raise TypeError(
            f"{name} must hold real numbers, not {values.dtype}; convert it to float first"
        )
    return (values if values.ndim else values.reshape(1)), mask


def as_floats(name: str, data: Any) -> Array:
    """Return a float64 array of the same shape, with NaN for whatever is missing."""
    values, mask = as_numbers(name, data)
    values = values.astype(np.float64, copy=False)
    if mask is not None:
        values = np.where(mask, np.nan, values)
    return values.reshape(()) if values.size == 1 and np.ndim(data) == 0 else values


def as_weights(weights: Any, n_threads: int | None = 1) -> Array:
    """Return weights as an array, after checking that they can be counts."""
    values, mask = as_numbers("weights", weights)

    def are_counts(run: slice) -> bool:
        part = values[run]
        if part.dtype == np.float64 and part.flags.c_contiguous and part.flags.aligned:
            least, greatest = _core.extent(part.reshape(-1))
            return least >= 0 and greatest < np.inf
        return bool(part.min() >= 0 and part.max() < np.inf)

    if (mask is not None and mask.any()) or (
        values.size and not all(ok for _, ok in in_runs(are_counts, len(values), n_threads))
    ):
        bad = ~(np.isfinite(values) & (values >= 0)) | (False if mask is None else mask)
        raise ValueError(
            f"weights must be finite and not negative, but {np.count_nonzero(bad):,} are "
            "not; give a weight of 0 to the values that are to be left out"
        )
    return values


def _is_nullable(data: Any) -> bool:
    """Tell whether `data` is a numeric pandas column that NumPy has no dtype for."""
    dtype = getattr(data, "dtype", None)
    return (
        is_instance(dtype, "pandas.api.extensions", "ExtensionDtype")
        and getattr(dtype, "kind", "O") in "fiu"
        and type(data).__module__.startswith("pandas")
    )


def _from_frame(name: str, frame: Any) -> Array:
    if all(isinstance(t, np.dtype) and t.kind in "fiu" for t in frame.dtypes):
        return np.asarray(frame)
    columns = [as_numbers(f"{name}[{label!r}]", data)[0] for label, data in frame.items()]
    return np.stack(columns).T


def _from_objects(name: str, values: Array) -> Array:
    def convert(value: Any) -> float:
        if value is None or type(value).__name__ in ("NAType", "MaskedConstant"):
            return np.nan
        if isinstance(value, numbers.Number) and not isinstance(value, (bool, complex)):
            return float(value)  # type: ignore[arg-type]
        raise TypeError(
            f"{name} must hold real numbers, but it has the {type(value).__name__} "
            f"{value!r:.40}; convert it to an array of floats, with NaN for what is missing"
        )

    return np.fromiter(map(convert, values.flat), np.float64).reshape(values.shape)


def unwrap(array: ArrayLike) -> Value:
    """Return a Python scalar for a 0-d array, and any other array as it is."""
    array = np.asarray(array)
    return array if array.ndim else array.item()


def column_names(table: Any) -> list[Any]:
    """Return those of a pandas, Polars or Arrow table, and none for anything else."""
    if is_instance(table, "pyarrow", "Table"):
        return list(table.column_names)
    is_table = any(is_instance(table, x, "DataFrame") for x in ("pandas", "polars"))
    return list(table.columns) if is_table else []


def without_columns(table: Any, names: list[str]) -> Any:
    """Drop some of the `column_names`."""
    is_pandas = is_instance(table, "pandas", "DataFrame")
    return table.drop(columns=names) if is_pandas else table.drop(names)


def is_named(array: object) -> bool:
    """Tell whether `array` is an xarray DataArray."""
    return is_instance(array, "xarray", "DataArray")


def is_lazy(array: object) -> bool:
    """Tell whether `array` is a Dask array."""
    return is_instance(array, "dask.array", "Array")


def computed(*arrays: Any) -> tuple[Any, ...]:
    """Return NumPy arrays, computing together those that are lazy."""
    if not any(map(is_lazy, arrays)):
        return arrays
    found = require("dask", "dask").compute(*map(_as_bytes, arrays))
    pairs = zip(found, arrays, strict=True)
    found = (x.view(own.dtype) if _is_records(own) else x for x, own in pairs)
    return tuple(x if x is None else np.asanyarray(x) for x in found)


def _is_records(array: Any) -> bool:
    return is_lazy(array) and bool(array.dtype.names and array.ndim)


def _as_bytes(array: Any) -> Any:
    """Hide the fields of lazy records, or their blocks would be joined field by field."""
    if not _is_records(array):
        return array
    plain = np.dtype((np.void, array.itemsize))
    return array.map_blocks(methodcaller("view", plain), meta=np.empty(0, plain))


def find_position(coords: Any) -> tuple[float, float] | None:
    """Return the latitude and longitude that the coordinates of one place give."""
    y, x = (find_coordinate(coords or {}, which) for which in ("latitude", "longitude"))
    if y is None or x is None or y.size * x.size != 1:
        return None
    return float(np.ravel(y)[0]), float(np.ravel(x)[0])


def find_projection(coords: Any) -> Any:
    """Return the name of the coordinate that describes a projection, or None."""
    marks = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
    return next((name for name, x in coords.items() if marks & x.attrs.keys()), None)


def find_coordinate(coords: Any, which: str) -> Any:
    """Return the true "latitude" or "longitude" among xarray's coordinates, or None."""
    way = "north" if which == "latitude" else "east"
    names = {which, which[:3], "xlat" if which == "latitude" else "xlong"}
    for name, x in coords.items():
        stated = x.attrs.get("standard_name")
        is_implied = str(name).lower() in names or x.attrs.get("units") == f"degrees_{way}"
        if stated == which or (is_implied and not stated):
            return x
    return None
