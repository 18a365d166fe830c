"""The library changes nothing that belongs to the process. Only the command may."""

import ast
import re
import threading
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import windfast as wf
from windfast._base.muting import muted

SETTERS = re.compile(
    r"""(.*\.)?(
        catch_warnings|simplefilter|filterwarnings|resetwarnings
        |seterr|seterrcall|set_printoptions|random\.seed|random\.set_?state
        |putenv|unsetenv|environ\.(update|setdefault|pop|clear)|chdir|umask|setrlimit|tzset
        |setlocale|field_size_limit|register_dialect|setdefaulttimeout|install_opener
        |set_options?|option_context|config\.set|set_cpu_count|set_io_thread_count
        |rc|rc_context|rcParams\.update|use|switch_backend
        |signal\.signal|basicConfig|setLevel|addHandler|logging\.disable
        |gc\.(disable|enable|freeze|set_threshold)|setrecursionlimit|setswitchinterval
        |redirect_std(out|err)|reconfigure|threadpool_limits
    )""",
    re.VERBOSE,
)
SETTINGS = re.compile(r".*\b(environ\[|rcParams\[|options\.mode|sys\.std|showwarning).*")


def changes_in(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and SETTERS.fullmatch(ast.unparse(node.func)):
            yield ast.unparse(node.func)
        is_assigned = isinstance(getattr(node, "ctx", None), (ast.Store, ast.Del))
        if is_assigned and SETTINGS.fullmatch(ast.unparse(node)):
            yield ast.unparse(node)


def test_only_the_command_changes_the_settings_of_the_process():
    package = Path(wf.__file__).parent
    found = [
        (path.name, change)
        for path in package.rglob("*.py")
        if "_cli" not in path.relative_to(package).parts
        for change in changes_in(path.read_text("utf-8"))
    ]
    # That one runs only where Python keeps the filters for each context.
    assert found == [("muting.py", "warnings.catch_warnings")]
    assert len([*changes_in("os.environ['A'] = '1'; np.seterr(all='ignore')")]) == 2


def test_muting_holds_for_one_thread_and_leaves_the_filters_as_they_were():
    inside, done = threading.Event(), threading.Event()

    def quiet():
        with muted():
            inside.set()
            done.wait(60)
            warnings.warn("muted, though the other block has ended", stacklevel=1)

    before = list(warnings.filters)
    with ThreadPoolExecutor(1) as pool:
        with muted():
            other = pool.submit(quiet)
            inside.wait(60)
        try:
            with pytest.raises(UserWarning):  # as warnings are errors in these tests
                warnings.warn("heard", stacklevel=1)
        finally:
            done.set()
        other.result()
    assert warnings.filters == before


def test_a_filter_that_the_program_adds_meanwhile_is_kept():
    with muted():
        warnings.simplefilter("ignore", BytesWarning)
    assert warnings.filters[0] == ("ignore", None, BytesWarning, None, 0)


def write_site(path):
    """Write speeds with no unit, in a way that makes the format's library warn."""
    import pandas as pd

    times = pd.date_range("2023", periods=48, freq="h", name="time")
    frame = pd.DataFrame({"wind_speed": 2.5 + np.arange(48) % 7}, times)
    with warnings.catch_warnings(action="ignore"):
        if path.suffix == ".xlsx":
            frame.to_excel(styled := path.with_stem("styled"))
            with zipfile.ZipFile(styled) as old, zipfile.ZipFile(path, "w") as new:
                for name in old.namelist():
                    new.writestr(
                        name, re.sub(b"<cellStyles.*</cellStyles>", b"", old.read(name))
                    )
        elif path.suffix == ".zarr":
            frame.to_xarray().to_zarr(path, consolidated=False)
            (path / ".DS_Store").touch()
        elif path.suffix == ".nc":
            frame.to_xarray().to_netcdf(path)
        else:
            getattr(frame, f"to_{path.suffix[1:]}")(path)


@pytest.mark.extras
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "nc", "zarr"])
def test_threads_that_read_hear_our_warnings_and_no_others(suffix, tmp_path, monkeypatch):
    write_site(path := tmp_path / f"site.{suffix}")
    with pytest.warns(wf.WindfastWarning):  # a library may add a filter as it is imported
        wf.read(path)
    with warnings.catch_warnings(record=True, action="always") as heard:
        before = list(warnings.filters)
        with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
            patch.delattr(warnings.catch_warnings, "__enter__")  # nor may a library use it
            assert [len(x) for x in pool.map(wf.read, [path] * 12)] == [48] * 12
        assert warnings.filters == before
    assert [x.category for x in heard] == [wf.WindfastWarning] * 12
