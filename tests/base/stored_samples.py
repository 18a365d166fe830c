"""How each stored object was made, and what is read from it to see that it is whole.

A ``.pickle`` file beside this one maps a name to the pickle of an object, and to what the
release that stored it read from it.
"""

import numpy as np

import windfast as wf

CURVE = [3, 12, 25], [0, 2000, 2000]
STEPS = np.arange(240)
SPEED = 7 * np.sqrt(-np.log((STEPS * 0.618034 + 0.3) % 1))
SPEED[::40], SPEED[7] = 0, np.nan
DIRECTION = np.where(STEPS % 10, STEPS * 137.508 % 360, np.nan)
KELVIN = 285 + 5 * np.sin(STEPS) + np.nan_to_num(SPEED)
GRID = SPEED[:, None, None] ** np.array([[1, 0.9, 0.8], [1.1, 1.2, 1]])


def plain():
    """Objects that need no extra."""
    fit, summary = wf.fit(SPEED), wf.Summary(calm_threshold=0.5)
    summary.update(SPEED)
    table = wf.FrequencyTable.from_record(SPEED, DIRECTION, sectors=4, height=80)
    return {
        "fit": fit,
        "fit_of_grid": wf.fit(GRID, method="wasp", by=STEPS % 2),
        "fit_censored": wf.fit(np.rint(SPEED), calms="censor", calm_threshold=0.5),
        "fit_of_table": wf.fit(table, "rayleigh"),
        "fit_entropy": wf.fit(GRID, "max_entropy", order=3),
        "summary": summary,
        "table": table,
        "weibull": fit.distribution,
        "inverse_weibull": wf.InverseWeibull([3.5, 4], 5, 0.1),
        "rayleigh": wf.Rayleigh(7),
        "max_entropy": wf.MaxEntropy.from_moments([6.2, 49.0, 456.0], 25),
        "sectors": wf.fit_sectors(SPEED, DIRECTION, sectors=4),
        "sectors_moved": wf.fit_sectors(SPEED, DIRECTION, sectors=4).at_height(80, 10),
        "sectors_entropy": wf.fit_sectors(SPEED, DIRECTION, "max_entropy", sectors=2),
        "sectors_of_table": wf.fit_sectors(table, method="wasp"),
        "comparison": wf.compare(SPEED, criterion="aic"),
        "candidate": wf.compare(SPEED).best,
        "goodness": wf.goodness_of_fit(fit, SPEED),
        "intervals": wf.confidence_interval(fit, SPEED, 0.9),
        "loglikelihood": wf.loglikelihood(SPEED, wf.Weibull(2, 7)),
        "relation": wf.temperature_relation(SPEED, KELVIN),
        "temperature_entropy": wf.temperature_max_entropy(SPEED, KELVIN, beta="fit"),
        "errors": [wf.FitError("a"), wf.ReadError("b"), wf.WindfastWarning("c")],
    }


def labelled():
    """Objects with the labels of pandas or xarray, and lazy ones."""
    import pandas as pd
    import xarray as xr

    time = pd.date_range("2020-01-27", periods=240, freq="h")
    coords = {"time": time, "lat": [50.0, 51], "lon": [1.0, 2, 3]}
    grid = xr.DataArray(GRID, coords, list(coords), attrs={"units": "m s-1"})
    fit, weights = wf.fit(grid, dim="time", by="month"), 1.0 + STEPS % 3
    chunked = grid.chunk(time=50, lon=2)
    return {
        "frame": wf.fit(pd.DataFrame(GRID[:, 0], time, list("abc")), by="month"),
        "xarray": fit,
        "xarray_distribution": fit.distribution,
        "xarray_moved": fit.distribution.at_height(80, 10),
        "xarray_goodness": wf.goodness_of_fit(fit, grid),
        "xarray_intervals": wf.confidence_interval(fit, grid),
        "xarray_loglikelihood": wf.loglikelihood(grid, wf.Weibull(2, 7)),
        "lazy_whole": wf.fit(grid.chunk(lon=2), method="empirical", by="month"),
        "lazy_in_passes": wf.fit(chunked, by="month", weights=weights),
        "lazy_wasp": wf.fit(chunked, method="wasp"),
        "lazy_distribution": wf.fit(chunked, "max_entropy").distribution,
    }


