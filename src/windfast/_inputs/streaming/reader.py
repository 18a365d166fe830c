"""Compute single chunks of Dask arrays, from within a task and out of Dask's sight.

A graph has to name every read in advance, and cannot make one only if need be. So a task
holds the arrays themselves, and computes each chunk when its turn comes.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

from dask.core import get, get_dependencies, istask
from dask.local import get_sync
from dask.sizeof import sizeof

from ..._base.arrays import is_instance
from ..._base.threads import give
from .workers import reading

#: Of the values that several chunks need, the bytes to keep, and the fewest whatever size.
_KEPT_BYTES, _FEWEST_KEPT = 128 << 20, 4


def only_reads(array: Any) -> bool:
    """Tell whether each chunk of an array is one task, which needs no other."""
    if len(array.dask.layers) > 1:
        return False
    return bool(istask(array.dask.layers[array.name][(array.name, *[0] * array.ndim)]))


class ChunkReader:
    """Computes the chunks of some arrays. Several threads may use it at once.

    `list_keys` gives the keys that are read together, for every step of every column.
    """

    def __init__(
        self, arrays: Sequence[Any], list_keys: Callable[[], Iterable[list[Hashable]]]
    ) -> None:
        self._arrays, self._list_keys = arrays, list_keys
        self._layers = {x.name: x.dask.layers[x.name] for x in arrays if only_reads(x)}
        self._lock = threading.Lock()
        self._graph: dict[Hashable, Any] = {}
        self._shared: set[Hashable] = set()
        self._kept: OrderedDict[Hashable, Future[Any]] = OrderedDict()

    def read(self, keys: list[Any]) -> Sequence[Any]:
        """Return the chunks of some keys."""
        with reading():
            if len(self._layers) == len({x.name for x in self._arrays}):
                return _compute({key: self._layers[key[0]][key] for key in keys}, keys, get)
            self._list_tasks()
            return _compute(self._cull(keys, self._shared), keys, get)

    def _list_tasks(self) -> None:
        """Find, once, the tasks that more than one read needs.

        One is the mean in ``speed - speed.mean()``. Made anew for each chunk, it would read
        the whole record each time.
        """
        with self._lock:
            if self._graph:
                return
            graph: dict[Hashable, Any] = {}
            for array in self._arrays:
                graph.update(array.dask)
            first_read: dict[Hashable, int] = {}
            for number, keys in enumerate(self._list_keys()):
                while keys:
                    if (key := keys.pop()) not in first_read:
                        first_read[key] = number
                        keys += get_dependencies(graph, key)
                    elif first_read[key] != number:
                        self._shared.add(key)
            self._graph = graph

    def _cull(self, keys: list[Any], leaves: set[Hashable]) -> dict[Hashable, Any]:
        """Return the tasks that some keys need, with values in place of the `leaves`."""
        tasks, unseen = {}, list(keys)
        while unseen:
            if (key := unseen.pop()) in tasks:
                continue
            if key in leaves:
                tasks[key] = (partial(give, self._compute_shared(key)),)
            else:
                tasks[key] = self._graph[key]
                unseen += get_dependencies(self._graph, key)
        return tasks

    def _compute_shared(self, key: Hashable) -> Any:
        """Compute a value once, however many threads ask for it, and keep it a while."""
        with self._lock:
            known = {other for other, x in self._kept.items() if x.done()}
            is_new = key not in self._kept
            value = self._kept.setdefault(key, Future())
            self._kept.move_to_end(key)
        if is_new:
            try:
                # This scheduler lets go of each chunk as it goes, as a mean of all needs.
                in_order = partial(get_sync, callbacks=())
                value.set_result(_compute(self._cull([key], known), [key], in_order)[0])
            except BaseException as error:
                with self._lock:
                    del self._kept[key]
                value.set_exception(error)
            self._forget_oldest()
        return value.result()

    def _forget_oldest(self) -> None:
        with self._lock:
            sizes = {key: sizeof(x.result()) for key, x in self._kept.items() if x.done()}
            while len(sizes) > _FEWEST_KEPT and (
                sum(sizes.values()) > _KEPT_BYTES or len(sizes) > 64 * _FEWEST_KEPT
            ):
                oldest = next(iter(sizes))
                del sizes[oldest], self._kept[oldest]


def _compute(tasks: dict[Hashable, Any], keys: list[Any], scheduler: Any) -> Sequence[Any]:
    """Run some tasks in this thread, or on the cluster that holds their inputs."""
    if any(is_instance(task, "distributed", "Future") for task in tasks.values()):
        from distributed import worker_client

        with worker_client() as client:
            return list(client.get(tasks, keys))
    return list(scheduler(tasks, keys))
