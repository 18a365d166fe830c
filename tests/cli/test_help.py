"""The help explains every flag, and the commands that it and the manual show are right."""

import argparse
import doctest
import io
import re
import runpy
import shlex
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from windfast._cli.arguments import build_parser
from windfast._cli.main import main
from windfast._fitting.ranking import CRITERIA

pytestmark = pytest.mark.extras

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
PARSER = build_parser()
(COMMANDS,) = (
    x.choices for x in PARSER._actions if isinstance(x, argparse._SubParsersAction)
)


def blocks(kind):
    """Return the code of that kind in the manual, with continued lines joined."""
    text = "\n".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", "")
    return re.findall(rf"```{kind}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_explained_with_its_default(command):
    for action in COMMANDS[command]._actions:
        assert len((action.help or "").split()) >= 5, action.dest
        if action.default not in (None, [], argparse.SUPPRESS) and action.nargs != 0:
            assert "(default: " in action.help, action.dest


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_fits_a_terminal(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("PYTHON_COLORS", "0")
    assert max(map(len, COMMANDS[command].format_help().splitlines())) <= 80


def test_the_help_names_every_criterion():
    (action,) = (x for x in COMMANDS["compare"]._actions if x.dest == "criterion")
    assert set(CRITERIA) <= set(re.findall(r"\w+", action.help))


@pytest.mark.usefixtures("scratch_folder")
@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_the_examples_of_the_help_run(command):
    about = COMMANDS.get(command, PARSER).description
    examples = re.findall(rf"^  windfast ({command}.*)", about, re.MULTILINE)
    assert examples
    shutil.copy("examples/greensboro.csv", "station.csv")
    shutil.copy("examples/turbine.csv", "turbine.csv")
    if "era5.nc" in about:
        runpy.run_path("examples/make_grid.py")["write"]("era5.nc")
    for example in examples:
        assert main(shlex.split(example)) == 0, example


def test_the_commands_of_the_manual_parse():
    examples = re.findall(r"^windfast ([^|>\n]*)", "".join(blocks("sh")), re.MULTILINE)
    assert examples
    for example in examples:
        assert PARSER.parse_args(shlex.split(example, comments=True)).files


@pytest.mark.usefixtures("scratch_folder")
@pytest.mark.parametrize("block", blocks("console"), ids=lambda x: x.split("\n")[0][2:])
def test_the_commands_of_the_manual_print_what_it_shows(block, monkeypatch):
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        line, shown = step.split("\n", 1)
        program, *arguments = shlex.split(line, comments=True)
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
            if program == "python":
                monkeypatch.setattr(sys, "argv", arguments)
                runpy.run_path(arguments[0], run_name="__main__")
            else:
                assert (program, main(arguments)) == ("windfast", 0)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        text = printed.getvalue()
        assert doctest.OutputChecker().check_output(shown, text, flags), text
