"""A fit or a distribution that is to be held against data again."""

from enum import Enum
from typing import Any

from .._base.errors import warn
from .._distributions.base import Distribution
from .._engine.jobs import Data
from .._engine.options import Options, check_options
from .._inputs.prepare import prepare
from .._inputs.wind import describe
from .distributions import DistributionArray, distributions_of
from .estimates import Estimates
from .result import FitResult, estimates_of, fit_in


class _Default(Enum):
    AS_FITTED = "as fitted"

    def __repr__(self) -> str:
        return f"<{self.value}>"


#: The default of `axis`, for which None has a meaning of its own.
AS_FITTED = _Default.AS_FITTED


def distributions_to_judge(fit: object) -> DistributionArray:
    """Take the distributions of a result, or those that were given."""
    if isinstance(fit := fit_in(fit), FitResult):
        return DistributionArray.of(estimates_of(fit))
    if isinstance(fit, Distribution):
        return distributions_of(fit)
    raise TypeError(
        f"fit must be what wf.fit returned, or a distribution, not {type(fit).__name__}"
        "; it comes before speed"
    )


def change_options(fitted: Options, **changes: Any) -> Options:
    """Check some keywords of `fit`, and put those that are not None in place of a fit's."""
    changes = {name: value for name, value in changes.items() if value is not None}
    limits = {"calm_threshold": fitted.calm_threshold, "resolution": fitted.resolution}
    keywords: dict[str, Any] = limits | changes
    checked = check_options(**keywords)
    options = fitted._replace(**{name: getattr(checked, name) for name in changes})
    # The fit may have settled what "separate" means for rounded speeds.
    return options.as_judged() if fitted.calms == "truncate" else options


def prepare_as_fitted(
    fitted: DistributionArray | Estimates,
    speed: Any,
    *,
    axis: Any,
    dim: Any,
    by: Any,
    n_threads: int | None,
    weights: Any = None,
    in_order: bool = False,
    **changes: Any,
) -> Data:
    """Prepare speeds as the fitted ones were, but for `changes` that are not None.

    Speeds that state another unit than the fit's are converted to it.
    """
    options = change_options(fitted.options, **changes)._replace(min_count=1, edges=None)
    batch = fitted.batch
    by = batch.by if by is None else by
    wind = describe(speed, batch.axis if axis is AS_FITTED else axis, by)
    wind = wind.with_codes(options.missing_values).in_unit(batch.unit)
    if axis is AS_FITTED:
        axis = batch.axis if dim is None else 0
        if dim is None and wind.labels.dims is not None:
            dim = batch.dim
    if weights is None and batch.is_balanced:
        weights = "balanced"
    data = prepare(
        wind,
        options,
        weights=weights,
        axis=axis,
        dim=dim,
        by=by,
        n_threads=n_threads,
        in_order=in_order,
    )
    is_counted = data.batch.is_weighted or fitted.options.edges or wind.summary
    if batch.is_weighted and not is_counted:
        warn(
            "the fit had weights, but these speeds are judged without any; if they are the "
            "same speeds, pass the weights again"
        )
    return data
