"""A signal ends the command at once, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
import zipfile

import pytest
import xarray as xr
from distributed import LocalCluster

from windfast._cli.main import main

pytestmark = [
    pytest.mark.extras,
    pytest.mark.skipif(os.name != "posix", reason="it sends the signals of POSIX"),
]

# The command, in which one step says that it has begun and then never ends.
STUCK = """
import os, shutil, signal, sys, threading, xarray
from windfast._cli import main
from windfast._cli.maps import progress
from windfast._engine.jobs import ArrayData
def stuck(*args, **_):
    if isinstance(args[-1], str):
        open(args[-1], "w").close()
    print("stuck", flush=True)
    threading.Event().wait()
for name in ("SIGTERM", "SIGHUP", "SIGINT"):
    signal.signal(getattr(signal, name), signal.SIG_DFL)
{}
sys.exit(main.main())
"""
WRITING = "xarray.Dataset.to_netcdf = stuck"


@pytest.fixture
def interrupt(rng, tmp_path):
    speed = ("time", "x"), 7 * rng.weibull(2, (50, 2)), {"units": "m s-1"}
    xr.Dataset({"wind_speed": speed}).to_netcdf(tmp_path / "a.nc")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "a.nc", "a.nc")
    (folder := tmp_path / "out").mkdir()

    def call(change, *names, flags=()):
        line = ["grid", tmp_path / "a.zip", "-o", folder / "maps.nc", *flags]
        with subprocess.Popen(
            [sys.executable, "-c", STUCK.format(change), *line],
            env=os.environ | {"TMPDIR": str(folder)},
            stdout=subprocess.PIPE,
        ) as process:
            try:
                assert process.stdout.readline().startswith(b"stuck")
                assert os.listdir(folder)
                for name in names:
                    process.send_signal(getattr(signal, name))
                return process.wait(60), folder
            finally:
                process.kill()

    return call


@pytest.mark.parametrize(
    ("change", "name", "status"),
    [
        ("shutil.copyfileobj = stuck", "SIGHUP", -1),
        ("ArrayData.run = stuck", "SIGINT", 130),
        (WRITING, "SIGTERM", -15),
    ],
    ids=["unpacking", "computing", "writing"],
)
def test_a_signal_at_each_step(interrupt, change, name, status):
    found, folder = interrupt(change, name)
    assert (found, os.listdir(folder)) == (status, [])


def test_a_signal_on_a_cluster(interrupt):
    with LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        change = "progress.Progress.show = lambda *_: print('stuck', flush=True)"
        flags = "--scheduler", cluster.scheduler_address
        status, folder = interrupt(change, "SIGINT", flags=flags)
        assert (status, os.listdir(folder)) == (130, [])
        assert soon(lambda: not cluster.scheduler.tasks)


def test_an_ignored_signal_stays_ignored(interrupt):
    change = f"{WRITING}; signal.signal(signal.SIGHUP, signal.SIG_IGN)"
    assert interrupt(change, "SIGHUP", "SIGTERM")[0] == -15


def test_files_that_cannot_go_while_open_go_afterwards(interrupt):
    change = f"{WRITING}; os.remove = shutil.rmtree = lambda _: None"
    _, folder = interrupt(change, "SIGINT")
    assert soon(lambda: not os.listdir(folder))


def test_a_program_that_calls_the_command_keeps_its_handlers(tmp_path):
    before = list(map(signal.getsignal, (signal.SIGINT, signal.SIGTERM)))
    assert main(["fit", str(tmp_path / "absent.csv")]) == 1
    assert list(map(signal.getsignal, (signal.SIGINT, signal.SIGTERM))) == before


def soon(is_true):
    deadline = time.monotonic() + 60
    while not is_true() and time.monotonic() < deadline:
        time.sleep(0.02)
    return is_true()
