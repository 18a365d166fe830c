"""Run on a Dask cluster."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import dask
from distributed import Client, Security, comm

from ..._base.errors import FitError, ReadError
from ..._inputs.streaming.workers import TOPIC, Advance, listening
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
def on_cluster(client: Any, progress: Progress) -> Iterator[None]:
    """Send whatever is computed within to the cluster."""

    def take_event(event: tuple[float, Any]) -> None:
        advance = Advance(*event[1])
        if progress.knows(advance.job):  # others may use the cluster too
            progress.take(advance)

    if not client.nthreads():
        say("the cluster has no workers yet; waiting for one")
    client.subscribe_topic(TOPIC, take_event)
    with listening(progress.take), dask.config.set(scheduler=_Scheduler(client)):
        yield


class _Scheduler(NamedTuple):
    """Computes on a cluster, and explains its errors. Plans are made for its `client`."""

    client: Any

    def __call__(self, graph: Any, keys: Any, **_: Any) -> Any:
        try:
            return self.client.get(graph, keys)
        except (ReadError, FitError):
            raise
        except FileNotFoundError as error:
            raise OSError(
                f"a worker cannot find {error.filename}; every worker needs the files "
                "under the same path, and for an archive a TMPDIR that they share"
            ) from None
        except Exception as error:
            raise OSError(
                f"the cluster failed ({type(error).__name__}: {quoted(error)}); see its "
                "logs, and check that it has this version of windfast and enough memory"
            ) from None
