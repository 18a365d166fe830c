"""The private names that a pickle of format 1 may hold, under modules that have moved.

The package sends every look-up in those modules here. Most of the names are the tasks
of a lazy result. The stand-ins for version 0.1 gather each block's chunks and fit them in
memory, so that a stored graph does not bind the way that new ones are built.
"""

from abc import ABC
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

import windfast

from ._base.types import Records
from ._engine.groups import Groups
from ._engine.jobs import ArrayData, Job
from ._engine.labels import Batch
from ._engine.layout import lay_out
from ._engine.options import Options
from ._engine.sample import Sample
from ._estimators.models import estimate, find_model
from ._fitting.distributions import DistributionArray
from ._fitting.estimates import Estimates
from ._format_1_graphs import STAND_INS
from ._inputs.arrays import WindArrays

_Chunks = list[tuple[Groups | None, Any, Any]]


class Model(NamedTuple):
    name: str
    method: str
    estimate: object
    takes: object


class _Work(NamedTuple):
    job: Job
    options: Options
    n_threads: int
    passes: int
    is_single: bool
    in_order: bool

    def whole(self, groups: Groups | None, chunk: Any, weights: Any) -> list[Records]:
        layout = lay_out(WindArrays(chunk, None, weights).as_block(), groups)
        return ArrayData(layout, self.options, Batch(), self.n_threads).run(self.job)

    def plan(self, state: _Chunks | None, merged: _Chunks | None) -> _Chunks | None:
        return state or merged

    def scan(
        self, groups: Groups | None, state: _Chunks | None, chunk: Any, weights: Any
    ) -> _Chunks:
        return [] if state else [(groups, chunk, weights)]

    def finish(self, shape: object, state: _Chunks) -> list[Records]:
        groups, chunks, weights = zip(*state, strict=True)
        return self.whole(
            groups[0]
            and groups[0]._replace(codes=np.concatenate([x.codes for x in groups])),
            np.ma.concatenate(chunks),  # type: ignore[no-untyped-call]
            None if weights[0] is None else np.concatenate(weights),
        )


def _merge(*parts: _Chunks) -> _Chunks:
    return [chunk for part in parts for chunk in part]


def _job(model: Model, options: Options, sample: Sample) -> list[Records]:
    return [estimate(find_model(model.name, model.method), sample, options)]


class LabelledDistribution(ABC):  # noqa: B024 - to have the layout of a distribution
    """Turns into the distribution that it held, as it is opened."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_fit" in state:  # the first release stored a whole FitResult here
            winds = DistributionArray.of(Estimates.restored(state["_fit"].__getstate__()))
        else:
            batch, options = Batch(**state["batch"]), Options(**state["options"])
            winds = DistributionArray(state["like"], state["records"], batch, options)
        wind = winds.public()
        vars(self).update(vars(wind))
        self.__class__ = type(wind)  # type: ignore[assignment]


def _estimator() -> None:
    """Stand for any estimator of a stored `Model`. `_job` looks up today's by name."""


#: What has moved since version 0.2, and kept the order of its fields or arguments.
_MOVED = {
    "_call": "_distributions.base.call_on_records",
    "_packed": "_fitting.distributions.pack_estimates",
    "_scaled": "_distributions.base.scale_to_records",
    "Coding": "_engine.packing.Packing",
    "Given": "_inputs.arrays.WindArrays",
}


def find(name: str) -> object:
    """Return what a stored name stands for."""
    if name in _MOVED:
        module, _, today = _MOVED[name].rpartition(".")
        return getattr(import_module(f"windfast.{module}"), today)
    if name in STAND_INS:
        return STAND_INS[name]
    for known in (Groups, LabelledDistribution, Model, Options, _Work, _job, _merge):
        if known.__name__ == name:
            return known
    return getattr(windfast, name, _estimator)
