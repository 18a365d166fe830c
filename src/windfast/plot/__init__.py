"""Figures of a wind record. They need the extra ``windfast[plot]``.

Each function draws on the matplotlib axes ``ax``, or on new ones, and returns them. Speeds
are drawn in the unit of the fit or else their own, and as m/s if neither states one.
"""

from ._places import field_map, sector_rose, wind_rose
from ._speeds import (
    density_surface,
    histogram,
    monthly,
    power_by_month,
    probability,
    temperature,
)

__all__ = [
    "density_surface",
    "field_map",
    "histogram",
    "monthly",
    "power_by_month",
    "probability",
    "sector_rose",
    "temperature",
    "wind_rose",
]