def later():
    """Objects of the classes and models that came with version 0.2."""
    hours, wind = np.tile(SPEED, 5), wf.Components(GRID, 1 - GRID)
    return {
        **{
            name: wf.fit(SPEED, name)
            for name in ("gamma", "lognormal", "generalized_gamma")
        },
        "mixture_fit": wf.fit(np.r_[SPEED, 30 + SPEED], "weibull_mixture"),
        "truncated": wf.fit(np.rint(SPEED), resolution=1),
        "mixture": wf.WeibullMixture(0.3, 2, 4, 3, 9, 0.1),
        "gammas": wf.GeneralizedGamma([1.2, 2], 2, 7),
        "one_gamma": wf.Gamma(3, 2),
        "one_lognormal": wf.LogNormal(1.5, 0.5),
        "comparison_of_groups": wf.compare(SPEED, ["weibull", "gamma"], by=STEPS % 2),
        "sectors_of_grid": wf.fit_sectors(GRID, GRID * 977 % 360, sectors=2),
        "diagnosis": wf.diagnose(np.rint(hours)),
        "components": wind,
    }


def described():
    """Objects of version 0.2 that know a height, a unit, a place or their packing."""
    import pandas as pd
    import xarray as xr

    time = pd.date_range("2020-01-27", periods=240, freq="h")
    coords = {"time": time, "lat": [50.0, 51], "lon": [1.0, 2, 3]}
    grid = xr.DataArray(GRID, coords, list(coords), attrs={"units": "knots"})
    grid = grid.assign_coords(height=40.0)
    vane = grid.copy(data=GRID * 977 % 360).assign_attrs(units="degree")
    packing = {"scale_factor": 0.01, "_FillValue": np.int16(-1), "units": "m s-1"}
    packed = (grid * 100).fillna(-1).astype("i2").assign_attrs(packing)
    chunked, in_parts = grid.chunk(time=50, lon=2), packed.chunk(time=50)
    shear = xr.DataArray([0.1, 0.2, 0.3], {"lon": coords["lon"]})
    rose = wf.fit_sectors(grid, vane, sectors=2)
    site = {"latitude": 55.0, "longitude": 8.0, "height": 80}
    table = wf.FrequencyTable.from_record(SPEED, DIRECTION, sectors=4, **site)
    year = pd.Series(np.tile(SPEED, 2), pd.date_range("2020", periods=480))
    summary = wf.Summary(missing_values=-999)
    summary.update(SPEED)
    return {
        "knots": wf.fit(grid),
        "knots_distribution": wf.fit(grid[:, 0, 0].values).distribution.at_height(80, 10),
        "balanced": wf.fit(year, weights="balanced"),
        "balanced_diagnosis": wf.diagnose(year),
        "summary": summary,
        "table": table,
        "rose": rose,
        "rose_moved": rose.at_height(100, shear=shear),
        "rose_of_a_mixture": wf.fit_sectors(
            np.r_[SPEED, 30 + SPEED], np.tile(DIRECTION, 2), "weibull_mixture", sectors=2
        ).at_height(100, 10),
        "rose_of_table": wf.fit_sectors(table).at_height(120),
        "rose_intervals": wf.confidence_interval(rose, grid, direction=vane),
        "comparison": wf.compare(grid, ["weibull", "gamma"]),
        "components": wf.Components(packed, packed, rotation=shear),
        "lazy_components": wf.Components(in_parts, in_parts),
        "lazy_whole": wf.fit(packed.chunk(lon=2), method="lysen", by="month"),
        "lazy_packed": wf.fit(wf.Components(in_parts, in_parts), by="month"),
        "lazy_weighted": wf.fit(chunked, method="wasp", weights=1.0 + STEPS % 3),
        "lazy_read_again": wf.fit(chunked**0.1),
        "lazy_inverse": wf.fit(chunked, "inverse_weibull"),
        "lazy_binned": wf.fit(chunked, method="least_squares"),
        "lazy_rayleigh": wf.fit(chunked, "rayleigh"),
        "lazy_gamma": wf.fit(chunked, "gamma"),
        "lazy_rounded": wf.fit(chunked.round(), resolution=1),
        "lazy_moved": wf.fit(chunked, "max_entropy").distribution.at_height(
            80, shear=shear
        ),
        "lazy_sector_fits": wf.fit_sectors(chunked, vane, sectors=2).fit,
        "lazy_sector_winds": wf.fit_sectors(chunked, vane, sectors=2).distribution,
    }


