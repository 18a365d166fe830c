"""Every public name is described in full. tests/test_examples.py runs the examples."""

import dataclasses
import inspect

import pytest

import windfast as wf

pytestmark = pytest.mark.extras

docscrape = pytest.importorskip("numpydoc.docscrape")
validate = pytest.importorskip("numpydoc.validate").validate

#: See https://numpydoc.readthedocs.io/en/latest/validation.html
CHECKS = {
    *("GL06", "GL07", "GL08"),  # a docstring, with known sections in their order
    *("SS01", "SS02", "SS03", "SS06"),  # a summary, which is a sentence on one line
    *("PR01", "PR02", "PR03"),  # the parameters of the signature, in its order
    *("PR04", "PR07", "PR08", "PR10"),  # each with a type and a description
    *("RT01", "RT03", "RT04"),  # a description of what is returned
    "EX01",  # an example
}
WIDEST_EXAMPLE = 80  # a longer line scrolls sideways on the site


def public_objects():
    """Return the functions, classes and methods by name. An inherited method comes once."""
    found = {}
    for module in (wf, wf.plot):
        for name in module.__all__:
            if callable(own := getattr(module, name)):
                found[own] = f"{module.__name__}.{name}"
    for kind in list(filter(inspect.isclass, found)):
        for name, method in inspect.getmembers(kind, inspect.isroutine):
            is_ours = (getattr(method, "__module__", None) or "").startswith("windfast")
            if is_ours and not name.startswith("_") and hasattr(method, "__code__"):
                found.setdefault(method, f"{found[kind]}.{name}")
    return {name: own for own, name in found.items()}


PUBLIC = public_objects()
CLASSES = [name for name, own in PUBLIC.items() if inspect.isclass(own)]


def sections(name):
    return docscrape.NumpyDocString(inspect.getdoc(PUBLIC[name]))


@pytest.mark.parametrize("name", PUBLIC)
def test_numpydoc_finds_nothing(name):
    checks, doc = CHECKS, sections(name)
    if doc["Attributes"] and not doc["Parameters"]:  # a result, which users do not build
        checks = checks - {"PR01"}
    assert [error for error in validate(name)["errors"] if error[0] in checks] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_are_narrow(name):
    assert [line for line in sections(name)["Examples"] if len(line) > WIDEST_EXAMPLE] == []


@pytest.mark.parametrize("name", CLASSES)
def test_every_attribute_is_described(name):
    kind, doc = PUBLIC[name], sections(name)
    entries = [*doc["Parameters"], *doc["Attributes"]]
    assert [entry.name for entry in entries if not (entry.type and entry.desc)] == []

    described = {x for entry in entries for x in entry.name.split(", ")}
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    wanted = {field.name for field in fields} | {
        x
        for x, member in inspect.getmembers(kind)
        if isinstance(member, property) and not member.__doc__
    }
    assert {x for x in wanted - described if not x.startswith("_")} == set()


def test_every_model_cites_a_source():
    models = [name for name in CLASSES if wf.Distribution in PUBLIC[name].__mro__[1:]]
    assert models
    assert [name for name in models if not sections(name)["References"]] == []
