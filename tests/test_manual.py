"""The manual is whole: the reference has every name, and the site has every page."""

import re
import tomllib
from pathlib import Path

import pytest

import windfast as wf

pytestmark = pytest.mark.extras

ROOT = Path(__file__).parents[1]
PAGES = sorted(ROOT.glob("docs/*.md"))


def text_of(name):
    return (ROOT / name).read_text("utf-8")


def entries(text):
    return re.findall(r"^::: windfast\.(\S+)$", text, re.MULTILINE)


def test_the_reference_has_every_public_name_once():
    names = [name for name in wf.__all__ if name != "__version__"]
    names += [f"plot.{name}" for name in wf.plot.__all__]
    assert sorted(entries(text_of("docs/api.md"))) == sorted(names)


def test_each_group_of_the_reference_has_a_lead_and_a_table_of_its_names():
    groups = text_of("docs/api.md").split("\n## ")[1:]
    assert groups
    for group in groups:
        title, lead, *_ = group.split("\n\n")
        assert lead.endswith("."), title
        rows = re.findall(r"^\| \[`(\S+)`]\(#windfast\.\1\) \| .+ \|$", group, re.MULTILINE)
        assert rows == entries(group), title


def test_the_site_has_every_page():
    nav = tomllib.loads(text_of("zensical.toml"))["project"]["nav"]
    pages = [page.name for page in PAGES]
    assert sorted(re.findall(r"[\w-]+\.md", str(nav))) == sorted(pages)


def test_the_links_of_the_readme():
    """Building the site checks those of the other pages."""
    prose = re.sub(r"```.*?```", "", text_of("README.md"), flags=re.DOTALL)
    links = re.findall(r"]\((?!https?:)([^)#]*)#?([^)]*)\)", prose)
    assert links
    for name, anchor in links:
        assert (ROOT / name).exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.+)", text_of(name or "README.md"), re.MULTILINE)
            words = [re.sub(r"[^\w -]", "", title).lower().split() for title in titles]
            assert anchor in map("-".join, words), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_link_leaves_the_site(page):
    """Zensical lets such a link pass, although it leads nowhere."""
    assert "](../" not in page.read_text("utf-8")


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_no_example_scrolls_sideways(page):
    """The site shows 122 characters in a window of 1280 px. Ruff holds the docstrings."""
    code = "".join(re.findall(r"```(.*?)```", page.read_text("utf-8"), re.DOTALL))
    assert [line for line in code.splitlines() if len(line) > 120] == []
