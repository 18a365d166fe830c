"""Every field of a result: what it is, its unit, and how it changes with height.

Frames, Datasets, JSON, printed tables, the report and ``at_height`` all read this table.
"""

from typing import Any, Literal, NamedTuple

import numpy as np

#: What multiplying the speeds by a factor does to a field. A "count" never changes, and a
#: "shape" only if the factor differs among the speeds. What is "lost" needs the data again.
Scaling = Literal["count", "shape", "speed", "cube", "log", "multiplier", "lost"]

SPEED = "speed"  #: stands for the unit of the wind


class Field(NamedTuple):
    """One row of the table."""

    description: str
    unit: str = "1"
    scaling: Scaling = "shape"
    format: str = ".4g"

    def scaled(self, value: Any, factor: Any, power: Any = 0) -> Any:
        """Return its value for the speeds times `factor`. `power` is a multiplier's."""
        if self.scaling in ("count", "shape"):
            return value
        if self.scaling == "log":
            return value + np.log(factor)
        if self.scaling == "multiplier":
            return value / factor**power + np.log(factor) * (power == 0)
        return value * factor ** {"speed": 1, "cube": 3}[self.scaling]


#: Those of any distribution.
PARAMETERS = {
    "k": Field("shape parameter", format=".3f"),
    "c": Field("scale parameter", SPEED, "speed", ".3f"),
    "a": Field("gamma shape parameter"),
    "mu": Field("mean of the logarithm of speed", scaling="log"),
    "sigma": Field("standard deviation of the logarithm of speed"),
    "weight": Field("share of the first part"),
    "k1": Field("shape parameter of the first part"),
    "c1": Field("scale parameter of the first part", SPEED, "speed"),
    "k2": Field("shape parameter of the second part"),
    "c2": Field("scale parameter of the second part", SPEED, "speed"),
}
_ERRORS = {
    f"stderr_{name}": Field(
        f"standard error of {name}, for independent values",
        x.unit,
        "speed" if x.unit == SPEED else "shape",
    )
    for name, x in PARAMETERS.items()
}
#: The columns that every fit has, in their order.
OF_EVERY_FIT = {
    **{name: PARAMETERS[name] for name in "kc"},
    **{name: _ERRORS[name] for name in ("stderr_k", "stderr_c")},
    "n": Field("number of speeds above calm", scaling="count"),
    "n_calm": Field("number of calms", scaling="count"),
    "n_missing": Field("number of missing or invalid values", scaling="count"),
    "mean": Field("observed mean speed, calms included", SPEED, "speed", ".3f"),
    "std": Field("observed standard deviation, calms included", SPEED, "speed", ".3f"),
    "power_density": Field("fitted power density", "W m-2", "cube", ",.1f"),
    "observed_power_density": Field("observed power density", "W m-2", "cube", ",.1f"),
    "loglik": Field("log-likelihood", scaling="lost", format=",.1f"),
    "aic": Field("Akaike information criterion", scaling="lost", format=",.1f"),
    "bic": Field("Bayesian information criterion", scaling="lost", format=",.1f"),
}
FIELDS = {
    **PARAMETERS,
    **_ERRORS,
    **OF_EVERY_FIT,
    "calm_fraction": Field("share of the time that is calm", scaling="count"),
    "multipliers": Field(
        "Lagrange multipliers of the powers of speed, from zero", scaling="multiplier"
    ),
    "support": Field("range of the density", SPEED, "speed"),
    "status": Field("outcome of the fit", scaling="count"),
    "r2": Field("coefficient of determination of the histogram", format=".4f"),
    "rmse": Field("root mean square error of the shares in the bins", format=".5f"),
    "mape": Field("mean relative error of the shares in the bins", format=".4f"),
    "chi2": Field("squared error of the shares for each degree of freedom"),
    "coe": Field("coefficient of efficiency", format=".4f"),
    "ks": Field("largest distance between the observed and the fitted cdf", format=".4f"),
    "mae": Field("mean absolute error of the shares in the bins", format=".5f"),
    "pearson_chi2": Field("Pearson's chi-square statistic of the counts in the bins"),
    "mean_error": Field("relative error of the mean speed", format="+.1%"),
    "power_density_error": Field("relative error of the power density", format="+.1%"),
    "rank": Field("place of the model, from 1", scaling="count"),
    "share": Field(
        "share of the speeds above calm that have a direction", "1", "count", ".1%"
    ),
    "n_no_direction": Field(
        "number of speeds above calm without a direction", "1", "count"
    ),
    "height": Field("height above the ground", "m"),
    "shear": Field("exponent of the power law of height", format=".3f"),
    "hub_mean": Field("fitted mean speed at the hub", SPEED, "lost", ".3f"),
    "hub_power_density": Field("fitted power density at the hub", "W m-2", "lost", ",.1f"),
    "annual_energy": Field("energy of the turbine in a year", "kW h", "lost", ",.0f"),
    "observed_annual_energy": Field("yield of the record itself", "kW h", "lost", ",.0f"),
    "capacity_factor": Field("mean power over rated power", "1", "lost", ".1%"),
}


def format_of(name: str) -> str:
    """Return how to write the numbers of a column, which may be no field."""
    return FIELDS[name].format if name in FIELDS else ".4g"


def attributes_of(name: str, speed_unit: str | None = None) -> dict[str, str]:
    """Return the attributes that CF asks of a variable."""
    field = FIELDS[name]
    unit = (speed_unit or "m s-1") if field.unit == SPEED else field.unit
    attributes = {"long_name": field.description, "units": unit}
    if speed_unit and field.scaling in ("log", "multiplier"):  # they depend on that unit
        attributes["speed_unit"] = speed_unit
    return attributes


HEIGHT_ATTRIBUTES = attributes_of("height") | {"standard_name": "height", "positive": "up"}
