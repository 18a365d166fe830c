"""The result of a comparison: the models in order, and the winner of each series."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np

from .._base.cf import global_attributes
from .._base.errors import require
from .._base.fields import FIELDS, attributes_of
from .._base.text import Tabular, paragraphs, table
from .._base.types import Array, Value
from .._engine.status import Status
from .goodness import MEASURES, GoodnessOfFit
from .result import FitResult, HoldsFit, estimates_of
from .result_formats import located
from .result_text import flat_parameters

_FIT_COLUMNS = ["k", "c", "loglik", "aic", "bic"]
CRITERIA = [*(name for name in MEASURES if name != "n_bins"), "loglik", "aic", "bic"]
_HIGHER_IS_BETTER = {"r2", "coe", "loglik"}


@dataclass(frozen=True, eq=False)
class Candidate(HoldsFit):
    """A row of a `Comparison`: one model's fit, and how well it matches the record.

    The fields of both parts can be read from the row itself, so ``row.k`` is
    ``row.fit.k`` and ``row.rmse`` is ``row.goodness.rmse``. A row can be passed
    wherever a fit can.

    Attributes
    ----------
    fit : FitResult
        The fit. That of a distribution which was passed in has the method "given".
    goodness : GoodnessOfFit
        How well it matches the record.
    name : str or None
        The name of the row, if `compare` had a dict of models.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> row = wf.compare(speed, ["weibull", "lognormal"]).best
    >>> row.model, round(row.k, 2), round(row.r2, 3)
    ('weibull', 1.99, 0.998)
    """

    __module__ = "windfast"

    fit: FitResult
    goodness: GoodnessOfFit
    name: str | None = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("fit", "goodness"):
            raise AttributeError(name)
        return getattr(self.goodness if name in MEASURES else self.fit, name)

    def to_dict(self) -> dict[str, Any]:
        """Return the row as plain values, or lists of them.

        Returns
        -------
        dict
            The names of the model and method, the parameters, the likelihood and its
            criteria, every measure of fit, and the status.

        Examples
        --------
        >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
        >>> row = wf.compare(speed, ["weibull", "lognormal"]).best.to_dict()
        >>> row["distribution"], round(row["rmse"], 4)
        ('weibull', 0.0019)
        """
        values = {
            name: getattr(self, name) for name in (*_FIT_COLUMNS, *MEASURES, "status")
        }
        plain = {
            x: np.asarray(y).tolist() for x, y in (values | self.fit.parameters).items()
        }
        return _heading(self) | plain


def _heading(row: Candidate) -> dict[str, Any]:
    named = {} if row.name is None else {"name": row.name}
    return named | {"distribution": row.fit.model, "method": row.fit.method}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular, Sequence[Candidate]):
    """A sequence of `Candidate`, best first. A model that failed comes last.

    Get one from `compare`, and print it for a table. For a batch, the fields of each
    row are arrays, and the best row is the one that wins most often.

    Attributes
    ----------
    criterion : str
        What the models were ranked by.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> ranking = wf.compare(speed, ["lognormal", "gamma", "weibull"])
    >>> [row.model for row in ranking]
    ['weibull', 'gamma', 'lognormal']
    >>> ranking.criterion, ranking.best.model
    ('rmse', 'weibull')
    """

    __module__ = "windfast"

    _rows: tuple[Candidate, ...]
    criterion: str

    @property
    def best(self) -> Candidate:
        """The first row, which is the best model by the criterion."""
        return self._rows[0]

    @property
    def height(self) -> Value:
        """The height of the wind in metres, or None if the data do not say."""
        return self.best.fit.height

    @property
    def winner(self) -> Value:
        """The best model of each series, or "" if none could be fitted.

        If a distribution was fitted by several methods, each is named by its method too.
        Rows that were given names have those.
        """
        fit = estimates_of(self.best.fit)
        names = np.array([*self._names, ""])[self._winners]
        return fit.batch.apply(np.asarray, names, name="winner")

    def to_frame(self) -> Any:
        """Return the ranking as a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            It has a row for each model, best first. For a batch it has a row for each
            model of each series, with the series' labels and the model's ``rank`` as
            columns.

        Examples
        --------
        >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
        >>> frame = wf.compare(speed, ["gamma", "weibull"]).to_frame()
        >>> frame[["distribution", "r2", "rmse"]].round(4)
          distribution      r2    rmse
        0      weibull  0.9981  0.0019
        1        gamma  0.9723  0.0074
        """
        pandas, parts = require("pandas", "pandas"), []
        for row, rank in zip(self, self._ranks, strict=True):
            names = (*_FIT_COLUMNS, *MEASURES, "status")
            values = {name: getattr(row, name) for name in names}
            values |= flat_parameters(estimates_of(row.fit)) | {"rank": rank}
            columns = {name: np.ravel(value) for name, value in values.items()}
            parts.append(pandas.DataFrame(_heading(row) | columns))
        frame = pandas.concat(parts).rename_axis("series").sort_values(["series", "rank"])
        if self._ranks.ndim == 1:
            return frame.drop(columns="rank").reset_index(drop=True)
        labels = self.best.fit.to_frame().index
        levels = [
            f"series_{i}" if name is None or name in frame else name
            for i, name in enumerate(labels.names)
        ]
        frame.index = labels.set_names(["series"] if levels == ["series_0"] else levels)[
            frame.index
        ]
        return frame.reset_index()

    def to_dataset(self) -> Any:
        """Return an xarray Dataset, ready for netCDF, with a dimension named ``model``.

        Returns
        -------
        xarray.Dataset
            It has each model's criteria, parameters and ``rank``. ``winner`` is a
            position along ``model``, or -1 where no model could be fitted.

        Examples
        --------
        >>> speeds = wf.Weibull(k=2, c=[5, 9]).rvs((10_000, 2), random_state=0)
        >>> dataset = wf.compare(speeds, ["gamma", "weibull"]).to_dataset()
        >>> dataset["model"].values.tolist(), dataset["winner"].values.tolist()
        (['weibull', 'gamma'], [0, 0])
        """
        batch = estimates_of(self.best.fit).batch.named(self._ranks.ndim - 1)
        dims = ("model", *(batch.dims or ()))
        variables: dict[str, Any] = {
            name: (
                dims,
                _stacked(self._rows, name),
                attributes_of(name),
            )
            for name in CRITERIA
        }
        words = _as_words(self._names)
        for name, row in zip(words, self, strict=True):
            for parameter, value in flat_parameters(estimates_of(row.fit)).items():
                field = parameter if parameter in FIELDS else parameter.rpartition("_")[0]
                about = attributes_of(field, batch.unit)
                variables[f"{name}_{parameter}"] = dims[1:], value, about
        flags = {
            "long_name": f"best model by {self.criterion}",
            "flag_values": np.arange(-1, len(self), dtype=np.int8),
            "flag_meanings": " ".join(["none", *words]),
        }
        variables["rank"] = dims, self._ranks.astype(np.int8), attributes_of("rank")
        variables["winner"] = dims[1:], self._winners.astype(np.int8), flags
        coords = batch.coords | {"model": self._names}
        about = global_attributes("Comparison of distributions of wind speed", batch.period)
        about["criterion"] = self.criterion
        return located(require("xarray", "xarray").Dataset(variables, coords, about), batch)

    @cached_property
    def _ranks(self) -> Array:
        return ranks_of(self._rows, self.criterion)

    @property
    def _winners(self) -> Array:
        is_any = np.any([estimates_of(row.fit).ok for row in self], axis=0)
        return np.where(is_any, self._ranks.argmin(axis=0), -1)

    @property
    def _names(self) -> list[str]:
        models = [row.model for row in self]
        return [
            x.name or x.model + f"_{x.method}" * (models.count(x.model) > 1) for x in self
        ]

    @overload
    def __getitem__(self, index: int) -> Candidate: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Candidate]: ...
    def __getitem__(self, index: int | slice) -> Candidate | Sequence[Candidate]:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Candidate]:
        return iter(self._rows)

    def _laid_out(self) -> str:
        if self._ranks.ndim > 1:
            return self._wins()
        shown = [*_heading(self.best), "k", "c", "r2", "rmse", "ks", "aic", "bic"]
        shown += [self.criterion, "mean_error", "power_density_error"]
        shown += [] if all(row.status == "ok" for row in self) else ["status"]
        rows = [{name: row.to_dict()[name] for name in shown} for row in self]
        others = [
            f"{row.name or row.model}: {parameters_text(row.parameters)}"
            for row in self
            if row.ok and not {"k", "c"}.issuperset(row.parameters)
        ]
        return paragraphs(
            f"Models ranked by {self.criterion}, best first", table(rows), *others
        )

    def _wins(self) -> str:
        winners, groups = self._winners, self.best.groups
        wins = [
            {
                "model": name,
                "wins": int(np.sum(winners == i)),
                "fitted": int(np.sum(row.ok)),
            }
            for i, (name, row) in enumerate(zip(self._names, self, strict=True))
        ]
        text = paragraphs(
            f"Models ranked by {self.criterion} in {winners.size:,} series", table(wins)
        )
        if groups is None or winners.ndim > 1 or not 0 < len(groups) <= 24:
            return text
        pairs = zip(groups.tolist(), np.asarray(self.winner).tolist(), strict=True)
        return paragraphs(
            text, "", table([{"group": x, "winner": name} for x, name in pairs])
        )


def _as_words(names: list[str]) -> list[str]:
    """Make names fit for netCDF's variables and flags, and keep them apart."""
    words = [
        re.sub(r"^(?![A-Za-z])", "model_", re.sub(r"\W", "_", x, flags=re.A)) for x in names
    ]
    return [x + f"_{i}" * (words.count(x) > 1) for i, x in enumerate(words)]