def in_chunks():
    """Lazy results and labelled distributions of version 0.3.

    Each lazy one was stored twice: with its chunks held whole, and as too large for that.
    """
    import pandas as pd
    import xarray as xr

    time = pd.date_range("2020-01-27", periods=240, freq="h")
    coords = {"time": time, "lat": [50.0, 51], "lon": [1.0, 2, 3], "height": 40.0}
    grid = xr.DataArray(GRID, coords, ("time", "lat", "lon"), attrs={"units": "knots"})
    vane = grid.copy(data=GRID * 977 % 360).assign_attrs(units="degree")
    chunked = grid.chunk(time=80, lon=2)
    rose = wf.fit_sectors(grid, vane, sectors=2)
    shear = xr.DataArray([0.1, 0.2], {"sector": [0.0, 180]})
    hubs = xr.DataArray([80.0, 120], {"hub": [80, 120]})
    return {
        "distribution": wf.fit(grid, "gamma").distribution.at_height(hubs),
        "rose_moved": rose.at_height(100, shear=shear),
        "rose_at_hubs": rose.at_height(hubs),
        "lazy_fit": wf.fit(chunked),
        "lazy_one_series": wf.fit(chunked[:, 0, 0]),
        "lazy_by_month": wf.fit(
            chunked, by="month", method="wasp", weights=1.0 + STEPS % 3
        ),
        "lazy_components": wf.fit(wf.Components(chunked, 1 - chunked), "max_entropy"),
        "lazy_moved": wf.fit(chunked).distribution.at_height(hubs),
    }


def readings(x):
    """Return what can be read from an object, as flat lists of numbers or of text."""
    return [np.ravel(np.asarray(value)).tolist() for value in _read(x)]


def _read(x):
    if isinstance(x, wf.FitResult):
        fields = "model method k c aic stderr_k n n_calm n_missing observed_std status"
        yield from (getattr(x, name) for name in fields.split())
        yield from (x.groups, getattr(x.k, "dims", ()), *_read(x.distribution))
    elif isinstance(x, wf.SectorFits):
        yield from (*_read(x.fit), *_read(x.overall), *_read(x.distribution))
        yield from (x.directions, x.share, x.n_no_direction, wf.annual_energy(x, *CURVE))
    elif isinstance(x, wf.Comparison):
        yield from (x.criterion, *(value for row in x for value in _read(row)))
    elif isinstance(x, wf.Candidate):
        yield from (*_read(x.fit), *_read(x.goodness))
    elif isinstance(x, wf.GoodnessOfFit):
        yield from (x.r2, x.rmse, x.mape, x.chi2, x.coe, x.ks, x.mean_error, x.n_bins)
    elif isinstance(x, wf.ConfidenceIntervals):
        yield from (list(x), *x.values(), x.level, x.block_length)
    elif isinstance(x, wf.LogLikelihood):
        yield from (x.value, x.gradient, x.hessian)
    elif isinstance(x, wf.Summary):
        yield from (x.n, x.n_calm, x.n_missing, *_read(wf.fit(x)))
    elif isinstance(x, wf.FrequencyTable):
        yield from (x.edges, x.counts, x.directions, x.height)
    elif isinstance(x, wf.TemperatureRelation):
        yield from (x.method, x.skill, x.speed(290), x.temperature(5))
    elif isinstance(x, wf.TemperatureEntropy):
        yield from (x.beta, x.multipliers, x.loglik, x.pdf(5, 290), x.mean(290))
    elif isinstance(x, wf.Diagnosis):
        yield from ([y.text for y in x.findings], [*x.keywords], x.stuck)
    elif isinstance(x, wf.Components):
        yield from (x.u, x.v)
    elif isinstance(x, list):
        yield from map(repr, x)
    else:
        yield from (x.cdf(4.0), x.mean(), x.calm_fraction, wf.annual_energy(x, *CURVE))
