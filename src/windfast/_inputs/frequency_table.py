"""Speeds counted in bins, by direction if need be."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._base.arguments import USUAL_HEIGHT, positive_number
from .._base.arrays import as_floats, as_weights, find_position
from .._base.types import Array, Numeric
from .._base.units import metres_per_second
from .._engine.directions import Sectors, check_sectors
from .._engine.options import Calms, NanPolicy, centres_of, check_options
from .arrays import WindArrays
from .counting import count_by_sector
from .wind import DESCRIBERS, Wind, describe


@dataclass(frozen=True, eq=False)
class FrequencyTable:
    """Counts of speeds in bins. `fit`, `goodness_of_fit` and `compare` take it as speeds.

    A likelihood fit uses the probability of each bin. Other methods use its centre.

    A table that has sectors is a batch, with a series for each. `fit_sectors` also fits
    them together.

    Parameters
    ----------
    edges : array_like of shape (n + 1,)
        The edges of the n bins of speed. They must rise, and not be negative. The last
        may be ``inf``. [m/s, or `unit`]
    counts : array_like of shape (n,) or (n, sectors)
        How many speeds are in each bin, with a column for each sector of direction if
        there are several. With shares in place of counts, standard errors and
        likelihoods mean nothing.
    direction_offset : float, default 0
        The centre of the first sector. [degrees clockwise from north]
    latitude, longitude : float, default 0
        The place of the site, as a WAsP file states it. [degrees north and east]
    height : float, optional
        The height of the wind above the ground. Without it the attribute is 10, but a
        fit of the table states no height. [m]
    description : str, optional
        Free text about the site, which is the first line of a WAsP file.
    unit : str, optional
        The unit of the edges, such as "knots", if it is not m/s.

    See Also
    --------
    read_tab : Read a table from a WAsP file.

    write_tab : Write a table to a WAsP file.

    Examples
    --------
    >>> edges = [0, 2, 4, 6, 10, np.inf]
    >>> table = wf.FrequencyTable(edges, counts=[78, 200, 242, 350, 130])
    >>> result = wf.fit(table)
    >>> round(result.k, 2), round(result.c, 2)
    (2.0, 7.0)
    """

    __module__ = "windfast"

    edges: Any
    counts: Any
    direction_offset: float = 0.0
    latitude: float = 0.0
    longitude: float = 0.0
    height: float = USUAL_HEIGHT
    description: str = ""
    unit: str | None = None
    _has_height = True

    def __post_init__(self) -> None:
        edges, counts = (
            as_floats("edges", self.edges).copy(),
            as_weights(self.counts).astype(np.float64),
        )
        if counts.ndim > 2 or edges.shape != (len(counts) + 1,) or len(counts) < 2:
            raise ValueError(
                "a table needs two bins or more, and one more edge than it has rows of "
                f"counts, not edges of shape {edges.shape} and counts of shape "
                f"{counts.shape}"
            )
        if not (edges[0] >= 0 and (edges[1:] > edges[:-1]).all()):
            raise ValueError("edges must start at zero or above, and rise; sort the table")
        edges.flags.writeable = counts.flags.writeable = False
        vars(self).update(edges=edges, counts=counts)
        if self.height is USUAL_HEIGHT:
            vars(self).update(height=float(USUAL_HEIGHT), _has_height=False)
        if self.unit is not None and metres_per_second(self.unit) is None:
            raise ValueError(
                f"unit must be one of speed, such as 'knots', not {self.unit!r}"
            )

    @property
    def directions(self) -> Array:
        """The centre of each sector, in degrees from north."""
        count = self.counts.shape[1] if self.counts.ndim > 1 else 1
        return Sectors(count, self.direction_offset).centres

    @classmethod
    def from_record(
        cls,
        speed: Any,
        direction: Numeric | None = None,
        *,
        sectors: int = 12,
        bin_width: float = 1.0,
        resolution: float | None = None,
        weights: Any = None,
        calms: Calms | str = "separate",
        calm_threshold: float = 0.0,
        missing_values: Any = None,
        nan_policy: NanPolicy | str = "omit",
        n_threads: int | None = None,
        **site: Any,
    ) -> Self:
        """Count a record by speed and by sector of direction.

        A table has no place for calms, or for speeds without a direction. To keep the
        mean speed right, they are shared among the sectors in proportion. The table
        takes its unit, height and place from the speeds, where they state them.

        Parameters
        ----------
        speed : array_like or Components
            One series of wind speeds. [any unit of speed]
        direction : array_like, optional
            Where the wind comes from at each step. It is needed unless the wind has
            directions of its own, as `Components` do. See `fit_sectors`.
            [degrees clockwise from north]
        sectors : int, default 12
            How many equal sectors the compass is cut into.
        bin_width : float, default 1
            The width of the bins, which start at zero. [same unit as speed]
        resolution : float, optional
            The step to which the speeds were rounded, so that each is spread over its
            interval. Without it, whole m/s each start a bin, and the table's mean is
            half a bin too high. [same unit as speed]
        weights : array_like or "balanced", optional
            How much each speed counts. "balanced" makes an uneven record stand for a
            whole year. See `fit`.
        calms : {"separate", "censor", "truncate", "include"}, default "separate"
            Where the calms are counted. "separate" and "truncate" count them as zeros.
            "censor" spreads them evenly from zero to `calm_threshold`. "include" counts
            them as the speeds they are.
        calm_threshold : float, default 0
            A speed up to and including this counts as calm, and has no direction.
            [same unit as speed]
        missing_values : float or sequence of float, optional
            Logger codes, such as -999, that stand for a missing speed.
        nan_policy : {"omit", "raise", "propagate"}, default "omit"
            Whether missing speeds are left out, or are an error. A table cannot hold
            NaN, so they are an error under "propagate" too.
        n_threads : int, optional
            How many threads to use. It does not change the result. See `fit` for the
            default.
        **site
            Any other field of the table, such as ``height`` or ``direction_offset``.

        Returns
        -------
        FrequencyTable
            The counts, with a row for each bin and a column for each sector.

        Examples
        --------
        >>> speed, direction = [0.5, 1.2, 1.7, 2.4], [12, 353, 171, 188]
        >>> table = wf.FrequencyTable.from_record(speed, direction, sectors=2)
        >>> table.edges.tolist(), table.directions.tolist()
        ([0.0, 1.0, 2.0, 3.0], [0.0, 180.0])
        >>> table.counts.tolist()
        [[1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
        """
        width = positive_number("bin_width", bin_width)
        options = check_options(
            calms, calm_threshold, missing_values, nan_policy, resolution
        )
        step = options.resolution or width
        shift = 0.5 if resolution else 0
        compass = check_sectors(sectors, site.get("direction_offset", 0))
        wind = describe(speed, None).only_series().with_codes(options.missing_values)
        sorted_wind = wind.by_sector(direction, compass._replace(with_whole=True))
        counts, censored = count_by_sector(sorted_wind, weights, options, width, n_threads)
        bounds = (np.arange(len(counts) + 1) - shift).clip(0) * step
        edges = width * np.arange(max(np.ceil(bounds[-1] / width - 1e-7), 2) + 1)
        below = [
            np.interp(edges, bounds, np.append(0, column.cumsum())) for column in counts.T
        ]
        if censored:
            below[-1] += np.interp(edges, [0, options.calm_threshold], [0, censored])
        counts = np.diff(below).T.clip(0)
        placed = counts[:, :-1]
        shared = counts[:, -1:] * (placed.sum(axis=0) / placed.sum())
        position = wind.position or find_position(wind.labels.coords)
        known: dict[str, Any] = dict(
            zip(("latitude", "longitude"), position or (), strict=False)
        )
        known |= {"height": wind.height, "unit": wind.unit if wind.size != 1 else None}
        site = {name: x for name, x in known.items() if x is not None} | site
        return cls(edges, placed + shared, **site)


def states_height(table: FrequencyTable) -> bool:
    """Tell whether a table was given its height, and does not just have the usual one."""
    return table._has_height  # noqa: SLF001


def _describe(table: FrequencyTable, axis: int | None, by: Any) -> Wind:
    position = table.latitude, table.longitude
    return Wind(
        WindArrays(centres_of(table.edges), weights=table.counts),
        unit=table.unit,
        height=table.height if states_height(table) and table.height > 0 else None,
        position=position if any(position) else None,
        edges=tuple(table.edges.tolist()),
    )


DESCRIBERS[FrequencyTable] = _describe
