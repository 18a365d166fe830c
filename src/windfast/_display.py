"""How results print."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ._types import Value

if TYPE_CHECKING:
    from ._result import FitResult

TITLES = {"weibull": "Weibull", "inverse_weibull": "Inverse Weibull"}
_METHODS = {"mle": "maximum likelihood"}


def describe(fit: "FitResult") -> str:
    """Summarise one fit or a batch in a few lines."""
    method = _METHODS.get(fit.method, f"the {fit.method} method")
    title = f"{TITLES[fit.model]} fit by {method}"
    counts = (
        f"{np.sum(fit.n):,.12g} above calm, {np.sum(fit.n_calm):,.12g} calm, "
        f"{np.sum(fit.n_missing):,.12g} missing"
    )
    if np.ndim(fit.loglik):
        shape = " x ".join(f"{size:,}" for size in fit.loglik.shape)
        names, totals = np.unique(fit.status, return_counts=True)
        outcome = ", ".join(f"{n:,} {name}" for name, n in zip(names, totals, strict=True))
        rows = [("k", _range(fit.k)), ("c", _range(fit.c)), ("status", outcome)]
        return _listing(f"{title}, {shape} series", [*rows, ("values", counts)])
    if not fit.ok:
        return _listing(title, [("status", fit.status), ("values", counts)])

    power = fit.distribution.power_density()
    fitted = f"{power:.4g} W/m2" if power < 1e4 else f"{power:,.0f} W/m2"
    if np.isinf(power) and fit.model == "inverse_weibull":
        fitted = "infinite, as k <= 3; give power_density a max_speed"
    rows = [
        ("k", _with_error(fit.k, fit.stderr_k)),
        ("c", _with_error(fit.c, fit.stderr_c)),
        ("mean", f"{fit.distribution.mean():.4g} (observed {fit.observed_mean:.4g})"),
        ("power density", f"{fitted} (observed {fit.observed_power_density():.4g})"),
        ("log-likelihood", f"{fit.loglik:,.2f}"),
        ("values", counts),
    ]
    return _listing(title, rows)


def _with_error(value: float, error: float) -> str:
    return f"{value:#.5g} +/- {error:.2g}" if error > 0 else f"{value:#.5g}"


def _range(values: Value) -> str:
    known = values[np.isfinite(values)]
    if not known.size:
        return ""
    return f"{known.min():.4g} to {known.max():.4g}, median {np.median(known):.4g}"


def _listing(title: str, rows: Sequence[tuple[str, str]]) -> str:
    return "\n".join([title, *(f"  {name:<16}{text}" for name, text in rows if text)])
