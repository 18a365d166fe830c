"""What is public is supported for good, so public_api.txt may only grow.

A signature may gain a keyword with a default. Nothing else in a line may change.
"""

import argparse
import inspect
from pathlib import Path
from typing import get_args

import windfast as wf
from windfast._cli.arguments import build_parser
from windfast._distributions.weibull_rules import _ALIASES
from windfast._engine.status import STATUS_NAMES
from windfast._estimators.models import MODELS, DistributionName, MethodName
from windfast._fitting.fit import FitKeywords

BUILT_BY_USERS = {
    "Weibull",
    "InverseWeibull",
    "Rayleigh",
    "MaxEntropy",
    "Summary",
    "Components",
    "FrequencyTable",
}


def signature(function):
    given = inspect.signature(function).parameters.values()
    return inspect.Signature(
        [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    )


def members(name, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("windfast")]
    names = {key for base in own for key in (*vars(base), *inspect.get_annotations(base))}
    for member in sorted(key for key in names if not key.startswith("_")):
        value = getattr(cls, member, None)
        is_method = inspect.isroutine(value) and callable(value)
        yield f"{name}.{member}{signature(value) if is_method else ''}"


def surface():
    for name in sorted(wf.__all__):
        value = getattr(wf, name)
        is_called = inspect.isfunction(value) or name in BUILT_BY_USERS
        yield f"{name}{signature(value) if is_called else ''}"
        if inspect.isclass(value):
            yield from members(name, value)
    for name in wf.plot.__all__:
        yield f"plot.{name}{signature(getattr(wf.plot, name))}"
    yield from (f"model {name} {method}" for name in MODELS for method in MODELS[name])
    yield from (f"alias {alias} {method}" for alias, method in _ALIASES.items())
    yield from (f"status {code} {name}" for code, name in enumerate(STATUS_NAMES))
    yield from (f"to_dict {name}" for name in wf.fit([1, 2, 4]).to_dict())
    (commands,) = (
        a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    for command, parser in commands.choices.items():
        for action in parser._actions[1:]:
            flags = "/".join(action.option_strings) or "FILE..."
            yield f"windfast {command} {flags} = {action.default}"


def test_the_public_names_signatures_and_flags():
    pinned = Path(__file__).with_name("public_api.txt").read_text(encoding="utf-8")
    assert list(surface()) == pinned.splitlines()


def test_nothing_else_looks_public():
    modules = [path.stem for path in Path(wf.__path__[0]).iterdir()]
    assert sorted(name for name in modules if not name.startswith("_")) == ["plot", "py"]
    assert [name for name in wf.__all__ if not getattr(wf, name).__doc__] == []


def test_the_types_name_every_model_and_keyword():
    assert set(get_args(DistributionName)) == set(MODELS)
    assert set(get_args(MethodName)) == {method for x in MODELS.values() for method in x}
    assert (
        list(FitKeywords.__annotations__) == list(inspect.signature(wf.fit).parameters)[2:]
    )


def test_the_citation_has_the_version():
    citation = Path(__file__).parents[2] / "CITATION.cff"
    assert f"\nversion: {wf.__version__}\n" in citation.read_text(encoding="utf-8")


def test_names_are_offered_before_they_are_imported():
    assert {*wf.__all__, "plot"} == set(dir(wf))
