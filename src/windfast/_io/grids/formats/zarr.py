"""Open a Zarr store, on a disk or on a server."""

import importlib.util
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...._base.errors import ReadError, require
from ...._base.muting import muted
from ...columns.table import quoted
from ...opening import is_url
from ..meaning import role_of
from ..variable import Contents, Storage, Variable, unreadable_as_error
from .dataset import describe
from .files import GridFile
from .sizes import HARMLESS, check_loadable
from .zarr_chunks import direct_reader
from .zarr_library import ProbingReader

_BUCKETS = {"s3": "s3fs", "gs": "gcsfs", "gcs": "gcsfs"}
_PATIENCE = 60.0  # seconds for which a web server may stay silent


def open_zarr(file: GridFile) -> list[Contents]:
    """Describe the variables. xarray knows where each version of Zarr names dimensions."""
    require("xarray", "xarray")
    require("zarr", "zarr")
    with unreadable_as_error("Zarr"), muted():  # about metadata that is not consolidated
        if is_url(file.path):
            return _open_url(file)
        return list(_groups(file, "", Contents({}, {}), file.path))


def _groups(file: GridFile, path: str, above: Contents, source: Any) -> Iterator[Contents]:
    """Yield a group, and unless it has a wind of its own those within it."""
    store = require("xarray.backends", "xarray").ZarrStore.open_group(
        source, mode="r", group=path or None, consolidated=None
    )
    stored, attrs = store.load()
    seen = {name: x for name, x in above.variables.items() if x.dims == (name,)}
    own = {
        name: _describe(file, path, name, x, store.members[name])
        for name, x in stored.items()
    }
    contents = Contents(seen | own, {**above.attrs, **attrs})
    yield contents
    if not any(x.dims[1:] and role_of(x) in ("speed", "u", "v") for x in own.values()):
        for name in sorted(store.ds.group_keys()):
            yield from _groups(file, f"{path}/{name}".lstrip("/"), contents, source)


def _describe(file: GridFile, group: str, name: str, stored: Any, array: Any) -> Variable:
    """Describe a variable, given as xarray's `stored` and as Zarr's own `array`."""
    variable = describe(file, name, stored)
    if variable.dims == (name,):
        check_loadable(name, variable.shape, _bytes_in(file, group, variable))
        return Variable.of(name, variable.dims, variable.stored(), variable.attrs)
    if not variable.dims or not variable.is_numeric:
        return variable
    # The library takes zero for the fill value of an array that has none.
    omitted = 0 if array.fill_value is None else array.fill_value
    direct = None if is_url(file.path) else direct_reader(file, group, variable)
    if direct is not None:
        return replace(variable, read=direct, storage=Storage(direct.read_held, omitted))
    if not hasattr(array.metadata.chunk_grid, "chunk_shape"):  # its chunks differ in size
        return variable
    probing = ProbingReader(file.name, array, variable.chunks)
    return replace(variable, storage=Storage(probing, omitted))


def _bytes_in(file: GridFile, group: str, variable: Variable) -> float:
    """Return what a long axis takes on the disk, by which to judge its declared length."""
    if is_url(file.path) or variable.shape[0] < HARMLESS:
        return math.inf
    files = Path(file.path, group, variable.name).rglob("*")
    return sum(x.stat().st_size for x in files if x.is_file())


def _open_url(file: GridFile) -> list[Contents]:
    options = _storage_options(file.path.partition(":")[0])
    from .zarr_server import PatientStore

    try:
        store = PatientStore.from_url(file.path, options, read_only=True)
        groups = list(_groups(file, "", Contents({}, {}), store))
    except (FileNotFoundError, KeyError):
        raise ReadError(
            "there is no Zarr store at that address; give that of the store's top folder, "
            "or download a file of any other format first"
        ) from None
    except (OSError, require("aiohttp", "zarr").ClientError) as error:
        cause = getattr(error, "message", None) or str(error) or "it timed out"
        raise ReadError(
            f"the server did not answer, or refused ({quoted(cause)}); check the address, "
            "the network and your access"
        ) from None
    if not any(x.variables for x in groups):
        raise ReadError(
            "the store is empty, or its server cannot list it; run "
            "zarr.consolidate_metadata on it"
        )
    return groups


def _storage_options(scheme: str) -> dict[str, Any]:
    require("fsspec", "zarr")
    aiohttp = require("aiohttp", "zarr")
    if scheme not in _BUCKETS:
        limit = aiohttp.ClientTimeout(sock_connect=_PATIENCE, sock_read=_PATIENCE)
        return {"client_kwargs": {"timeout": limit}}
    if importlib.util.find_spec(package := _BUCKETS[scheme]) is None:
        raise ImportError(f"{scheme}:// needs {package}; install that and try again")
    return {}
