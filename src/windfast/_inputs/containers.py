"""Take the numbers out of each kind of container, and keep what it says about them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import as_numbers, column_names, is_instance, without_columns
from .._base.units import metres_per_second
from .arrays import Packings, decoded
from .attributes import packing_of
from .labels import Labels
from .times import Times


class LabelledArray(NamedTuple):
    """Any quantity, with nothing left of the container that it came in."""

    values: Any  #: as they are stored: a NumPy, masked or Dask array
    labels: Labels = Labels()
    packings: Packings = ()
    unit: str | None = None
    name: Any = None
    attrs: Mapping[Any, Any] = {}

    def decoded(self) -> Any:
        """Return the values as float64, with NaN for what is missing."""
        return decoded(self.values, self.packings, self.labels.time_axis or 0)

    def without_valid_range(self) -> "LabelledArray":
        """Forget the limits of its values, for they are those of another quantity."""
        packings = tuple(
            (steps, packing._replace(low=-np.inf, high=np.inf))
            for steps, packing in self.packings
        )
        return self._replace(packings=packings)


class PackedArray(NamedTuple):
    """The numbers of one variable as consecutive files hold them, in one DataArray."""

    array: Any
    packings: Packings
    time: str  #: the dimension along which the files follow each other


def unwrapped(name: str, data: Any, label_columns: Sequence[str] = ()) -> LabelledArray:
    """Open a container, without a copy wherever that is possible.

    `name` is what messages call it. Any `label_columns` of a table become labels.
    """
    if type(data) is np.ndarray and data.dtype.kind in "fiu":
        return LabelledArray(data)
    if isinstance(data, LabelledArray):
        return data
    if isinstance(data, PackedArray):
        found = _from_data_array(name, data.array)
        labels = found.labels._replace(time_axis=data.array.dims.index(data.time))
        return found._replace(labels=labels, packings=data.packings)
    for (module, kind), adapter in TABLES.items():
        if is_instance(data, module, kind):
            labels = row_labels(data, label_columns)
            rest = without_columns(data, list(labels.columns)) if labels.columns else data
            return adapter(name, rest, labels)
    for (module, kind), opener in ARRAYS.items():
        if is_instance(data, module, kind):
            return opener(name, data)
    values, mask = as_numbers(name, data)
    if mask is not None:
        values = np.ma.array(values, mask=mask)
    is_scalar = values.size == 1 and np.ndim(data) == 0
    return LabelledArray(values.reshape(()) if is_scalar else values)


def _from_dask(name: str, array: Any) -> LabelledArray:
    as_numbers(name, np.empty(0, array.dtype))  # which refuses text
    if np.isnan(sum(array.shape)):
        raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes()")
    return LabelledArray(array)


def _from_quantity(name: str, quantity: Any) -> LabelledArray:
    unit = format(quantity.units, "D")
    if quantity.check("[length] / [time]") and not metres_per_second(unit):
        unit = f"{(1 * quantity.units).m_as('m/s'):.17g} m s-1"
    return unwrapped(name, quantity.magnitude)._replace(unit=unit)


def _from_data_array(name: str, array: Any) -> LabelledArray:
    inner, indexes = unwrapped(name, array.data), array.indexes
    unit = inner.unit or array.attrs.get("units")
    packing = packing_of(name, inner.values, array.attrs, array.encoding)
    return LabelledArray(
        inner.values,
        Labels(tuple(map(indexes.get, array.dims)), array.dims, array.coords),
        () if packing is None else ((array.size, packing),),
        str(unit) if unit else None,
        array.name,
        array.attrs,
    )


def _from_dataset(name: str, dataset: Any) -> LabelledArray:
    raise TypeError(
        f"{name} is a Dataset; pick its variable from "
        f"{', '.join(map(str, dataset.data_vars))}, or let wf.open_grid find the wind in it"
    )


def _from_series(name: str, series: Any) -> LabelledArray:
    quantity = getattr(series.array, "quantity", None)  # of pint-pandas
    if quantity is None:
        found = LabelledArray(as_numbers(name, series)[0], unit=series.attrs.get("units"))
    else:
        found = _from_quantity(name, quantity)
    return found._replace(
        labels=Labels((series.index,)), name=series.name, attrs=series.attrs
    )


def _from_column(name: str, column: Any) -> LabelledArray:
    return LabelledArray(as_numbers(name, column)[0], name=column.name)


def row_labels(table: Any, label_columns: Sequence[str]) -> Labels:
    """Return the columns of a table that are labels, with the one that holds its times."""
    names = column_names(table)
    columns = {name: table[name] for name in label_columns if name in names}
    kinds = table.schema.types if is_instance(table, "pyarrow", "Table") else table.dtypes
    timed = [x for x, kind in zip(names, kinds, strict=True) if _holds_times(kind)]
    if len(timed) != 1:
        return Labels(columns=columns)
    columns[timed[0]] = table[timed[0]]
    return Labels(columns=columns, times=Times.of(table[timed[0]]))


def _holds_times(kind: Any) -> bool:
    letter = getattr(kind, "kind", None)
    return letter == "M" if letter else str(kind).lower().startswith(("timestamp", "date"))


def _from_frame(name: str, frame: Any, labels: Labels) -> LabelledArray:
    return LabelledArray(
        as_numbers(name, frame)[0],
        labels._replace(indexes=tuple(frame.axes)),
        unit=frame.attrs.get("units"),
        name=frame.columns,
        attrs=frame.attrs,
    )


def _from_table(name: str, table: Any, labels: Labels) -> LabelledArray:
    return LabelledArray(as_numbers(name, table)[0], labels, name=column_names(table))


#: The containers that hold more than numbers, by module and class. NumPy reads all others.
ARRAYS: dict[tuple[str, str], Callable[[str, Any], LabelledArray]] = {
    ("xarray", "DataArray"): _from_data_array,
    ("pandas", "Series"): _from_series,
    ("dask.array", "Array"): _from_dask,
    ("pint", "Quantity"): _from_quantity,
    ("polars", "Series"): _from_column,
    ("xarray", "Dataset"): _from_dataset,
}
#: Likewise for tables, whose `LabelledArray.name` is the name of each column.
TABLES: dict[tuple[str, str], Callable[[str, Any, Labels], LabelledArray]] = {
    ("pandas", "DataFrame"): _from_frame,
    ("polars", "DataFrame"): _from_table,
    ("pyarrow", "Table"): _from_table,
}
