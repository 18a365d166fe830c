"""Made-up hourly winds with a known truth, for the studies of coverage."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, special

import windfast as wf

TRUE = wf.Weibull(2, 7)
CURVE = [3, 12, 25], [0, 2000, 2000]


def gaussian(rng, runs, length, phi):
    noise = rng.standard_normal((runs, length))
    noise[:, 1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], noise).T


def hourly(z, scale=1):
    """A frame with a column for each run."""
    speed = 7 * np.sqrt(-special.log_ndtr(-z)) * scale
    return pd.DataFrame(speed, pd.date_range("2001", periods=len(z), freq="h"))


def correlated(rng, runs, years=1, phi=0.95):
    return hourly(gaussian(rng, runs, years * 8760, phi))


def seasonal(rng, runs, swing):
    """Two years, with a daily cycle too."""
    hours = np.arange(17_520)[:, None]
    cycles = swing * (
        np.cos(2 * np.pi * (hours / 8766 - 0.05)) + 0.5 * np.sin(hours * np.pi / 12)
    )
    return hourly(gaussian(rng, runs, 17_520, 0.95), 1 + cycles)


def differing_years(rng, runs):
    scale = np.repeat(1 + 0.06 * rng.standard_normal((5, runs)), 8766, axis=0)
    return hourly(gaussian(rng, runs, len(scale), 0.95), scale)


def two_scales(rng, runs, slow=0.3):
    """Weather that lasts hours, and spells that last a week."""
    fast, spells = (gaussian(rng, runs, 8760, phi) for phi in (0.8, 0.994))
    return hourly(np.sqrt(1 - slow) * fast + np.sqrt(slow) * spells)


def neighbours(rng, runs, cells=4):
    """Cells that share 80% of their weather."""
    shared = np.sqrt(0.8) * gaussian(rng, runs, 8760, 0.95)
    each = [
        hourly(shared + np.sqrt(0.2) * gaussian(rng, runs, 8760, 0.95))
        for _ in range(cells)
    ]
    return xr.DataArray(np.array(each), {"time": each[0].index}, ("cell", "time", "run"))


def veering(rng, runs):
    """Speeds, and directions that last as long. Westerlies are commoner and stronger."""
    east, north = (gaussian(rng, runs, 8760, 0.95) for _ in range(2))
    angle = np.arctan2(east - 0.4, north)
    speed = hourly(gaussian(rng, runs, 8760, 0.95), 1 - 0.15 * np.sin(angle))
    return speed, np.degrees(angle) % 360
