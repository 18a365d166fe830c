"""The steps of the command, from its flags to the files that it writes."""

from argparse import Namespace
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import dask
import numpy as np

from ..._base.errors import FitError, ReadError
from ..._inputs.grid import Grid
from ..._inputs.grid_parts import take_cells
from ..._inputs.prepare import series_of
from ..._io.grids.api import open_grid
from ..._io.grids.formats.netcdf import is_beyond_netcdf
from ..._io.writing import scratch_folder, written_whole
from ..._resource.turbine import Turbine
from ..output import say
from ..turbine import turbine_of
from .checks import check_flags, check_grid
from .jobs import SlabMaps, compare_models, fit_slab, order_models, start_fit, windkit_of
from .progress import Progress
from .scheduling import scheduler
from .slabs import Pile, Slabs, cut_slabs, find_plan

#: What a series takes while its maps are made, in bytes. A comparison has every model.
_MAP_BYTES, _COMPARISON_BYTES = 800, 8000


def grid(options: Namespace) -> None:
    """Write maps."""
    check_flags(options)
    with ExitStack() as stack:
        if options.memory is not None:
            stack.enter_context(dask.config.set({"windfast.memory": options.memory}))
        computing = stack.enter_context(scheduler(options.scheduler))
        wind = _open_wind(options)
        say(wind.source)
        check_grid(options, wind)
        turbine = turbine_of(options, wind.height)
        other_level = _open_other_level(options, wind) if options.shear_height else None
        folder = stack.enter_context(scratch_folder(options.output))
        with closing(Progress()) as progress, computing(progress):
            slabs = _plan_slabs(options, wind)
            progress.n_jobs = len(slabs.list_cells()) * (2 if other_level else 1)
            write = partial(_write, name=options.output)
            maps, roses = Pile(slabs, folder, write), Pile(slabs, folder, write)
            done = []
            for cells in slabs.list_cells():
                other = other_level and take_cells(other_level, cells)
                slab = fit_slab(options, take_cells(wind, cells), turbine, other)
                for pile, part in ((maps, slab.maps), (roses, slab.moments)):
                    if part is not None:
                        pile.add(part)
                done.append(slab._replace(maps=None, moments=None))
                del slab, part  # or they would stay in memory beside the next
        stack.enter_context(dask.config.set(scheduler="sync"))  # one slab at a time
        _write_outputs(options, wind, turbine, done, maps, roses)


def _open_wind(options: Namespace, **changes: Any) -> Grid:
    names = ["height", "level", "column", "unit", "missing_values"]
    names += ["latitude", "longitude", "time", "cells"]
    return open_grid(options.files, **{x: getattr(options, x) for x in names} | changes)


def _open_other_level(options: Namespace, wind: Grid) -> Grid:
    if np.ndim(wind.height):
        raise ValueError("--shear-height pairs two levels; choose the other with --height")
    other = _open_wind(options, height=options.shear_height, column=None)
    # Files that give no height take any that is stated, and so give the same wind again.
    if other.source == wind.source and not _files_give_heights(options):
        raise ValueError(
            f"--shear-height: the files have no second wind at {options.shear_height:g} m"
        )
    return other


def _files_give_heights(options: Namespace) -> bool:
    try:
        return _open_wind(options, height=None, column=None).height is not None
    except ReadError:  # it asks which of several heights to take
        return True


def _plan_slabs(options: Namespace, wind: Grid) -> Slabs:
    """Cut the grid so that the run keeps to its memory, and tell what that costs."""
    plan = find_plan(
        partial(compare_models if options.compare else start_fit, options, wind)
    )
    series = series_of(wind)
    dims = [dim for dim in series.wind.labels.dims or () if dim not in series.batch.dim]
    slabs = cut_slabs(plan, dims, _COMPARISON_BYTES if options.compare else _MAP_BYTES)
    if slabs.n_bands > 1:
        say(
            f"to keep within {plan.budget / 1e9:.3g} GB of memory, the cells are fitted in "
            f"{slabs.n_bands} parts, so the files are read at least "
            f"{slabs.n_bands * plan.n_passes} times; a larger --memory would read less"
        )
    return slabs


def _write_outputs(
    options: Namespace,
    wind: Grid,
    turbine: Turbine | None,
    done: list[SlabMaps],
    maps: Pile,
    roses: Pile,
) -> None:
    n_fitted, n_series = sum(x.n_fitted for x in done), sum(x.n_series for x in done)
    if not n_fitted:
        raise FitError("no cell could be fitted")
    outcome = f"{n_fitted:,} of {n_series:,} series fitted"
    with ExitStack() as stack:
        if options.compare:
            best, reorder = order_models(done)
            whole, outcome = (
                stack.enter_context(maps.join(reorder)),
                f"{best} wins most often",
            )
        elif options.picture or not options.windkit:
            whole = stack.enter_context(maps.join())
        if options.windkit:
            height = turbine.hub_height if turbine and turbine.hub_height else wind.height
            saved = windkit_of(stack.enter_context(roses.join()), done[0].batch, height)
        else:
            saved = whole
        with written_whole(options.output) as path:
            _write(saved.assign_attrs(comment=wind.source), path, options.output)
        say(f"wrote {options.output}: {outcome}")
        if options.picture:
            from .picture import draw_maps, draw_winners

            if options.compare:
                draw_winners(whole, options.picture)
            else:
                draw_maps(whole, done[0].distribution, options.picture)
            say(f"wrote {options.picture}")


def _write(maps: Any, path: str, name: str) -> None:
    """Write netCDF at a scratch path, for the output that the user knows by `name`."""
    try:
        if is_beyond_netcdf(path):
            with open(path, "xb") as file:
                file.write(maps.to_netcdf(engine="netcdf4"))
        else:
            maps.to_netcdf(path)
    except (OSError, RuntimeError) as error:  # netCDF seldom knows the true cause
        cause = getattr(error, "strerror", None) or error
        raise OSError(
            f"{name} could not be written ({cause}); check that the disk has room and "
            "the folder is writable, or choose another -o"
        ) from None
