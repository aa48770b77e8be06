"""The one way to compile a loop with Numba.

Numba's own cache checks only the file that a function stands in, and trusts what it reads. Ours is keyed
on all the code that this file imports, and takes a damaged entry for a missing one.
"""

import contextlib
import hashlib
import inspect
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event

from riskplan import clock
from riskplan.provenance import code_named_in

_ONCE = "This happens once, after installing or upgrading, and is not counted in the budget."
_EVERY_RUN = (
    "This is not counted in the budget. To do it only once, set NUMBA_CACHE_DIR to a writable folder."
)


def compiled(function: Callable[..., Any] | None = None, *, cache: bool = True, **options: Any) -> Any:
    """`numba.njit`, as `@compiled` or `@compiled(fastmath=True)`, cached on disk where that is possible."""
    if function is None:
        return lambda later: compiled(later, cache=cache, **options)
    loop = numba.njit(function, **options)
    if cache:
        with contextlib.suppress(RuntimeError, OSError):  # No writable folder, or no source file.
            loop._cache = _Cache(function)
    return loop


class _CheckedFiles(caching.IndexDataCacheFile):
    """Numba's index and data files, each behind a checksum, as garbled machine code would still be run."""

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(numba.__version__.encode() + content).digest()

    def _load_data(self, name: str) -> Any:
        with contextlib.suppress(Exception):  # Unpickling may raise anything.
            stored = Path(self._cache_path, name).read_bytes()
            if stored[:32] == self._checksum(stored[32:]):
                return pickle.loads(stored[32:])

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(self._checksum(content) + content)

    def _load_index(self) -> dict[Any, str]:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._save_data(self._index_name, overloads)

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """Two workers may have given one file name to different signatures."""
        stored = super().load(key)
        return stored[1] if stored and stored[0] == key else None


class _Cache(caching.FunctionCache):
    """The files' names hold the hash of the code. Saving one removes its module's outdated ones."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._source = Path(inspect.getfile(function))
        self._code = code_named_in(self._source)[:12]
        self._cache_file = _CheckedFiles(self.cache_path, f"{self._impl.filename_base}.{self._code}", None)

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # A full or read-only disk costs only time.
            super().save_overload(signature, data)
            for path in Path(self.cache_path).glob(f"{self._source.stem}.*.nb[ic]"):
                if self._code not in path.name:
                    path.unlink(missing_ok=True)


class _OffTheClock(event.Listener):
    def on_start(self, started: Any) -> None:
        clock.pause()
        loop = started.data["dispatcher"]
        if str(loop.py_func.__module__).startswith("riskplan."):
            kept = isinstance(getattr(loop, "_cache", None), _Cache)
            clock.explain(f"Compiling riskplan's inner loops. {_ONCE if kept else _EVERY_RUN}")

    def on_end(self, ended: Any) -> None:
        clock.resume()


event.register("numba:compile", _OffTheClock())
