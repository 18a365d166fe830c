"""Open a file of NREL's WIND Toolkit, or another in the layout that its rex library reads.

Each dataset is (time, site). `time_index` has the times as text, and the table `meta` the
place of each site.
"""

import re
from functools import partial
from typing import Any

import numpy as np

from ...._base.errors import ReadError, require
from ...._base.muting import muted
from ...._base.types import Array
from ...opening import naming
from ..variable import Contents, Key, Variable, unreadable_as_error
from .files import GridFile, stamp_of
from .hdf5 import describe_storage, opened_by_h5py, read_directly
from .sizes import check_loadable

_NAME = re.compile(r"(windspeed|winddirection|temperature)_\d+(?:\.\d+)?m")
#: The standard name of each quantity, and the unit that it has unless the file gives one.
_QUANTITIES = {
    "windspeed": {"standard_name": "wind_speed", "units": "m s-1"},
    "winddirection": {"standard_name": "wind_from_direction", "units": "degree"},
    "temperature": {"standard_name": "air_temperature"},
}
_PLACES = {"latitude": "degrees_north", "longitude": "degrees_east"}


def is_toolkit(file: GridFile) -> bool:
    """Tell whether a file has that layout, and is not netCDF with the same names."""
    try:
        with opened_by_h5py(file.path) as (root, _):
            return (
                "time_index" in root
                and ("meta" in root or "coordinates" in root)
                and root["time_index"].dtype.kind in "SO"
                and not {"CLASS", "DIMENSION_LIST"} & set(root["time_index"].attrs)
            )
    except Exception:  # the netCDF library will tell what is wrong with it
        return False


def open_toolkit(file: GridFile) -> list[Contents]:
    """Describe the datasets as CF would."""
    with unreadable_as_error("HDF5"), opened_by_h5py(file.path) as (root, _):
        for name in {"time_index", "meta", "coordinates"} & set(root):
            check_loadable(name, root[name].shape, file.size())
        found = [_times(root["time_index"][...]), *_places(root)]
        shape = (*found[0].shape, *found[1].shape)
        found += [
            _describe(file, name, stored)
            for name, stored in root.items()
            if getattr(stored, "shape", None) == shape
            and stored.dtype.kind in "fiu"
            and name != "coordinates"
        ]
        if not found[3:]:
            raise ReadError(
                f"no dataset has its {shape[0]:,} steps and its {shape[1]:,} sites"
            )
        return [Contents({x.name: x for x in found}, {})]


def _times(texts: Array) -> Variable:
    """Read times such as "2012-01-01 00:00:00+00:00", which are UTC if they do not say."""
    pandas = require("pandas", "xarray")
    with muted():  # about a format that it has to guess
        times = pandas.to_datetime(texts.astype(str), utc=True).tz_convert(None).to_numpy()
    seconds = (times - np.datetime64("1970")) / np.timedelta64(1, "s")
    return Variable.of("time", ["time"], seconds, {"units": "seconds since 1970-01-01"})


def _places(root: Any) -> list[Variable]:
    names = {x.lower(): x for x in root["meta"].dtype.names or ()} if "meta" in root else {}
    if names.keys() >= _PLACES.keys():
        table = root["meta"].fields([names[x] for x in _PLACES])[...]
        columns = [table[names[x]] for x in _PLACES]
    elif "coordinates" in root:
        columns = list(root["coordinates"][...].T)
    else:
        raise ReadError("its table 'meta' gives no latitude and longitude")
    return [
        Variable.of(name, ["site"], x.astype(x.dtype.newbyteorder("=")), {"units": units})
        for (name, units), x in zip(_PLACES.items(), columns, strict=True)
    ]


def _describe(file: GridFile, name: str, stored: Any) -> Variable:
    given = {key: _plain(value) for key, value in stored.attrs.items()}
    dtype = stored.dtype.newbyteorder("=")
    attrs: dict[str, Any] = {"coordinates": "latitude longitude"}
    if known := _NAME.fullmatch(name):
        attrs |= _QUANTITIES[known[1]]
    if given.get("units"):
        attrs["units"] = given["units"]
    if "fill_value" in given:
        attrs["_FillValue"] = given["fill_value"]
    # The factor divides, unless there is an offset: then it multiplies, as in CF.
    scale, offset = float(given.get("scale_factor", 1)), float(given.get("add_offset", 0))
    if (scale, offset) != (1, 0):
        attrs |= {"scale_factor": scale if offset else 1 / scale, "add_offset": offset}
    chunks, read = stored.chunks or (1, 1), partial(_read, file, f"/{name}")
    storage = describe_storage(file, f"/{name}", chunks, read) if stored.chunks else None
    dims = ("time", "site")
    return Variable(name, dims, stored.shape, chunks, dtype, attrs, read, storage=storage)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _read(file: GridFile, name: str, key: Key) -> Array:
    with naming(file.name), unreadable_as_error("HDF5"):
        stamp = stamp_of(file.path)
        file.check_same(stamp, open_toolkit)
        if (values := read_directly(file, name, key, stamp)) is None:
            with opened_by_h5py(file.path) as (root, _):
                values = root[name][key]
    return np.asarray(values, values.dtype.newbyteorder("="))
