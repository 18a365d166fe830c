"""Keep the lists of the files' chunks, so that a process makes each of them once."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

from .files import GridFile, Stamp

_OVERHEAD = 1000  # bytes that an entry takes beside its tables


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Listing = TypeVar("Listing", bound=_Sized)


class _Entry(NamedTuple):
    stamp: Stamp
    opened_at: int
    nbytes: int


class ListingCache(Generic[Listing]):
    """The latest listing of each variable, up to a number of bytes in all.

    A limit on their count would not suit a record of many small files: read in order,
    each listing would be dropped just before its next use.
    """

    def __init__(
        self, make_listing: Callable[[str, str, Stamp], Listing], most_bytes: int
    ) -> None:
        self.make_listing = make_listing
        self.most_bytes = most_bytes
        self.nbytes = 0
        self._kept: OrderedDict[tuple[str, str], tuple[_Entry, Listing]] = OrderedDict()
        self._lock = threading.Lock()
        self._listing_lock = threading.Lock()

    def fetch(self, file: GridFile, name: str, stamp: Stamp) -> Listing:
        """Return the listing of a variable, in a file that has some stamp."""
        if (listing := self._look_up(file, name, stamp)) is not None:
            return listing
        with self._listing_lock:  # threads reach a new file together
            if (listing := self._look_up(file, name, stamp)) is None:
                listing = self.make_listing(file.path, name, stamp)
                entry = _Entry(stamp, file.opened_at, listing.nbytes + _OVERHEAD)
                self._keep((file.path, name), entry, listing)
        return listing

    def _look_up(self, file: GridFile, name: str, stamp: Stamp) -> Listing | None:
        with self._lock:
            if (file.path, name) not in self._kept:
                return None
            self._kept.move_to_end((file.path, name))
            entry, listing = self._kept[file.path, name]
        # A later opening lists anew, as the clock of a disk may be too coarse for a stamp.
        is_fresh = entry.stamp == stamp and entry.opened_at >= file.opened_at
        return listing if is_fresh else None

    def _keep(self, key: tuple[str, str], entry: _Entry, listing: Listing) -> None:
        with self._lock:
            if key in self._kept:
                self.nbytes -= self._kept.pop(key)[0].nbytes
            self._kept[key] = entry, listing
            self.nbytes += entry.nbytes
            while self.nbytes > self.most_bytes and len(self._kept) > 1:
                _, (oldest, _) = self._kept.popitem(last=False)
                self.nbytes -= oldest.nbytes
