"""WAsP's .tab file: a frequency table by sector.

Line 1 is free text. Line 2 has latitude, longitude and height. Line 3 has the number of
sectors, a factor for speeds and an offset for directions. Line 4 has each sector's share in
percent. Each further line has a bin's upper edge, and its per mille within each sector.
"""

import io
import os

import numpy as np

from .._base.errors import ReadError, warn
from .._base.text import printable
from .._base.types import Array
from .._base.units import speed_size
from .._inputs.arguments import warn_of_usual_height
from .._inputs.frequency_table import FrequencyTable, states_height
from .numerals import read_number
from .opening import opened
from .text.decoding import as_utf8, decompressed
from .writing import written_whole

_LARGEST, _MOST_LINES = 16 << 20, 200_000


def read_tab(path: str | os.PathLike[str]) -> FrequencyTable:
    """Read a WAsP .tab file, which is a table of frequencies by speed and sector.

    Parameters
    ----------
    path : str or path
        The file to read.

    Returns
    -------
    FrequencyTable
        The table, in m/s, with the file's place and height. Its counts are shares that
        sum to one. `fit` and `fit_sectors` take it in place of speeds.

    Raises
    ------
    ReadError
        If the file is truncated, or is not a .tab file.

    Warns
    -----
    WindfastWarning
        If the file's speed factor is not 1. It is applied, unless it equals the width of
        the bins, which some writers put there.

    Examples
    --------
    >>> import tempfile
    >>> table = wf.FrequencyTable([0, 5, 10], [[30, 10], [20, 40]], height=80)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     wf.write_tab(f"{folder}/site.tab", table)
    ...     again = wf.read_tab(f"{folder}/site.tab")
    >>> again.counts.round(2).tolist(), again.height
    ([[0.3, 0.1], [0.2, 0.4]], 80.0)
    """
    with opened(path) as (file, name):
        contents = decompressed(file).read(_LARGEST + 1)
        if len(contents) > _LARGEST or contents.count(b"\n") > _MOST_LINES:
            raise ReadError(
                "it has over 16 MB or 200,000 lines, the limits for a .tab file; is it the "
                "right file?"
            )
        text = as_utf8(io.BytesIO(contents), None)[:] if contents.strip() else b""
        description, *lines = text.decode().split("\n")
        numbers = [_numbers(x, i) for i, x in enumerate(lines, 2) if x.strip()]
    try:
        site, layout, shares, *rows = numbers
        (latitude, longitude, height), (count, factor, offset) = (
            site[:3].tolist(),
            layout[:3].tolist(),
        )
        body = np.array(rows)
        if not np.all(np.abs(np.r_[body.ravel(), shares, factor, offset]) < 1e15):
            raise ValueError
        if len(shares) != count or body.shape[1:] != (count + 1,) or not factor > 0:
            raise ValueError
        totals = body[:, 1:].sum(axis=0)
        counts = body[:, 1:] / np.where(totals > 0, totals, 1) * shares
        edges = np.append(0, body[:, 0])
        is_width = bool(np.isclose(factor, np.median(np.diff(edges))))
        table = FrequencyTable(
            edges * (1 if is_width else factor),
            counts / (counts.sum() or np.nan),
            offset,
            latitude,
            longitude,
            height,
            description.strip(),
        )
    except ValueError:
        raise ReadError(
            f"{name}: it is truncated, or is not a WAsP .tab file: a line of "
            "text, three of header, and then an upper edge and a number for each sector on "
            "each line"
        ) from None
    if factor != 1:
        done = (
            "looks like the width of its bins and was ignored"
            if is_width
            else "was applied"
        )
        warn(f"{name} has a speed factor of {factor:g}, which {done}; check the speeds")
    if (
        np.abs(totals[totals > 0] / totals.max() - 1) > 0.01
    ).any() and 900 < totals.max() < 1100:
        warn(f"{name} has sectors that do not sum to 1,000 per mille; is it whole?")
    return table


def _numbers(line: str, number: int) -> Array:
    try:
        return np.fromiter(map(read_number, line.split()), float)
    except ValueError as error:
        raise ReadError(
            f"on line {number:,}, {error}, so it is damaged or is not a WAsP .tab file"
        ) from None


def write_tab(path: str | os.PathLike[str], table: FrequencyTable) -> None:
    """Write a table of frequencies as a WAsP .tab file, in m/s.

    The file is written whole or not at all, and nothing is returned.

    Parameters
    ----------
    path : str or path
        The file to write. One that exists is replaced.
    table : FrequencyTable
        The counts, with the place and height of the site. Its last edge must be finite.
        `FrequencyTable.from_record` makes one from speeds and directions.

    Warns
    -----
    WindfastWarning
        If the table has more than 50 bins or 36 sectors, which some programs cannot
        open. Also if it states no ``height``, for which the file then has 10 m.

    References
    ----------
    - windkit. The tests open the file with it, and compare its fits with ours.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> table = wf.FrequencyTable([0, 5, 10], [[30, 10], [20, 40]], height=80)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "site.tab")
    ...     wf.write_tab(path, table)
    ...     print(path.read_text().expandtabs(10), end="")
    windfast
    0.000000  0.000000  80
    2         1.0       0
              50.0000   50.0000
    5         600.0000  200.0000
    10        400.0000  800.0000
    """
    if not isinstance(table, FrequencyTable):
        raise TypeError("table must be a FrequencyTable; see FrequencyTable.from_record")
    edges = table.edges * speed_size(table.unit)
    counts = table.counts.reshape(len(table.counts), -1)
    if not (np.isfinite(edges[-1]) and counts.any()):
        raise ValueError(
            "a .tab file needs some counts and a finite last edge; close the last bin"
        )
    if edges[0] > 0:  # the format starts at zero
        edges, counts = np.append(0, edges), np.vstack([np.zeros(counts.shape[1]), counts])
    if len(counts) > 50 or counts.shape[1] > 36:
        warn(
            f"the table has {len(counts)} bins and {counts.shape[1]} sectors, but some "
            "programs open at most 50 and 36; widen the bins, or take fewer sectors"
        )
    if not states_height(table):
        warn_of_usual_height("height")
    totals = counts.sum(axis=0)
    per_mille = 1000 * counts / np.where(totals > 0, totals, 1)
    lines = [
        printable(table.description) or "windfast",
        f"{table.latitude:.6f}\t{table.longitude:.6f}\t{table.height:g}",
        f"{len(totals)}\t1.0\t{table.direction_offset:g}",
        "".join(f"\t{share:.4f}" for share in 100 * totals / totals.sum()),
        *(
            f"{edge:.8g}" + "".join(f"\t{x:.4f}" for x in row)
            for edge, row in zip(edges[1:], per_mille, strict=True)
        ),
    ]
    with written_whole(path) as scratch, open(scratch, "x", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")
