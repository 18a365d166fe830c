"""A fit or a distribution that is to be held against data again."""

from enum import Enum
from typing import Any

from .._base.errors import warn
from .._distributions.base import Distribution
from .._engine.jobs import Data
from .._engine.options import check_options
from .._inputs.prepare import prepare
from .._inputs.wind import describe
from .estimates import Estimates
from .labelled import DistributionArray, distributions_of
from .result import FitResult, estimates_of


class _Default(Enum):
    AS_FITTED = "as fitted"

    def __repr__(self) -> str:
        return f"<{self.value}>"


#: The default of `axis`, for which None has a meaning of its own.
AS_FITTED = _Default.AS_FITTED


def distributions_to_judge(fit: object) -> DistributionArray:
    """Take the distributions of a result, or those that were given."""
    if isinstance(fit, FitResult):
        return DistributionArray.of(estimates_of(fit))
    if isinstance(fit, Distribution):
        return distributions_of(fit)
    raise TypeError(
        f"fit must be what wf.fit returned, or a distribution, not {type(fit).__name__}"
        "; it comes before speed"
    )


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
    changes = {name: value for name, value in changes.items() if value is not None}
    checked = check_options(**changes)
    changes = {name: getattr(checked, name) for name in changes}
    options, batch = (
        fitted.options._replace(min_count=1, edges=None, **changes),
        fitted.batch,
    )
    by = batch.by if by is None else by
    wind = describe(speed, batch.axis if axis is AS_FITTED else axis, by)
    wind = wind.in_unit(batch.unit, options.missing_values)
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
    data.batch.check_matches(batch)
    is_counted = data.batch.is_weighted or fitted.options.edges or wind.summary
    if batch.is_weighted and not is_counted:
        warn(
            "the fit had weights, but these speeds are judged without any; if they are the "
            "same speeds, pass the weights again"
        )
    return data
