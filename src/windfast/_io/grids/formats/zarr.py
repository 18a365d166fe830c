"""Open a Zarr store, on a disk or on a server."""

import importlib.util
import warnings
from typing import Any

from ...._base.errors import ReadError, require
from ...columns.table import quoted
from ...opening import is_url
from ..variable import Contents, unreadable_as_error
from .dataset import describe
from .files import GridFile

_BUCKETS = {"s3": "s3fs", "gs": "gcsfs", "gcs": "gcsfs"}
_PATIENCE = 60.0  # seconds for which a web server may stay silent


def open_zarr(file: GridFile) -> list[Contents]:
    """Describe the variables. xarray knows where each version of Zarr names dimensions."""
    require("xarray", "xarray")
    require("zarr", "zarr")
    with unreadable_as_error("Zarr"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about metadata that is not consolidated
        data = _open_url(file.path) if is_url(file.path) else _open(file.path)
    variables = {name: describe(file, name, x) for name, x in data.variables.items()}
    return [Contents(variables, data.attrs)]


def _open(path: str, **options: Any) -> Any:
    return require("xarray", "xarray").open_dataset(
        path, engine="zarr", decode_cf=False, cache=False, **options
    )


def _open_url(url: str) -> Any:
    options = _storage_options(url.partition(":")[0])
    try:
        data = _open(url, storage_options=options or None)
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
    if not data.variables:
        raise ReadError(
            "the store is empty, or its server cannot list it; run "
            "zarr.consolidate_metadata on it"
        )
    return data


def _storage_options(scheme: str) -> dict[str, Any]:
    require("fsspec", "zarr")
    aiohttp = require("aiohttp", "zarr")
    if scheme not in _BUCKETS:
        limit = aiohttp.ClientTimeout(sock_connect=_PATIENCE, sock_read=_PATIENCE)
        return {"client_kwargs": {"timeout": limit}}
    if importlib.util.find_spec(package := _BUCKETS[scheme]) is None:
        raise ImportError(f"{scheme}:// needs {package}; install that and try again")
    return {}
