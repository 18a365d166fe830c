"""A Zarr store on a server, whose requests are tried again after a passing error.

It imports zarr, so it is imported only to open a URL.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import TypeVar

from zarr.abc.store import ByteRequest, RangeByteRequest, SuffixByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore

from ...._base.errors import ReadError
from ...columns.table import quoted
from . import retries

Answer = TypeVar("Answer")

_METADATA = ("zarr.json", ".zmetadata", ".zgroup", ".zarray", ".zattrs")
_LOG = logging.getLogger("windfast")


class PatientStore(FsspecStore):
    """Retries below the library, so that one failure repeats one request and no more."""

    has_answered = False

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        """Return some bytes of a file of the store, or None if it has no such file."""
        request = partial(super().get, key, prototype, byte_range)
        if key.rpartition("/")[2] in _METADATA:
            return await self._retry(request, key, retries.METADATA_WAITS)
        try:
            body = await self._retry(request, key, retries.CHUNK_WAITS)
        except MemoryError:
            raise
        except Exception as error:
            raise ReadError(_word_failure(key, error)) from None
        return None if body is None else _cut_to_range(body, byte_range)

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        """Yield the names in a folder of the store."""
        list_once = super().list_dir

        async def request() -> list[str]:
            return [name async for name in list_once(prefix)]

        for name in await self._retry(request, prefix, retries.METADATA_WAITS):
            yield name

    async def _retry(
        self, request: Callable[[], Awaitable[Answer]], key: str, waits: tuple[float, ...]
    ) -> Answer:
        n_failures = 0
        while True:
            try:
                answer = await request()
            except Exception as error:
                is_last = n_failures == len(waits)
                if is_last or not retries.is_passing(error, self.has_answered):
                    raise
                wait = retries.choose_wait(error, waits, n_failures)
                _LOG.info("%s: %s; trying again in %.1f s", key, _name_cause(error), wait)
            else:
                self.has_answered = True
                return answer
            await asyncio.sleep(wait)
            n_failures += 1


def _cut_to_range(body: Buffer, byte_range: ByteRequest | None) -> Buffer:
    """Take the part of a shard that was asked for, as a simple server sends all of it."""
    if isinstance(byte_range, SuffixByteRequest):
        return body[max(len(body) - byte_range.suffix, 0) :]
    if isinstance(byte_range, RangeByteRequest):
        is_whole = len(body) > byte_range.end - byte_range.start
        return body[byte_range.start : byte_range.end] if is_whole else body
    return body


def _word_failure(key: str, error: Exception) -> str:
    start = f"the server did not give the chunk {quoted(key)}"
    if not retries.is_passing(error, has_answered=True):
        return f"{start} ({_name_cause(error)}); check the network and your access"
    return (
        f"{start} in {len(retries.CHUNK_WAITS) + 1} tries ({_name_cause(error)}); run "
        "again when it is back, or copy the store to a disk first"
    )


def _name_cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "it timed out"
    if status := getattr(error, "status", None):
        return quoted(f"{status} {getattr(error, 'message', '')}".strip())
    return quoted(str(error) or type(error).__name__)
