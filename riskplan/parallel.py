"""Spread independent jobs over the cores.

A job must depend only on its item, and hand back all that it makes: what it changes in a worker is
lost. Results then do not depend on the number of workers. On Linux workers are forked, so they
start in milliseconds with everything that the caller has defined, registered or compiled. Elsewhere
they are fresh processes. A job that fails in a worker, for whatever reason, is run again by the
caller, so errors are raised there, with their own traceback.
"""

import contextlib
import io
import multiprocessing
import numbers
import os
import pickle
import signal
import sys
import threading
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from multiprocessing.connection import wait
from typing import Any, ClassVar, Generic, Self, TypeVar

import cloudpickle
import loky
from threadpoolctl import threadpool_limits

from riskplan import clock, lifeline
from riskplan.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

VARIABLE = "RISKPLAN_WORKERS"
FORKING = sys.platform == "linux"
# The seconds of work that repay starting workers.
_WORTH_FORKING = 0.25
_WORTH_SPAWNING = 8.0

_chosen: ContextVar[int | None] = ContextVar("workers", default=None)
_caller: Any = None  # In a worker, the connection to the process that started it.


def available() -> int:
    """How many workers a job may use. One inside any worker or thread, so that pools never nest."""
    if multiprocessing.parent_process() or threading.current_thread() is not threading.main_thread():
        return 1
    if chosen := _chosen.get():
        return chosen
    text = os.environ.get(VARIABLE, "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise InputError(f"the environment variable {VARIABLE} must be a whole number from 1 up, not {text}")
    return int(text) if text else loky.cpu_count()


@contextlib.contextmanager
def using(workers: int | None) -> Iterator[None]:
    """Use this many workers inside the block. None leaves the number as it is."""
    if workers is None:
        available()  # A faulty default is refused before any work.
        yield
        return
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError(f"workers must be a whole number from 1 up, not {workers}")
    token = _chosen.set(int(workers))
    try:
        yield
    finally:
        _chosen.reset(token)


class Relayed:
    """A callback, such as for progress, that runs in the caller's process even when a worker calls it."""

    _known: ClassVar[weakref.WeakValueDictionary[int, "Relayed"]] = weakref.WeakValueDictionary()

    def __init__(self, callback: Callable[..., None]) -> None:
        self.callback = callback
        self.key = id(self)
        self.process = os.getpid()
        self._known[self.key] = self

    def __call__(self, *arguments: Any) -> None:
        if os.getpid() == self.process:
            self.callback(*arguments)
        elif _caller is not None:
            _caller.send_bytes(_packed(("call", (self.key, arguments)), ()))

    def __getstate__(self) -> dict[str, int]:
        return {"key": self.key, "process": self.process}


class Workers(Generic[Item, Result]):
    """Processes that apply one function to round after round of items. Use it in a `with` block.

    They start once there is enough work, and keep their caches between rounds. `seconds` is about
    what one job takes; left out, the first jobs are timed. Objects in `shared`, such as the
    problem, are not copied when an item or a result refers to them.
    """

    def __init__(
        self, function: Callable[[Item], Result], seconds: float | None = None, shared: Sequence[Any] = ()
    ) -> None:
        self.function = function
        self.seconds = seconds
        self.shared = tuple(shared)
        self.size = available()
        self._processes: dict[Any, Any] = {}  # By their connections.
        self._lifelines: list[lifeline.Lifeline] = []
        self._jobs_here = 0
        self._seconds_here = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for connection in list(self._processes):
            self._end(connection)
        while self._lifelines:
            self._lifelines.pop().close()

    def map(self, items: Iterable[Item]) -> list[Result]:
        """The function's result for each item, in their order."""
        waiting = deque(enumerate(items))
        results: list[Any] = [None] * len(waiting)
        running: dict[Any, tuple[int, Item]] = {}
        while waiting or running:
            if self._worth_starting(len(waiting)):
                self._start(min(self.size, len(waiting) + len(running)) - len(self._processes))
            idle = [connection for connection in self._processes if connection not in running]
            if waiting and (idle or not running):
                place, item = waiting.popleft()
                if idle and self._sent(idle[0], item):
                    running[idle[0]] = place, item
                else:
                    results[place] = self._run_here(item)
                continue
            for connection in self._ready(list(running)):
                kind, content = self._receive(connection)
                if kind == "call":
                    key, arguments = content
                    if relayed := Relayed._known.get(key):
                        relayed(*arguments)
                    continue
                place, item = running.pop(connection)
                results[place] = _with_warnings(*content) if kind == "done" else self._run_here(item)
        return results

    def _ready(self, connections: list[Any]) -> list[Any]:
        for line in self._lifelines:
            line.listen()
        try:
            return wait(connections, lifeline.LISTEN_SECONDS)
        except InterruptedError:  # On Windows, a Ctrl-C that was only noted.
            return []

    def _worth_starting(self, jobs: int) -> bool:
        if self.size == 1 or jobs < 2:
            return False
        each = self._seconds_here / max(self._jobs_here, 1) if self.seconds is None else self.seconds
        # Many small rounds add up, so the work already done counts too.
        return self._seconds_here + jobs * each >= (_WORTH_FORKING if FORKING else _WORTH_SPAWNING)

    def _run_here(self, item: Item) -> Result:
        started = clock.now()
        with using(1 if self._processes else None):
            result = self.function(item)
        self._jobs_here += 1
        self._seconds_here += clock.now() - started
        return result

    def _start(self, count: int) -> None:
        try:
            for _ in range(count):
                context = multiprocessing.get_context("fork") if FORKING else loky.backend.get_context("loky")
                work = self.function, self.shared
                ours, theirs = context.Pipe()
                self._lifelines.append(line := lifeline.Lifeline())
                arguments = theirs, work if FORKING else cloudpickle.dumps(work), line.workers_end
                process = context.Process(target=_serve, args=arguments, daemon=True)
                starting = contextlib.nullcontext() if FORKING else lifeline.spawning()
                with theirs, starting, warnings.catch_warnings():
                    warnings.simplefilter("ignore", DeprecationWarning)  # Of idle BLAS threads at a fork.
                    process.start()
                self._processes[ours] = process
        except Exception:  # No more processes are allowed, or the function cannot be sent.
            self.size = 1

    def _sent(self, connection: Any, item: Item) -> bool:
        try:
            connection.send_bytes(_packed(item, self.shared))
        except Exception:  # The worker is gone, or the item cannot be sent.
            self._end(connection)
            return False
        return True

    def _receive(self, connection: Any) -> tuple[str, Any]:
        try:
            message = connection.recv_bytes()
        except (EOFError, OSError):
            self._end(connection)
            return "failed", None
        try:
            return _unpacked(message, self.shared)
        except Exception:  # It names something that only the worker has.
            return "failed", None

    def _end(self, connection: Any) -> None:
        """A worker that was lost, perhaps for want of memory, is not replaced."""
        self.size = 1
        process = self._processes.pop(connection)
        process.terminate()
        process.join()
        connection.close()


def spread(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    seconds: float | None = None,
    shared: Sequence[Any] = (),
) -> list[Result]:
    """`[function(item) for item in items]` on the available cores. See `Workers` for the arguments."""
    listed = list(items)
    with Workers[int, Result](lambda place: function(listed[place]), seconds, shared) as workers:
        return workers.map(range(len(listed)))


def _serve(connection: Any, work: Any, line: Any) -> None:
    """A worker's life."""
    global _caller
    _caller = connection
    lifeline.hold(line)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with contextlib.suppress(Exception):  # The caller sees the connection close, and does the work.
        function, shared = pickle.loads(work) if isinstance(work, bytes) else work
        threadpool_limits(1)
        while True:
            connection.send_bytes(_answer(function, connection.recv_bytes(), shared))


def _answer(function: Callable[[Any], Any], message: bytes, shared: Sequence[Any]) -> bytes:
    try:
        with warnings.catch_warnings(record=True) as caught:
            result = function(_unpacked(message, shared))
        sys.stdout.flush()
        return _packed(("done", (result, [each.message for each in caught])), shared)
    except Exception:
        return _packed(("failed", None), ())


def _with_warnings(result: Result, caught: list[Warning]) -> Result:
    for warning in caught:
        warnings.warn(warning, stacklevel=3)
    return result


def _packed(value: Any, shared: Sequence[Any]) -> bytes:
    """Plain pickling keeps a script's classes themselves. Only lambdas and the like are copied whole.

    Each message says how long its sender's clock has stood still, so that all agree on the time left.
    """
    places = {id(each): place for place, each in enumerate(shared)}

    def dumped(kind: Any) -> bytes:
        file = io.BytesIO()
        sharing = type("Sharing", (kind,), {"persistent_id": lambda _, each: places.get(id(each))})
        (sharing if shared else kind)(file, pickle.HIGHEST_PROTOCOL).dump((clock.paused(), value))
        return file.getvalue()

    if FORKING:
        with contextlib.suppress(pickle.PicklingError, AttributeError):
            return dumped(pickle.Pickler)
    return dumped(cloudpickle.Pickler)


def _unpacked(message: bytes, shared: Sequence[Any]) -> Any:
    """Only ever given what this program's own processes wrote."""

    class Sharing(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return shared[place]

    paused, value = Sharing(io.BytesIO(message)).load()
    clock.synchronise(paused)
    return value
