"""The machine code of kernels on disk. What cannot be trusted there is compiled again."""

import logging
import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps
from numba.extending import is_jitted

log = logging.getLogger("lpf")


class _WithChecksums(IndexDataCacheFile):
    """numba's files, with a checksum: damaged machine code may well load, and then give wrong numbers."""

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        if (stored := super().load(key)) is None or len(stored) != 2:  # or written without a checksum
            return None
        if zlib.crc32(stored[1]) != stored[0]:
            raise ValueError("wrong checksum")
        own_key, data = pickle.loads(stored[1])
        return data if own_key == key else None  # two processes that compile at once may take the same file name


def _imported_stamps(function: Any) -> tuple[Any, ...]:
    """The source stamps of the kernels that a function's module has imported."""
    caches = (
        getattr(value, "_cache", None)
        for value in function.__globals__.values()
        if is_jitted(value) and value.__module__ != function.__module__
    )
    return tuple(cache._cache_file._source_stamp for cache in caches if isinstance(cache, KernelCache))


class KernelCache(FunctionCache):
    """A kernel's cache, whose faults cost time and change no result."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _WithChecksums
        # numba looks at the kernel's own file alone, though the kernels that it calls are compiled into it.
        self._cache_file._source_stamp = (self._cache_file._source_stamp, _imported_stamps(function))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception as error:  # noqa: BLE001 (unpickling damaged bytes can raise anything)
            log.warning(f"A compiled kernel in {self.cache_path} is damaged ({error}). Compiling it again.")
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            super().save_overload(sig, data)
