"""What the series of a batch are called, and how values for them reach the user."""

from collections.abc import Callable, Hashable
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import is_lazy, is_named, unwrap
from .._base.errors import require
from .._base.types import Array, Records, Value


def blockwise(function: Callable[..., Any], *records: Any, widen: bool = False) -> Any:
    """Apply a function of the records of some series: lazily, if they are lazy.

    Weights may make the counts of one block whole and of another fractional. `widen` then
    makes them all floats.
    """
    if not is_lazy(records[0]):
        return _quietly(function, None, *records)
    ndim = records[0].ndim  # without any, the blanks would be Python's floats, and raise
    example = _quietly(
        function, None, *(np.zeros((1,) * (x.ndim or 1), x.dtype) for x in records)
    )
    example = example if ndim or not example.ndim else example[0, ...]
    dtype = np.dtype(np.float64) if widen and example.dtype.kind == "i" else example.dtype
    return require("dask.array", "dask").map_blocks(
        partial(_quietly, function, dtype),
        *(_chunked_like(records[0], x) for x in records),
        chunks=(*records[0].chunks, *example.shape[records[0].ndim :]),
        new_axis=list(range(records[0].ndim, example.ndim)) or None,
        meta=np.empty((0,) * example.ndim, dtype),
    )


def elementwise(function: Callable[..., Any], dtype: Any, *arrays: Any) -> Any:
    """Apply a function to arrays that broadcast together: lazily, if any is lazy."""
    if not any(map(is_lazy, arrays)):
        return _quietly(function, dtype, *arrays)
    dask, ndim = require("dask.array", "dask"), max(map(np.ndim, arrays))
    indexed: list[Any] = []
    for array in arrays:
        lazy = (
            array if is_lazy(array) else dask.from_array(np.asarray(array), -1, name=False)
        )
        indexed += [lazy, tuple(range(ndim - lazy.ndim, ndim))]
    return dask.blockwise(
        partial(_quietly, function, dtype),
        tuple(range(ndim)),
        *indexed,
        meta=np.empty((0,) * ndim, dtype),
    )


def _chunked_like(first: Any, records: Any) -> Any:
    """Match the blocks of two results, for each fit of a grid cuts its own strips."""
    if records is first or records.ndim != first.ndim:
        return records
    pairs = zip(records.shape, first.chunks, strict=True)
    chunks = tuple(own if sum(own) == size else (size,) for size, own in pairs)
    return require("dask.array", "dask").asarray(records).rechunk(chunks)


def _quietly(function: Callable[..., Any], dtype: Any, *blocks: Records) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(function(*map(np.asarray, blocks)), dtype, order="C")


