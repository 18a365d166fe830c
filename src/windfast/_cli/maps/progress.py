"""Show how far a long run has come, and how long it has left."""

import sys
import threading
from time import monotonic
from typing import Any

from ..._base.errors import require
from ..._inputs.streaming.workers import Advance
from ..output import say

#: Away from a terminal, the seconds before the first line and between the others.
FIRST_LINE, BETWEEN_LINES = 10.0, 30.0


class Progress:
    """A bar on a terminal, and otherwise a line now and then, as suits a log."""

    def __init__(self) -> None:
        self.n_jobs = 1  #: that the run will have, one after another
        self._passes: dict[str, tuple[float, int]] = {}  # of each job: done, and in all
        self._lock = threading.Lock()
        self._start = monotonic()
        self._due = FIRST_LINE
        self._bar: Any = None
        if sys.stderr.isatty():
            self._bar = require("tqdm", "cli").tqdm(
                desc="fitting",
                total=1,
                leave=False,
                smoothing=0,
                bar_format="{l_bar}{bar}| {elapsed} gone, {remaining} left",
            )

    def knows(self, job: str) -> bool:
        """Tell whether a job is part of this run."""
        return job in self._passes

    def take(self, event: object) -> None:
        """Count an `Advance`, from any thread."""
        if not isinstance(event, Advance):
            return
        with self._lock:
            done, total = self._passes.get(event.job, (0.0, event.planned))
            self._passes[event.job] = done + event.done, total + event.added
            shares = (done / max(total, 1) for done, total in self._passes.values())
            self.show(min(sum(shares) / self.n_jobs, 1))

    def show(self, share: float) -> None:
        """Report that some share of the work is done."""
        elapsed = monotonic() - self._start
        if self._bar is not None:
            self._bar.update(share - self._bar.n)
        elif elapsed >= self._due and share > 0:
            self._due = elapsed + BETWEEN_LINES
            left = _duration(elapsed * (1 - share) / share)
            say(f"fitting: {int(100 * share)}% in {_duration(elapsed)}, about {left} left")

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.close()


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