def _stacked(rows: Sequence[Candidate], name: str) -> Array:
    """Return a criterion of each model, without making labels for it."""
    if name in MEASURES:
        return np.array([np.asarray(getattr(row.goodness, name)) for row in rows])
    return np.array([estimates_of(row.fit).plain().field(name) for row in rows])


def ranks_of(rows: Sequence[Candidate], criterion: str) -> Array:
    """Return each model's place from 1 in each series. A failed fit comes last."""
    values = _stacked(rows, criterion)
    if criterion in ("aic", "bic"):
        # Shares have neither. With a large count, both come to the likelihood.
        values = np.where(np.isnan(values), -_stacked(rows, "loglik"), values)
    values = np.abs(values) if criterion.endswith("_error") else values
    values = -values if criterion in _HIGHER_IS_BETTER else values
    status = np.array([estimates_of(row.fit).status_code for row in rows])
    # A mixture that is one Weibull must not beat the Weibull by a rounding error.
    is_collapsed = status == Status.COLLAPSED
    values = np.where(is_collapsed, values + 1e-8 * np.abs(values), values)
    failed = ~np.isin(status, [Status.OK, Status.COLLAPSED, Status.AT_LIMIT])
    ranks: Array = np.lexsort((values, failed), axis=0).argsort(axis=0) + 1
    return ranks


def parameters_text(values: dict[str, Any]) -> str:
    """Put the parameters of one fit in one cell of a table."""
    return " ".join(
        f"{name}={','.join(f'{x:.4g}' for x in np.ravel(value))}"
        for name, value in values.items()
        if name != "support" and not np.isnan(value).any()
    )
