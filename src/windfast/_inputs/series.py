"""Cut a wind into series, weigh them, and keep their labels for the results."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.arguments import check_axis, check_choice
from .._base.arrays import computed, is_instance, is_named
from .._base.errors import quietly, warn
from .._base.types import Records
from .._engine.groups import Groups, find_groups, split_keys
from .._engine.jobs import ArrayData, Data, Job
from .._engine.labels import Batch
from .._engine.layout import lay_out, pooled
from .._engine.options import Options
from .._engine.reductions import Reduction
from .._engine.sample import Sample
from .arguments import Argument
from .arrays import WindArrays, stack_last, take_for_each_step
from .attributes import is_time_dimension
from .axes import axes_of_argument, axes_of_series, is_about
from .containers import LabelledArray, unwrapped
from .labels import Labels, matching_rows
from .pairing import pair_with_series
from .times import Times
from .wind import Wind


class Series(NamedTuple):
    """A wind, and how it is cut: a series for each group of steps in each cell."""

    wind: Wind
    along: tuple[int, ...]  #: the axes of the steps
    groups: Groups | None
    batch: Batch
    n_threads: int | None

    @property
    def times(self) -> Times | None:
        """The time of each step, if the steps run along one axis that has times."""
        return None if self.along[1:] else self.wind.labels.times_along(self.along[0])

    def each_value(self, argument: Argument) -> Any:
        """Pair with the speeds an argument of each speed, step, cell or group.

        A lazy argument stays so, unless the results are to be plain arrays in memory.
        """
        if argument.is_one_number:
            return argument.values
        if not (self.wind.arrays.is_lazy or self.batch.dims is not None):
            argument = argument._replace(values=computed(argument.values)[0])
        if not argument.values.ndim:
            return argument.values
        if self.wind.counted_in:
            raise ValueError(
                f"a {self.wind.counted_in} takes a single {argument.name}; pass its mean"
            )
        if not self._is_of_groups(argument):
            return self.wind.pair(argument, self.along)
        assert self.groups is not None
        shape, axis = self._shape, self.along[0]
        (of_series,) = pair_with_series(self.batch, shape, [argument], "none").arrays
        of_series = of_series[(None,) * (len(shape) - of_series.ndim)]
        of_groups = np.broadcast_to(of_series, (shape[0], *of_series.shape[1:]))
        speeds = np.moveaxis(self.wind.arrays.values, axis, 0)
        return np.moveaxis(
            take_for_each_step(of_groups, self.groups.codes, speeds), 0, axis
        )

    def _is_of_groups(self, argument: Argument) -> bool:
        """Tell whether an argument has an item for each group, and not for each step."""
        if self.groups is None or self.along[1:]:
            return False
        groups = axes_of_series(self.batch, self._shape)[0]
        n_steps = self.wind.shape[self.along[0]]
        for axis in axes_of_argument(argument):
            is_of_steps = axis.size == n_steps and n_steps != groups.size
            if not is_of_steps and is_about(axis, groups):
                return True
        if argument.labels.dims is not None and self.batch.dims is not None:
            return False
        return bool(argument.values.shape == self._shape != self.wind.shape)

    @property
    def _shape(self) -> tuple[int, ...]:
        cells = (n for axis, n in enumerate(self.wind.shape) if axis not in self.along)
        return (*([self.groups.n_groups] if self.groups else []), *cells)

    def weighted(self, weights: Any, options: Options) -> "Series":
        """Take the argument ``weights``."""
        if weights is None:
            return self
        wind, batch = self.wind, self.batch._replace(is_weighted=True)
        if isinstance(weights, str):
            check_choice("weights", weights, ["balanced"])
            values, batch = self._balanced(options), batch._replace(is_balanced=True)
        elif (given := unwrapped("weights", weights)).values.ndim > len(wind.shape) == 1:
            return self._counted(given.values)._replace(batch=batch)
        else:
            is_ready = isinstance(weights, LabelledArray)
            values = wind.beside("weights", given, self.along, is_map=is_ready)
        arrays = wind.arrays._replace(weights=values)
        return self._replace(wind=replace(wind, arrays=arrays), batch=batch)

    def _counted(self, counts: Any) -> "Series":
        """Take one list of speeds, with a column of counts for each series."""
        axis = check_axis(self.batch.axis or 0, counts.ndim)
        if self.batch.axis is None or self.wind.shape != (counts.shape[axis],):
            self.wind.beside("weights", counts)  # which words the error
        key = tuple(slice(None) if i == axis else None for i in range(counts.ndim))
        arrays = self.wind.arrays.apply(lambda x: x[key])._replace(weights=counts)
        return self._replace(wind=replace(self.wind, arrays=arrays), along=(axis,))

    def _balanced(self, options: Options) -> Any:
        from .balance import balanced_weights

        if (times := self.times) is None:
            raise ValueError(
                "weights='balanced' needs the speeds to run along one axis of time; pass a "
                "pandas object with a time index, or a DataArray with a time coordinate"
            )
        speeds = _steps_first(self.wind.arrays.without_sectors(), self.along)
        plain = replace(self.wind, arrays=speeds)
        options = options._replace(wants_points=False, resolution=None, calms="separate")

        def tally_by(bins: Groups, weights: Any) -> Records:
            arrays = plain.arrays._replace(weights=weights)
            with quietly():
                return tallies(make_data(arrays, bins, options, Batch(), self.n_threads))

        weights = balanced_weights(tally_by, times, self.groups, speeds.values)
        return np.moveaxis(weights, 0, self.along[0])

    def in_order(self) -> "Series":
        """Put time first among pooled axes, so that the cells of one step lie together."""
        axis, along, groups = self._time_axis(), self.along, self.groups
        if axis is None or axis == along[0]:
            return self
        if groups is not None:
            codes = groups.codes.reshape([self.wind.shape[x] for x in along])
            groups = groups._replace(codes=np.moveaxis(codes, along.index(axis), 0).ravel())
        return self._replace(along=(axis, *(x for x in along if x != axis)), groups=groups)

    def _time_axis(self) -> int | None:
        """Find the axis of time among those of the steps."""
        labels, shape = self.wind.labels, self.wind.shape
        if not self.along[1:]:
            return self.along[0]
        if labels.time_axis in self.along:
            return labels.time_axis
        for own in labels._replace(times=None), labels:
            for axis in sorted(self.along, key=lambda x: -shape[x]):
                if (times := own.times_along(axis)) and len(times) == shape[axis]:
                    return axis
        dims = labels.dims or ()
        return next((x for x in self.along if dims and dims[x] == "time"), None)

    def run_each(
        self, variants: list[WindArrays], options: Options, job: Job
    ) -> list[list[Records]]:
        """Run a job on these series for each of some arrays, which may share their inputs.

        Lazy ones become one record with another axis of cells, so that it is read once.
        """
        if not variants[0].is_lazy:
            winds = (replace(self.wind, arrays=arrays) for arrays in variants)
            return [self._replace(wind=wind).data(options).run(job) for wind in winds]
        stacked = _steps_first(stack_last(variants), self.along)
        outputs = make_data(stacked, self.groups, options, self.batch, self.n_threads).run(
            job
        )
        axis = -1 if variants[0].sectors is None else -2
        by_variant = [np.moveaxis(output, axis, 0) for output in outputs]
        return [[output[i, ...] for output in by_variant] for i in range(len(variants))]

    def data(self, options: Options, in_order: bool = False) -> Data:
        """Hand the series to the engine. See `prepare`."""
        is_bare_pool = self.along[1:] and self.groups is None and self.batch.dims is None
        if in_order and self._time_axis() is None:
            if is_bare_pool:
                raise ValueError(
                    "pooled cells have no order in time; pass time, or an axis"
                )
            warn(
                "no pooled axis has times, so the first was taken for time; give speed a "
                "time coordinate, or pass time"
            )
        series = self.in_order() if in_order else self
        arrays = self.wind.arrays
        if is_bare_pool and not in_order and not arrays.is_lazy:
            layout = pooled(arrays.as_block(self.n_threads))
            return ArrayData(layout, options, self.batch, self.n_threads)
        arrays = _steps_first(arrays, series.along)
        return make_data(
            arrays, series.groups, options, self.batch, self.n_threads, in_order
        )


def _steps_first(arrays: WindArrays, along: tuple[int, ...]) -> WindArrays:
    if along == (0,):
        return arrays
    axes = (*along, *(i for i in range(arrays.values.ndim) if i not in along))
    arrays = arrays.apply(lambda x: x.transpose(axes))
    if not along[1:]:
        return arrays
    return arrays.spread().apply(lambda x: x.reshape(-1, *x.shape[len(along) :]))


def tallies(data: Data) -> Records:
    """Count and sum each series, and do no more."""
    return data.run(tally_alone)[0]


def tally_alone(sample: Sample) -> list[Records]:
    """The job that `tallies` runs."""
    sample.reduce(Reduction())
    return []


def make_data(
    arrays: WindArrays,
    groups: Groups | None,
    options: Options,
    batch: Batch,
    n_threads: int | None,
    in_order: bool = False,
) -> Data:
    """Lay out arrays that have their steps first."""
    if arrays.is_lazy:
        from .streaming.data import LazyData
        from .streaming.record import LazyRecord

        return LazyData(LazyRecord(arrays), groups, options, batch, n_threads, in_order)
    layout = lay_out(arrays.as_block(n_threads), groups, in_order, n_threads=n_threads)
    return ArrayData(layout, options, batch, n_threads)


def cut_into_series(
    wind: Wind,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    n_threads: int | None = None,
) -> Series:
    """Read the keywords of `fit` that say what the series are."""
    labels = wind.labels
    along = _axes_of_steps(wind, axis, dim)
    if along != (labels.time_axis,):
        wind = wind.with_one_packing()
    groups = None if by is None else _groups(wind, along, by, n_threads)
    batch = Batch(
        axis,
        by=by if _is_names(by) else None,
        keys=groups and groups.keys,
        unit=wind.unit,
        height=wind.height,
        position=wind.position,
    )
    if labels.dims is not None:
        dims = tuple(labels.dims[i] for i in along)
        batch = batch._replace(
            axis=0,
            dim=dims,
            period=_period(labels, along),
            dims=tuple(x for x in labels.dims if x not in dims),
            coords={
                name: x.variable
                for name, x in labels.coords.items()
                if set(x.dims).isdisjoint(dims)
            },
        ).with_group_dim()
        if not set(getattr(wind.height, "dims", ())).isdisjoint(dims):
            batch = batch._replace(height=None)
    elif len(wind.shape) == 2:
        if labels.indexes and not along[1:]:
            batch = batch._replace(columns=labels.indexes[1 - along[0]])
        if along != (0,) and np.ndim(wind.height):
            batch = batch._replace(height=None)
    return Series(wind, along, groups, batch, n_threads)


def _period(labels: Labels, along: tuple[int, ...]) -> tuple[str, str] | None:
    for axis in along:
        index = labels.index_of(axis)  # which remembers whether it is in order
        is_plain = is_instance(index, "pandas", "DatetimeIndex") and index.tz is None
        if is_plain and len(index) and index.is_monotonic_increasing:
            first, last = np.datetime_as_string(index.values[[0, -1]], "s").tolist()
            return first, last
        if (times := labels.times_along(axis)) and len(times):
            return None if "NaT" in (period := times.period) else period
    return None


def _axes_of_steps(wind: Wind, axis: int | None, dim: Any) -> tuple[int, ...]:
    labels, dims = wind.labels, wind.labels.dims
    if dim is not None:
        if dims is None:
            raise ValueError("dim is for an xarray.DataArray; for other speeds, pass axis")
        if axis != 0:
            raise ValueError(
                "axis and dim both name the dimension to fit along; pass only one"
            )
        names = tuple(dim) if isinstance(dim, (list, tuple)) else (dim,)
        if not names or not set(names) <= set(dims):
            raise ValueError(f"unknown dim {dim!r}; speed has the dimensions {dims}")
        return tuple(map(dims.index, names))
    if axis is None:
        return tuple(range(len(wind.shape)))
    if axis == 0 and dims is not None:
        if labels.time_axis is not None:
            return (labels.time_axis,)
        timed = [
            x for x, own in zip(dims, labels.indexes, strict=True) if hasattr(own, "month")
        ]
        if timed and dims[0] not in timed:
            raise ValueError(
                f"the first dimension of speed is {dims[0]!r}, not time; pass "
                f"dim={timed[0]!r}"
            )
        if not timed:
            _warn_unless_time_is_first(dims, labels.coords)
    return (check_axis(axis, len(wind.shape)),)


def _warn_unless_time_is_first(dims: tuple[Any, ...], coords: Any) -> None:
    """Look for a dimension of time that holds no dates, and so may have been meant."""
    if len(dims) == 1:
        return
    variables = coords.variables
    timed = [
        dim
        for dim in dims
        if is_time_dimension(dim, variables[dim].attrs if dim in variables else {})
    ]
    if timed and dims[0] not in timed:
        warn(
            f"each series was taken to run along the first dimension, {dims[0]!r}, which "
            f"is not time; pass dim={timed[0]!r}, or dim={dims[0]!r} if that was meant"
        )


def _is_names(by: Any) -> bool:
    names = by if isinstance(by, (list, tuple)) and len(by) <= 8 else [by]
    return all(isinstance(name, str) for name in names)


def _groups(wind: Wind, along: tuple[int, ...], by: Any, n_threads: int | None) -> Groups:
    labels = wind.labels
    if isinstance(by, Groups):
        return by
    if along[1:]:
        if labels.dims is not None:
            raise ValueError(
                "by needs one dim to run along; stack the others into it first"
            )
        if np.shape(by) != wind.shape:
            raise ValueError(
                "with axis=None, by needs a label for each speed, in their shape"
            )
        return find_groups([np.ravel(by)], np.size(by), lambda: None, np.asarray, n_threads)

    def clock() -> Any:
        times = labels.times_along(along[0])
        return times and times.local

    n_rows, lookup = wind.shape[along[0]], partial(_labels_for, labels, along[0])
    return find_groups(split_keys(by, n_rows), n_rows, clock, lookup, n_threads)


def _labels_for(labels: Labels, axis: int, key: Any) -> Any:
    """Return a label for each step, from a name or from labels that were given."""
    index = labels.index_of(axis)
    if isinstance(key, str):
        if labels.dims is not None:
            return labels.coords[key] if key in set(labels.coords) or "." in key else None
        if index is not None and key in index.names and key not in labels.columns:
            return index.get_level_values(key)
        return labels.columns.get(key)
    own = None
    if is_named(key) and labels.dims is not None:
        if key.dims != (dim := labels.dims[axis],):
            raise ValueError(f"by must run along {dim!r} alone, not along {key.dims}")
        own = key.indexes.get(dim)
    elif is_instance(key, "pandas", "Series"):
        own = key.index
    rows = matching_rows("by", own, index, is_named(key) == (labels.dims is not None))
    return key if rows is None else key[rows] if is_named(key) else key.take(rows)