class Batch(NamedTuple):
    """The arguments that cut the data into series, and the labels of those series."""

    axis: int | None = 0
    dim: Any = None
    by: Any = None  #: kept only if it is made of names, so as not to hold on to labels
    keys: dict[str, Array] | None = None  #: of the groups, which are the first axis
    columns: Any = None  #: of a DataFrame
    dims: tuple[Hashable, ...] | None = None  #: of a DataArray, as are the next two
    coords: Any = None
    unit: str | None = None
    is_weighted: bool = False
    sectors: Array | None = None  #: their centres; they are an axis before the groups
    height: Any = None  #: of the wind, in metres: see `Wind`
    is_balanced: bool = False
    position: tuple[float, float] | None = None  #: where no coordinates give it
    period: tuple[str, str] | None = None  #: the first and last time of a DataArray

    def apply(
        self, function: Callable[..., Any], *records: Records, name: Any = None
    ) -> Value:
        """Compute a value for each series: lazily and with labels, if the data were so."""
        return self.wrap(blockwise(function, *records, widen=self.is_weighted), name)

    def wrap(self, values: Any, name: Any = None) -> Value:
        """Put a plain array in the form of the user's data. All labels go back on here."""
        if self.dims is None:
            return values if is_lazy(values) else unwrap(values)
        return self.label(values, name)

    def wrap_map(self, values: Any, shape: tuple[int, ...]) -> Value:
        """Do so for an array that broadcasts to `shape`, without the axes that it lacks."""
        if not np.ndim(values):
            return values if is_lazy(values) else unwrap(values)
        sizes = list(zip(values.shape, shape[len(shape) - values.ndim :], strict=True))
        if self.dims is None:
            while len(sizes) > 1 and sizes[0][0] < sizes[0][1]:
                values, sizes = values[0], sizes[1:]
            return values
        is_kept = [own == whole for own, whole in sizes]
        dims = tuple(compress(self.dims[len(shape) - values.ndim :], is_kept))
        values = values[tuple(slice(None) if kept else 0 for kept in is_kept)]
        if not dims:
            return values if is_lazy(values) else unwrap(values)
        coords = {name: self.coords[name] for name in dims if name in self.coords}
        return self._replace(dims=dims, coords=coords).label(values)

    @property
    def height_array(self) -> Any:
        """Any height, as a number or as a plain array that broadcasts to the series."""
        if not is_named(self.height):
            return self.height
        return self.height.variable.set_dims(self.dims).data

    @property
    def is_unlabelled(self) -> bool:
        """Whether its series are told apart by their positions alone."""
        return all(x is None for x in (self.dims, self.keys, self.columns, self.sectors))

    @property
    def group_dim(self) -> str:
        """The name of the axis of groups."""
        assert self.keys is not None
        return next(iter(self.keys)) if len(self.keys) == 1 else "group"

    def without_dims(self) -> "Batch":
        """Return the same batch, for results that are to be plain arrays."""
        return self._replace(dims=None, height=self.height_array)

    def without_sectors(self) -> "Batch":
        """Undo `with_sectors`."""
        if self.sectors is None or self.dims is None:
            return self._replace(sectors=None)
        coords = {name: x for name, x in self.coords.items() if name != "sector"}
        return self._replace(sectors=None, dims=self.dims[1:], coords=coords)

    def label(self, values: Any, name: Any = None) -> Any:
        """Make a DataArray. Axes beyond those of the batch are named after it."""
        assert self.dims is not None
        extra = [f"{name}_{i}" for i in range(np.ndim(values) - len(self.dims))]
        xarray = require("xarray", "xarray")
        return xarray.DataArray(values, self.coords, [*self.dims, *extra]).rename(name)

    def named(self, ndim: int) -> "Batch":
        """Give a batch of `ndim` axes the dimensions and coordinates that it lacks."""
        if self.dims is not None:
            return self
        cells = ndim - bool(self.keys) - (self.sectors is not None)
        named = self._replace(
            dims=tuple(f"dim_{axis}" for axis in range(cells)), coords=self.coords or {}
        )
        if self.columns is not None:
            names = list(map(str, self.columns))
            coords = {"column": require("xarray", "xarray").Variable("column", names)}
            named = self._replace(dims=("column",), coords=coords)
        return named.with_group_dim().with_sectors(self.sectors)

    def with_sectors(self, centres: Array | None) -> "Batch":
        """Put an axis of sectors, if there are any, before all the others."""
        if centres is None or self.dims is None:
            return self._replace(sectors=centres)
        about = {"long_name": "direction that the wind comes from", "units": "degree"}
        coords = {"sector": require("xarray", "xarray").Variable("sector", centres, about)}
        return self._replace(
            sectors=centres, dims=("sector", *self.dims), coords=self.coords | coords
        )

    def with_group_dim(self) -> "Batch":
        """Put the groups, if there are any, before the other dimensions."""
        if self.keys is None:
            return self
        dim, variable = self.group_dim, require("xarray", "xarray").Variable
        coords = {
            name: variable(dim, labels.astype(str) if labels.dtype == object else labels)
            for name, labels in self.keys.items()
        }
        return self._replace(dims=(dim, *(self.dims or ())), coords=self.coords | coords)

    def stored(self) -> dict[str, Any]:
        """Return the fields that are not at their defaults, as a pickle holds them."""
        usual = self._field_defaults
        return {name: x for name, x in self._asdict().items() if x is not usual[name]}
