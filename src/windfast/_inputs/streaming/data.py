"""Turn a job on Dask arrays into a graph, with one task for each band of cells."""

from dataclasses import dataclass, field
from functools import partial
from operator import getitem
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from ..._base.arrays import is_lazy
from ..._base.errors import warn
from ..._base.threads import give
from ..._base.types import Records
from ..._engine.blocks import ArraySource, Block, Panel, Source, choose_route
from ..._engine.groups import Groups
from ..._engine.jobs import Job
from ..._engine.labels import Batch
from ..._engine.layout import check_broadcasts
from ..._engine.options import Options
from ..._engine.reductions import Bins, Reduction
from ..._engine.sample import Sample
from ..._engine.status import Status
from .plan import Chunks, Demand, Strategy, choose_plan
from .record import LazyRecord
from .tasks import LazyJob
from .workers import Advance, announce, watch_for_interrupts


class LazyData(NamedTuple):
    """`Data` in Dask arrays, with the series along their first axis."""

    record: LazyRecord
    groups: Groups | None
    options: Options
    batch: Batch
    n_threads: int | None
    in_order: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(sum, self._with_groups_and_slots(self.record.chunks[1:])))

    def _with_groups_and_slots(self, cells: Chunks) -> Chunks:
        """Return the chunks of a result, given those of its cells."""
        sectors = self.record.arrays.sectors
        groups = () if self.groups is None else ((self.groups.n_groups,),)
        slots = () if sectors is None else ((sectors.slots,),)
        return (*groups, *cells, *slots)

    def run(self, job: Job, *per_series: Any) -> list[Records]:
        for array in per_series:
            check_broadcasts(array, self.shape)
        arguments = [x if is_lazy(x) else np.asarray(x) for x in per_series]
        passes, dtypes = self._rehearse(job, arguments)
        record, sectors = self.record, self.record.arrays.sectors
        demand = Demand(
            record.chunks,
            record.value_bytes,
            1 if self.groups is None else self.groups.n_groups,
            1 if sectors is None else sectors.slots,
            passes,
            sum(x.itemsize for x in (*dtypes, *arguments)),
        )
        plan = choose_plan(demand)
        announce(plan)
        if plan.strategy is Strategy.BANDED:
            warn(
                f"the sums of all the cells of a chunk do not fit in memory, so each chunk "
                f"is read at least {plan.n_reads} times; to read less, raise Dask's "
                "setting windfast.memory, in GB",
                even_if_quiet=True,
            )
        lazy_job = LazyJob(
            record,
            self.groups,
            self.options,
            job,
            dtypes,
            plan,
            self.n_threads,
            self.in_order,
        )
        announce(Advance(lazy_job.token, plan.n_tasks * plan.n_passes))
        watch_for_interrupts()
        return self._build_graph(lazy_job, arguments)

    def _rehearse(
        self, job: Job, arguments: list[Any]
    ) -> tuple[list[Reduction], list[Any]]:
        """Run the job on one made-up series, to learn its dtypes and its usual passes.

        Dask needs the first. The second only sizes the plan: any other pass is made too.
        """
        scale = self.options.calm_threshold or 1e-3  # above calm, and in few bins
        speed = scale * (2 + 7 * np.sqrt(-np.log(np.linspace(0.01, 0.99, 99))))
        count = 0 if self.in_order else 1  # such a job knows the rows of the real record
        block = Block(speed if count else np.empty((0, 0)))
        source = _Rehearsal(
            ArraySource([Panel(count, [block])], self.options.value_filter, 1)
        )
        blanks = [np.zeros(count, array.dtype) for array in arguments]
        for blank in blanks:
            if "status" in (blank.dtype.names or ()):
                blank["status"] = Status.NO_DATA
        results = job(sample := Sample(source), *blanks)
        dtypes = [sample.tally.dtype, *(result.dtype for result in results)]
        # The sums of an interval's segments take less room than its bins, and come later.
        return [Bins(8), Reduction()] if self.in_order else source.asked, dtypes

    def _build_graph(self, job: LazyJob, arguments: list[Any]) -> list[Records]:
        record, chunks = self.record, self._with_groups_and_slots(job.plan.bands)
        arguments = [_spread(array, self.shape, chunks) for array in arguments]
        # Dask shares the steps behind a held column with other results, and can do any of
        # them. But it would move plain reads between workers, and list one for each chunk.
        is_read_by_dask = job.plan.strategy is Strategy.HELD and not record.only_reads
        job_key, name = f"windfast_job-{job.token}", f"windfast_band-{job.token}"
        tasks: dict[Any, Any] = {job_key: (partial(give, job),)}
        places = []
        for numbers, band in record.list_bands(job.plan.bands):
            groups = (0,) if self.groups is not None else ()
            place = (*groups, *numbers, *[0] * (len(chunks) - len(groups) - len(numbers)))
            reads = None
            if is_read_by_dask:
                reads = [
                    record.keys_of(x, band.column) for x in range(len(record.chunks[0]))
                ]
            own = [(array.name, *place) for array in arguments]
            tasks[name, *place] = (partial(LazyJob.run, band=band), job_key, reads, *own)
            places.append(place)
        inputs = [*arguments, *(record.lazy_arrays if is_read_by_dask else ())]
        graph = HighLevelGraph.from_collections(name, tasks, inputs)

        results = []
        for number, dtype in enumerate(job.dtypes):
            field_name = f"windfast_result_{number}-{job.token}"
            layer = {(field_name, *x): (getitem, (name, *x), number) for x in places}
            layers = {**graph.layers, field_name: layer}
            whole = HighLevelGraph(layers, {**graph.dependencies, field_name: {name}})
            meta = np.empty((0,) * len(chunks), dtype)
            results.append(da.Array(whole, field_name, chunks, meta=meta))
        return results


@dataclass
class _Rehearsal:
    """A `Source` that takes the route of a stream, and notes each pass."""

    source: Source
    asked: list[Reduction] = field(default_factory=list)
    route = choose_route(0, is_in_parts=True)
    bits = 8
    rereads = True
    n_threads = 1
    is_single = False

    def reduce(self, reduction: Reduction) -> tuple[Records, Any]:
        self.asked.append(reduction)
        return self.source.reduce(reduction)


def _spread(array: Any, shape: tuple[int, ...], chunks: Chunks) -> Any:
    """Give an array an item for each series, in the chunks of the result."""
    lazy = array if is_lazy(array) else da.from_array(array, -1, name=False)
    return da.broadcast_to(lazy, shape).rechunk(chunks)
