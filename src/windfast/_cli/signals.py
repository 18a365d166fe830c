"""End the process at once when it is told to, and leave no temporary file behind.

An exception would have to unwind through Dask's threads, a cluster's client and xarray's
locks, each of which may wait for long or for ever. So nothing is unwound.
"""

import os
import signal
import sys
import threading
from contextlib import suppress

from .._io.writing import remove_scratch
from .output import erasure

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # no system has them all
_SWEEP = """
import os, shutil, sys, time
sys.stdin.read()
for path in sys.argv[1:] * 20:
    if os.path.lexists(path):
        time.sleep(0.05)
        try:
            shutil.rmtree(path) if os.path.isdir(path) else os.remove(path)
        except OSError:
            pass
"""


def end_on_signals() -> None:
    """Take over the signals that nobody else has, or ignores as ``nohup`` does."""
    if threading.current_thread() is not threading.main_thread():
        return
    for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
        if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
            signal.signal(number, _end)


def _end(number: int, _frame: object) -> None:
    try:
        if left := remove_scratch():
            _remove_afterwards(left)
        with suppress(OSError):
            os.write(2, erasure().encode())
        if os.name == "posix" and number != signal.SIGINT:
            signal.signal(number, signal.SIG_DFL)  # so that the parent sees the cause
            signal.raise_signal(number)
    finally:
        os._exit(128 + number)


def _remove_afterwards(paths: list[str]) -> None:
    """Leave a process to remove open files, which Windows and NFS keep until we end."""
    import subprocess

    ended, _ = os.pipe()  # the other end closes when this process does
    subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _SWEEP, *paths],
        stdin=ended,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
