"""Whole runs of `windfast grid` on two years of monthly files, and on the globe."""

import calendar

from grids import components, write_era5

READ = """
import sys, netCDF4
for path in sys.argv[1:]:
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        file["u100"][:], file["v100"][:]
"""
JOBS = {
    "Weibull": ("", 0.45),
    "wasp": ("--method wasp", 0.7),
    "by sector": ("--by sector", 0.6),
    "by sector, wasp": ("--by sector --method wasp", 1),
}


def write_months(folder):
    """Write 24 files of 100 by 150 cells, laid out as the Climate Data Store's."""
    first_hour = 0
    for number in range(24):
        year, month = 2020 + number // 12, 1 + number % 12
        hours = 24 * calendar.monthrange(year, month)[1]
        u, v = components((hours, 100, 150), seed=number)
        write_era5(folder / f"era5-{year}-{month:02}.nc", u, v, first_hour)
        first_hour += hours
