"""The clock of every budget. It stands still while Numba compiles, so a first run plans as well as any."""

import contextlib
import sys
import time
from collections.abc import Callable

_paused = 0.0  # Seconds, in all.
_stopped_at = 0.0
_depth = 0  # Compiling one function compiles those that it calls.
_explained = False
relay: Callable[[str], None] | None = None  # In a worker, it passes an explanation to the caller.


def now() -> float:
    """`time.perf_counter`, less the time spent compiling."""
    return (_stopped_at if _depth else time.perf_counter()) - _paused


def pause() -> None:
    global _depth, _stopped_at
    if not _depth:
        _stopped_at = time.perf_counter()
    _depth += 1


def resume() -> None:
    global _depth, _paused
    if _depth == 1:
        _paused += time.perf_counter() - _stopped_at
    _depth = max(_depth - 1, 0)


def paused() -> float:
    return _paused


def synchronise(paused_elsewhere: float) -> None:
    """Take in another process's `paused()`. Workers compile side by side, so their pauses do not add up."""
    global _paused
    _paused = max(_paused, paused_elsewhere)


def explain(reason: str) -> None:
    """Say on standard error why the clock stands still, once in a run."""
    global _explained
    if _explained:
        return
    _explained = True
    with contextlib.suppress(OSError, ValueError):  # Nobody listens.
        if relay:
            relay(reason)
        elif sys.stderr:
            print(reason, file=sys.stderr, flush=True)
