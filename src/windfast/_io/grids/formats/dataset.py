"""Describe an xarray Dataset as a file is described, whether or not it was decoded."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...._base.errors import ReadError, require, warn
from ...._base.types import Array
from ...columns.table import quoted
from ...opening import naming
from ..meaning import role_of
from ..variable import (
    PACKING_ATTRIBUTES,
    Contents,
    Key,
    Reader,
    Variable,
    by_block,
    unreadable_as_error,
)
from .files import GridFile

_LIMITS = ("valid_range", "valid_min", "valid_max")
_EPOCH = "seconds since 1970-01-01"


def open_dataset(file: GridFile) -> list[Contents]:
    """Describe the variables of a Dataset, or a DataArray and its coordinates."""
    data = file.data
    if not hasattr(data, "data_vars"):
        is_nameless = data.name is None or (data.chunks and data.name == data.data.name)
        data = data.to_dataset(name="speed" if is_nameless else data.name)
    listed = {name: _listed_coordinates(x) for name, x in data.variables.items()}
    # xarray gives each variable every scalar, though the file may have said whose it is.
    owned = {name for names in listed.values() for name in names}
    shared = [str(name) for name, x in data.coords.items() if x.dims or name not in owned]
    variables = {}
    for name, stored in data.variables.items():
        variable = _as_counts(str(name), stored) or describe(file, str(name), stored)
        if name in data.data_vars:
            names = [*listed[name], *shared] if listed[name] else map(str, data.coords)
            links = {"coordinates": " ".join(names)}
            if "grid_mapping" in stored.encoding:
                links["grid_mapping"] = stored.encoding["grid_mapping"]
            variable = replace(variable, attrs={**variable.attrs, **links})
        if variable.dtype.kind == "f":
            variable = _as_unpacked(variable, stored.encoding, name in data.data_vars)
        variables[variable.name] = variable
    return [Contents(variables, data.attrs)]


def describe(file: GridFile, name: str, stored: Any) -> Variable:
    """Describe a variable of xarray, without loading it."""
    attrs = {key: _flat(x) for key, x in stored.attrs.items() if x is not None}
    held: Any = getattr(stored, "_data", None)  # `data` would load it
    if hasattr(held, "magnitude"):  # Pint
        attrs["units"], stored = f"{held.units:D}", stored.copy(data=held.magnitude)
    dims, numbers = tuple(map(str, stored.dims)), {}
    preferred = stored.encoding.get("preferred_chunks", {})
    chunks = [int(np.max(preferred.get(dim, 1))) for dim in stored.dims]
    for axis, lengths in enumerate(stored.chunks or ()):
        chunks[axis] = max(*lengths, 1)
        if set(lengths[:-1]) - {chunks[axis]}:
            numbers[dims[axis]] = np.repeat(np.arange(len(lengths)), lengths)
    dtype = stored.dtype if isinstance(stored.dtype, np.dtype) else np.dtype(object)
    dtype = dtype if dtype.isnative else dtype.newbyteorder("=")
    # The reader does not hold `file`, or each task would carry the whole Dataset.
    kind = "Zarr" if file.format == "Zarr" else "an array"
    read = partial(_read, file.name, kind, stored.to_base_variable(), dtype)
    return Variable(
        name,
        dims,
        stored.shape,
        tuple(chunks),
        dtype,
        attrs,
        read,
        numbers,
        bool(stored.chunks),
    )


def _flat(value: Any) -> Any:
    """Turn an attribute that Zarr can hold, and netCDF cannot, into its JSON."""
    items = value if isinstance(value, (list, tuple)) else [value]
    is_nested = any(x is None or isinstance(x, (dict, list, tuple, bool)) for x in items)
    is_mixed = len({isinstance(x, str) for x in items}) > 1
    return json.dumps(value, default=str) if is_nested or is_mixed else value


def _read(name: str, kind: str, stored: Any, dtype: np.dtype[Any], key: Key) -> Any:
    with naming(name), unreadable_as_error(kind):
        values = stored.data[key] if stored.chunks else np.asarray(stored[key].to_numpy())
    return values if values.dtype.isnative else values.astype(dtype)


def _listed_coordinates(stored: Any) -> list[str]:
    listed = stored.attrs.get("coordinates") or stored.encoding.get("coordinates") or ""
    return str(listed).split()


def _as_counts(name: str, stored: Any) -> Variable | None:
    """Return dates as a file holds them, or None for anything else."""
    if stored.ndim > 1 or stored.dtype.kind not in "MO" or not stored.size:
        return None
    if zone := getattr(stored.dtype, "tz", None):
        values = stored.to_index().tz_convert(None).to_numpy()
        if str(zone) != "UTC":
            warn(f"{quoted(name)} was turned from {zone} to UTC, as a grid has no zone")
    else:
        values = np.asarray(stored.to_numpy())
    if values.dtype.kind == "M":
        calendar = "proleptic_gregorian"
        counts = (values.astype("M8[us]") - np.datetime64("1970")) / np.timedelta64(1, "s")
    elif calendar := getattr(values.flat[0], "calendar", ""):
        counts = require("cftime", "xarray").date2num(values, _EPOCH, calendar)
    else:
        return None
    attrs = {**stored.attrs, "units": _EPOCH, "calendar": calendar}
    return Variable.of(name, list(map(str, stored.dims)), np.asarray(counts), attrs)


def _as_unpacked(variable: Variable, encoding: dict[str, Any], is_data: bool) -> Variable:
    """Mend the attributes that xarray leaves as they were when it turns to floats."""
    attrs, packing = dict(variable.attrs), variable.packing
    was = np.dtype(encoding.get("dtype", variable.dtype))
    if (packing.scale, packing.offset) != (1, 0):
        if "dtype" in encoding and was.kind == "f":  # packed as floats, and not decoded
            return variable
        return replace(variable, read=partial(_refuse, variable.name), is_dask=False)
    limits = {name: attrs.pop(name) for name in _LIMITS if name in attrs}
    if "dtype" not in encoding:  # integers may be in the units of a packing that is lost
        limits = {k: x for k, x in limits.items() if np.asarray(x).dtype.kind == "f"}
    given = {name: encoding[name] for name in PACKING_ATTRIBUTES[5:] if name in encoding}
    stored = replace(variable, dtype=was, attrs=given | limits).as_declared()
    packing, low, high = stored.packing, stored.packing.low, stored.packing.high
    if stored.dtype.kind in "iu":
        # A limit that only spares the fill value would not suit files that were joined.
        ends = np.iinfo(stored.dtype)
        low = np.ceil(low) - 0.5 if low > ends.min + 3 * bool(ends.min) else -np.inf
        high = np.floor(high) + 0.5 if high < ends.max - 3 else np.inf
    if limits:
        attrs["valid_range"] = np.sort(
            np.array([low, high]) * packing.scale + packing.offset
        )
    read = variable.read
    if (
        is_data
        and was.kind in "iu"
        and packing.offset
        and role_of(variable) not in ("u", "v")
    ):
        read = partial(_read_with_ends, read, 0.52 * abs(packing.scale))
    return replace(variable, attrs=attrs, read=read)


def _refuse(name: str, key: Key) -> Array:
    raise ReadError(
        f"{quoted(name)} holds floats but has a scale_factor or add_offset, which may "
        "already have been applied; decode it with xarray.decode_cf, or delete those two"
    )


def _read_with_ends(read: Reader, slack: float, key: Key) -> Any:
    block = read(key)
    return by_block(partial(_with_ends, slack), block.dtype, block)


def _with_ends(slack: float, values: Array) -> Array:
    """Restore a calm, or a wind from the north, that packing moved just out of range."""
    values = np.where((values >= -slack) & (values < min(slack, 4e-6)), 0, values)
    return np.where((values > 360) & (values <= 360 + slack), 360, values)
