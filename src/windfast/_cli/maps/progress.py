"""Show how far a long run has come, and how long it has left."""

import sys
from time import monotonic
from typing import Any

from ..._base.errors import require
from ..output import say

#: Away from a terminal, the seconds before the first line and between the others.
FIRST_LINE, BETWEEN_LINES = 10.0, 30.0


class Progress:
    """A bar on a terminal, and otherwise a line now and then, as suits a log."""

    def __init__(self) -> None:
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

    def show(self, done: int, total: int) -> None:
        """Report that some of the tasks are done."""
        elapsed = monotonic() - self._start
        if self._bar is not None:
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif elapsed >= self._due and 0 < done < total:
            self._due = elapsed + BETWEEN_LINES
            left = _duration(elapsed * (total - done) / done)
            share = 100 * done // total
            say(f"fitting: {share}% in {_duration(elapsed)}, about {left} left")

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.close()


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
