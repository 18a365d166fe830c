"""How a fit prints."""

import numpy as np

from .._base.text import listing, paragraphs, summarise, table
from .._base.types import Array
from .._distributions.max_entropy import MaxEntropy
from .estimates import Estimates

TITLES = {
    "weibull": "Weibull",
    "inverse_weibull": "Inverse Weibull",
    "rayleigh": "Rayleigh",
    "max_entropy": "Maximum entropy",
    "weibull_mixture": "Weibull mixture",
    "generalized_gamma": "Generalised gamma",
    "gamma": "Gamma",
    "lognormal": "Lognormal",
}


_METHODS = {"mle": "maximum likelihood"}
_REMARKS = {
    "collapsed": "one Weibull fits as well",
    "at_limit": "a weight, k or c stopped at its limit",
}


def describe_model(model: str, method: str) -> str:
    """Name the distribution and the method."""
    if method == "given":
        return f"{TITLES[model]}, as it was given"
    return f"{TITLES[model]} fit by {_METHODS.get(method, f'the {method} method')}"


def describe(fit: Estimates) -> str:
    """Summarise one fit or a batch in a few lines."""
    title = describe_model(fit.model, fit.method)
    counts = (
        f"{np.sum(fit.n):,.12g} above calm, {np.sum(fit.n_calm):,.12g} calm, "
        f"{np.sum(fit.n_missing):,.12g} missing"
    )
    if np.ndim(fit.loglik):
        shape = " x ".join(f"{size:,}" for size in fit.loglik.shape)
        found, totals = np.unique(fit.status, return_counts=True)
        outcome = ", ".join(f"{n:,} {name}" for name, n in zip(found, totals, strict=True))
        shown = fit.scalars or flat_parameters(fit)
        rows = [(name, summarise(x)) for name, x in shown.items()]
        rows += [("status", outcome), ("values", counts)]
        text = listing(f"{title}, {shape} series", rows)
        if fit.groups is None or fit.k.ndim > 1 or not 0 < len(fit.groups) <= 24:
            return text
        columns = zip(
            fit.groups.tolist(),
            *(x.tolist() for x in shown.values()),
            fit.n.tolist(),
            fit.status.tolist(),
            strict=True,
        )
        names = ("group", *shown, "n", "status")
        return paragraphs(
            text, "", table([dict(zip(names, x, strict=True)) for x in columns])
        )
    if not fit.ok:
        return listing(title, [("status", str(fit.status)), ("values", counts)])

    power = fit.distribution.power_density()
    fitted = f"{power:.4g} W/m2" if power < 1e4 else f"{power:,.0f} W/m2"
    if np.isinf(power) and fit.model == "inverse_weibull":
        fitted = "infinite, as k <= 3; give power_density a max_speed"
    rows = [
        *_parameters(fit),
        *(("status", f"{x}: {why}") for x, why in _REMARKS.items() if fit.status == x),
        ("mean", f"{fit.distribution.mean():.4g} (observed {fit.observed_mean:.4g})"),
        ("power density", f"{fitted} (observed {fit.observed_power_density:.4g})"),
        ("log-likelihood", f"{fit.loglik:,.2f}"),
        ("values", counts),
    ]
    return listing(title, rows)


def _parameters(fit: Estimates) -> list[tuple[str, str]]:
    if isinstance(fit.distribution, MaxEntropy):
        return [
            ("multipliers", ", ".join(f"{x:.5g}" for x in fit.distribution.multipliers)),
            ("support", "{:.4g} to {:.4g}".format(*fit.distribution.support)),
        ]
    return [
        (name, f"{value:#.5g} +/- {error:.2g}" if error > 0 else f"{value:#.5g}")
        for name, value in fit.scalars.items()
        for error in [fit.stderr(name)]
    ]


def flat_parameters(fit: Estimates) -> dict[str, Array]:
    """Return the parameters of plain estimates as columns, numbering those with an axis."""
    columns = {}
    with np.errstate(all="ignore"):
        for name in fit.names:
            if (value := fit.parameter(name)).ndim == fit.records.ndim:
                columns[name] = value
            else:
                columns |= {f"{name}_{i}": value[..., i] for i in range(value.shape[-1])}
    return columns
