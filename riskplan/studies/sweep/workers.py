"""Run independent jobs on the local cores or on a Dask cluster. One that fails does not stop the others."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import cloudpickle
import loky

from riskplan import lifeline, parallel
from riskplan.errors import InputError, require_extra

Job = Callable[[], Any]
Finished = Generator[tuple[str, Any], None, None]
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_CONNECT_SECONDS = 10


def run_jobs(jobs: Mapping[str, Job], workers: int | None, scheduler: str | None) -> Finished:
    """Each job's key and result, as they finish. A result that is text is an error."""
    if workers is not None and scheduler:
        raise InputError("workers goes with local runs; a cluster has its own")
    with parallel.using(workers):
        cores = workers or parallel.available()
    if not jobs:
        return
    if scheduler:
        yield from _on_cluster(jobs, scheduler)
    elif multiprocessing.current_process().daemon:  # Such as a worker of a Pool, which may start no process.
        yield from ((key, _attempt(_packed(job))) for key, job in jobs.items())
    else:
        yield from _on_cores(jobs, min(cores, len(jobs)))


def _packed(job: Job) -> bytes | str:
    """The job as a pickle, or why it has none. A pool that met such a fault itself would give up on all."""
    try:
        return cloudpickle.dumps(job)
    except Exception as error:  # Pickling runs a plug-in's own code.
        return (
            f"it cannot be sent to a worker ({error}); keep open files, locks and the like out of "
            "the case, and define its classes in a module that the workers can import"
        )


def _attempt(packed: bytes | str) -> Any:
    """The job's result, or the text of its error."""
    if isinstance(packed, str):
        return packed
    try:
        return cloudpickle.loads(packed)()
    except InputError as error:
        return str(error)
    except (Exception, SystemExit) as error:  # A plug-in may raise anything.
        return f"{type(error).__name__}: {error}"


def _fresh_pool(lines: list[lifeline.Lifeline]) -> Any:
    lines.append(line := lifeline.Lifeline())
    return loky.ProcessPoolExecutor(
        1, initializer=lifeline.hold, initargs=(line.workers_end,), env=_ONE_THREAD
    )


def _on_cores(jobs: Mapping[str, Job], workers: int) -> Finished:
    """Each worker has a pool of its own, so that one that dies takes only its own job with it."""
    waiting = deque(jobs)
    retried: set[str] = set()
    lines: list[lifeline.Lifeline] = []
    idle = [_fresh_pool(lines) for _ in range(workers)]
    running: dict[Future[Any], tuple[str, Any]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                key = waiting.popleft()
                pool = idle.pop()
                packed = _packed(jobs[key])
                with lifeline.spawning():
                    running[pool.submit(_attempt, packed)] = key, pool
            for line in lines:
                line.listen()
            for future in wait(running, lifeline.LISTEN_SECONDS, FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                error = future.exception()
                if error is None:
                    idle.append(pool)
                    yield key, future.result()
                    continue
                pool.shutdown(kill_workers=True)
                idle.append(_fresh_pool(lines))
                if key in retried:
                    reason = str(error).partition("\n")[0]
                    yield key, f"its worker failed twice ({reason})"
                else:
                    retried.add(key)
                    waiting.append(key)
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(kill_workers=True)
        for line in lines:
            line.close()


def _on_cluster(jobs: Mapping[str, Job], scheduler: str) -> Finished:
    """Dask itself moves the jobs of a lost worker to the others."""
    require_extra("distributed", "cluster", "--scheduler")
    from distributed import Client, as_completed

    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler}; start one, or check the address"
        ) from error
    with client:
        keys = {client.submit(_attempt, _packed(job), pure=False): key for key, job in jobs.items()}
        for future in as_completed(keys, loop=client.loop):
            try:
                result = future.result()
            except Exception as error:  # Lost too often, or a worker without riskplan.
                result = f"{type(error).__name__}: {error}"
            yield keys.pop(future), result
