"""A pipe between a caller and each of its workers, forked or spawned, apart from the jobs.

The system closes it when the caller dies, and the worker then leaves. It also carries the first Ctrl-C
to the worker, and word that compiling has begun to the caller.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import uuid
from collections.abc import Iterator
from multiprocessing import resource_tracker
from typing import Any

from riskplan import clock

LISTEN_SECONDS = 0.5  # How often a caller that waits for its workers should `listen`.

_callers_ends: set[Any] = set()
_raised: set[bytes] = set()  # The keys of flags.


class Lifeline:
    """The caller makes one for each worker, which must `hold` its `workers_end`."""

    def __init__(self) -> None:
        self._callers_end, self.workers_end = multiprocessing.Pipe()
        _callers_ends.add(self._callers_end)
        self._callers_end.send_bytes(b" ".join(_raised))

    def listen(self) -> None:
        while self._callers_end.poll():
            clock.explain(self._callers_end.recv())

    def close(self) -> None:
        self.listen()
        _callers_ends.discard(self._callers_end)
        self._callers_end.close()
        self.workers_end.close()


class Flag:
    """Called, it says whether the caller has raised it. So does its copy in any worker."""

    def __init__(self) -> None:
        self.key = uuid.uuid4().hex.encode()

    def __call__(self) -> bool:
        return self.key in _raised

    def set(self) -> None:
        _raised.add(self.key)
        for end in list(_callers_ends):
            with contextlib.suppress(OSError):
                end.send_bytes(self.key)


@contextlib.contextmanager
def spawning() -> Iterator[None]:
    """Put off Ctrl-C. Workers inherit that, or it would kill one that is still importing its libraries."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Its first start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def hold(workers_end: Any) -> None:
    """A worker's first act. Ctrl-C is for the caller, which ends its workers or lets them finish."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                _raised.update(workers_end.recv_bytes().split())
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    clock.relay = workers_end.send
    threading.Thread(target=watch, daemon=True).start()


def _let_go() -> None:
    """A forked copy of the caller's end would keep the pipe open after the caller's death."""
    while _callers_ends:
        _callers_ends.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
