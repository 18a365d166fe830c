"""Run on a Dask cluster."""

import asyncio
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import dask
from distributed import Client, Security, comm, futures_of
from distributed.diagnostics.progressbar import TextProgressBar

from ..._base.errors import FitError, ReadError
from ..._io.columns.table import quoted
from ..output import say
from .progress import Progress

#: The seconds for which to wait for the scheduler to answer.
TIMEOUT = 5.0


def connect(address: str) -> Any:
    """Return a client of the scheduler at an address."""
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        asyncio.run(asyncio.wait_for(_greet(address), TIMEOUT))
        return Client(address, timeout=TIMEOUT, set_as_default=False)
    except Exception as error:
        cause = quoted(str(error) or "timed out")
        raise OSError(
            f"no Dask scheduler answers at {quoted(address)} ({cause}); check that "
            "it is running, and give its address as tcp://HOST:PORT"
        ) from None


async def _greet(address: str) -> None:
    """Shake hands, for which a client would wait for ever if something else listens."""
    security = Security().get_connection_args("client")
    connection = await comm.connect(address, timeout=TIMEOUT, **security)
    await connection.close()


@contextmanager
def on_cluster(client: Any) -> Iterator[None]:
    """Send whatever is computed within to the cluster."""
    if not client.nthreads():
        say("the cluster has no workers yet; waiting for one")
    with dask.config.set(scheduler=partial(_get, client)):
        yield


def _get(client: Any, graph: Any, keys: Any, **_: Any) -> Any:
    try:
        futures = client.get(graph, keys, sync=False)
        with closing(Progress()) as progress:
            _Watcher(futures_of(futures), client.scheduler.address, progress)
        return client.gather(futures)
    except (ReadError, FitError):
        raise
    except FileNotFoundError as error:
        raise OSError(
            f"a worker cannot find {error.filename}; every worker needs the files under "
            "the same path, and for an archive a TMPDIR that they share"
        ) from None
    except Exception as error:
        raise OSError(
            f"the cluster failed ({type(error).__name__}: {quoted(error)}); see its logs, "
            "and check that it has this version of windfast and enough memory"
        ) from None


class _Watcher(TextProgressBar):  # type: ignore[misc]
    """Waits for futures, and passes on the scheduler's count of the tasks behind them."""

    def __init__(self, futures: list[Any], address: str, progress: Progress) -> None:
        self._progress = progress
        super().__init__(futures, address)

    def _draw_bar(self, remaining: int, all: int, **_: Any) -> None:
        self._progress.show(all - remaining, all)

    def _draw_stop(self, **_: Any) -> None:
        pass
