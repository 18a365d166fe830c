import io
import threading

import pytest

from windfast._base import threads


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, None),
        ({"cpu.cfs_quota_us": "300000", "cpu.cfs_period_us": "100000"}, 3),
        ({"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_the_quota_of_a_container(monkeypatch, files, cpus):
    def opened(path, **_):
        if (name := path.rpartition("/")[2]) not in files:
            raise FileNotFoundError(path)
        return io.StringIO(files[name])

    monkeypatch.setattr(threads, "open", opened, raising=False)
    assert threads._cpu_quota.__wrapped__() == cpus


def test_an_error_in_another_thread_reaches_the_caller():
    caller, has_failed = threading.current_thread(), threading.Event()

    def work(task):
        if threading.current_thread() is caller:
            return has_failed.wait(10)
        has_failed.set()
        raise MemoryError(f"task {task}")

    before = threading.active_count()
    with pytest.raises(MemoryError, match="task"):
        list(threads.ordered_map(work, range(8), 2))
    assert threading.active_count() == before
