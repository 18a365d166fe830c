"""The public reader. It imports the rest of this folder late, as that needs pyarrow."""

import os
from collections.abc import Sequence
from typing import Any

from .._base.arguments import positive_number
from .._base.errors import require, warn
from .._base.types import Array
from .._base.units import STANDARD_AIR_DENSITY


def read(
    path: Any,
    *,
    column: str | int | None = None,
    height: float | None = None,
    unit: str | None = None,
    missing_values: Any = None,
    dayfirst: bool | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    cell: tuple[float, float] | None = None,
    keep: Sequence[str] = (),
    level: float | None = None,
    direction_column: str | int | None = None,
    temperature_column: str | int | None = None,
) -> Any:
    """Read a record of wind from station files.

    It finds the layout by itself. Where a file is ambiguous it stops, and names the
    keyword that settles it.

    Parameters
    ----------
    path : path, open file, or a list of these
        The file to read: delimited text, xlsx, Parquet, .npy, netCDF, Zarr, GRIB, EPW
        or ISD, plain or compressed. ``"-"`` is standard input. Several files make one
        record, and a pattern such as ``"mast-*.csv"`` stands for those that it matches.
    column : str or int, optional
        The column of speeds, by name or by its position from 1. By default it is found.
    height : float, optional
        Which height to read, if the file has speeds at several. [m]
    unit : {"m/s", "knots", "km/h", "mph", "ft/s", "cm/s", "0.1 m/s"}, optional
        The unit of the speeds in the file, whatever the file says.
    missing_values : float or sequence of float, optional
        Further codes that stand for a missing speed, beyond the usual ones such as -999
        and 9999.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February. It is needed only if the dates do
        not tell.
    separator : str, optional
        The character between the columns of a text file. A space stands for any run of
        blanks. By default it is found.
    encoding : str, optional
        The encoding of a text file, such as "latin-1". By default it is found.
    sheet : str, optional
        The name of the sheet to read from a workbook.
    cell : (float, float), optional
        For a gridded file, the latitude and longitude of the site. The nearest cell is
        read. [degrees north and east]
    keep : sequence of str, optional
        Further columns to return as they are, such as a station's name.
    level : float, optional
        Which level to read, if a grid has several levels of pressure or of a model.
        [unit of that coordinate]
    direction_column, temperature_column : str or int, optional
        The columns of directions and of temperatures, by name or by position from 1. By
        default they are found. ``"none"`` leaves one out.

    Returns
    -------
    pandas.DataFrame
        The record. It has ``speed`` in m/s, and if the file has them, ``direction`` in
        degrees and ``temperature`` in Celsius. The index is the time, in the file's own
        zone, if there is one. ``attrs["files"]`` gives for each file the columns, units
        and height that were used, and counts every line. A table of bins gives their
        centres as ``speed``, with a ``frequency``.

    Raises
    ------
    ReadError
        If a file is damaged, is ambiguous, or has no wind in it.

    Warns
    -----
    WindfastWarning
        Of an assumed unit, a direction or temperature that was left out, unreadable values,
        duplicate times, special reports, pooled stations and long runs of one value.

    Examples
    --------
    >>> record = wf.read("examples/greensboro.csv")
    >>> list(record.columns), len(record), record.attrs["files"][0]["unit"]
    (['speed', 'direction', 'temperature'], 8760, 'm/s')
    """
    for module in ("pandas", "pyarrow"):
        require(module, "files")
    from .checks import uneven_steps
    from .columns.table import Request
    from .opening import expand_wildcards
    from .record import read_record

    is_one = isinstance(path, (str, bytes, os.PathLike)) or hasattr(path, "read")
    request = Request(
        column,
        height,
        unit,
        missing_values,
        dayfirst,
        separator,
        encoding,
        sheet,
        cell,
        (keep,) if isinstance(keep, str) else tuple(keep),
        level=level,
        direction_column=direction_column,
        temperature_column=temperature_column,
    )
    given = [path] if is_one else path
    record = read_record([found for x in given for found in expand_wildcards(x)], request)
    if record.edges is not None:
        warn(
            f"{record.files[0]['file']} is a table of speed and frequency, not a record; "
            'fit its "speed" with its "frequency" as weights'
        )
    if len(set(record.stations)) < 2:  # the command has its own diagnosis, and so is spared
        for concern in uneven_steps(record.columns["speed"], record.clock):
            warn(concern)
    return record.to_frame()


def read_power_curve(
    path: Any, air_density: float = STANDARD_AIR_DENSITY
) -> tuple[Array, Array]:
    """Read a turbine's power curve, for `annual_energy`.

    Parameters
    ----------
    path : path or open file
        The file to read: a table of speed and power, or a .wtg or .pow file.
    air_density : float, default 1.225
        The density of the air for which the curve is wanted. The file's first curve for
        the nearest density is taken, and corrected for any difference as
        `annual_energy` would. A file that states no density is taken to be for 1.225.
        [kg/m^3]

    Returns
    -------
    curve_speed : ndarray
        The speeds of the curve, in order. [m/s]
    curve_power : ndarray
        The power at each of those speeds. [kW]

    Warns
    -----
    WindfastWarning
        If the power has no unit, or a curve was corrected to the default density.

    Examples
    --------
    >>> import tempfile
    >>> points = [(3, 0), (8, 900), (12, 2000), (25, 2000)]
    >>> header = "speed (m/s),power (kW)"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = f"{folder}/turbine.csv"
    ...     np.savetxt(path, points, "%d", ",", header=header, comments="")
    ...     curve = wf.read_power_curve(path)
    >>> round(wf.capacity_factor(wf.Weibull(k=2, c=8), *curve), 2)
    0.4
    """
    wanted = positive_number("air_density", air_density)
    require("pyarrow", "files")
    from .._resource.curve import PowerCurve
    from .opening import opened
    from .power_curve import read_curves

    with opened(path) as (file, name):
        curves, warnings = read_curves(file)
    speed, power, density = min(curves, key=lambda curve: abs(curve.density - wanted))
    if density != wanted == STANDARD_AIR_DENSITY:
        warnings.append(
            f"its curve is for an air density of {density:g}, and was corrected to "
            f"{wanted}; pass air_density={density:g} to have it as it is"
        )
    for message in warnings:
        warn(f"{name}: {message}")
    speed, power = PowerCurve(speed, power).in_air((wanted / density) ** (1 / 3))
    return speed, power
