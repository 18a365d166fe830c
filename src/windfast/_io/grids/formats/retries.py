"""Tell which errors of a server may pass, and how long to wait before trying again."""

import errno
import random
import time
from email.utils import mktime_tz, parsedate_tz

from ...._base.errors import require

#: The seconds before each further try. A run of hours waits out ten minutes for a chunk,
#: but someone who is opening a store is waiting for the answer.
CHUNK_WAITS = (1.0, 2.0, 4.0, 8.0, 15.0, 30.0, *[60.0] * 9)
METADATA_WAITS = (0.5, 1.0, 2.0, 4.0)

_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_MOST_ASKED = 3  # times the longest of our own waits, which a server may ask for


def is_passing(error: Exception, has_answered: bool) -> bool:
    """Tell whether another try may succeed, at a server that has ever answered or not."""
    aiohttp = require("aiohttp", "zarr")
    for name in ("status", "code"):  # as aiohttp and gcsfs call it
        if isinstance(status := getattr(error, name, None), int):
            return status in _PASSING_STATUSES
    if isinstance(error, aiohttp.ClientSSLError):
        return False
    # If it has never answered, the address is more likely wrong than the server busy.
    if isinstance(error, (TimeoutError, aiohttp.ClientConnectorError)):
        return has_answered
    dropped = (ConnectionError, aiohttp.ClientConnectionError, aiohttp.ClientPayloadError)
    is_busy = getattr(error, "errno", None) == errno.EBUSY  # as s3fs words a 503
    return isinstance(error, dropped) or is_busy


def choose_wait(error: Exception, waits: tuple[float, ...], n_failures: int) -> float:
    """Return the seconds to wait after a failure, which followed `n_failures` others."""
    # Without the jitter, all the requests that failed together would return together.
    planned = waits[n_failures] * random.uniform(1, 1.25)
    return max(planned, min(_read_retry_after(error), _MOST_ASKED * max(waits)))


def _read_retry_after(error: Exception) -> float:
    """Return the seconds that the server asked for, as a count or as a date, or zero."""
    headers = getattr(error, "headers", None) or {}
    text = headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    try:
        date = parsedate_tz(text)
        return mktime_tz(date) - time.time() if date else 0.0
    except (ValueError, OverflowError):
        return 0.0
