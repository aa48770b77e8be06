import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest

from riskplan import clock, parallel
from riskplan.errors import InputError, InputWarning
from riskplan.studies.running import catching_interrupt

LONG = 60.0  # Told that jobs take this long, workers start at once.
pytestmark = pytest.mark.skipif(not parallel.FORKING, reason="they count on forking")


@pytest.fixture(autouse=True)
def two_workers():
    with parallel.using(2):
        yield
    assert not multiprocessing.active_children()


def test_jobs_run_in_order_in_workers_that_never_nest():
    found = parallel.spread(lambda job: (job(), os.getpid(), parallel.available()), [lambda: 1, int], LONG)
    values, processes, nested = zip(*found, strict=True)
    assert values == (1, 0)
    assert len(set(processes) - {os.getpid()}) == 2
    assert nested == (1, 1)


def test_small_jobs_stay_in_process():
    assert parallel.spread(lambda _: os.getpid(), range(5), seconds=1e-3) == [os.getpid()] * 5


def test_workers_last_from_round_to_round():
    with parallel.Workers(lambda _: os.getpid(), LONG) as workers:
        assert set(workers.map(range(2))) == set(workers.map(range(2)))


def test_results_may_hold_lambdas_and_shared_objects():
    problem = object()
    found = parallel.spread(lambda n: (lambda: n, problem), range(2), LONG, shared=[problem])
    assert [(function(), kept) for function, kept in found] == [(0, problem), (1, problem)]


def test_what_a_worker_cannot_do_the_caller_does(monkeypatch):
    caller = os.getpid()

    def dying(number):
        return number if os.getpid() == caller else os._exit(1)

    assert parallel.spread(dying, range(4), LONG) == [0, 1, 2, 3]
    assert all(lock.acquire() for lock in parallel.spread(lambda _: threading.Lock(), range(2), LONG))
    with pytest.raises(ZeroDivisionError):
        parallel.spread(lambda number: 1 / number, range(3), LONG)
    monkeypatch.delattr(os, "fork")
    assert parallel.spread(dying, range(2), LONG) == [0, 1]


def test_progress_and_warnings_reach_the_caller():
    heard = []
    progress = parallel.Relayed(heard.append)
    parallel.spread(progress, range(3), LONG)
    assert sorted(heard) == [0, 1, 2]
    with pytest.warns(InputWarning, match="odd"):
        parallel.spread(lambda _: warnings.warn("odd", InputWarning, stacklevel=1), range(2), LONG)


@pytest.mark.parametrize("forking", [True, False])
def test_workers_share_their_pauses_and_explain_them_once(monkeypatch, capfd, forking):
    def job(seconds):
        before = clock.paused()
        clock.synchronise(before + seconds)
        clock.explain("Compiling.")
        return before

    monkeypatch.setattr(parallel, "FORKING", forking)
    monkeypatch.setattr(clock, "_paused", 0.0)
    monkeypatch.setattr(clock, "_explained", False)
    with parallel.Workers(job, LONG) as workers:
        assert workers.map([5, 7]) == [0, 0]
        assert workers.map([0, 0]) == [7, 7]
    assert (clock.paused(), capfd.readouterr()) == (7, ("", "Compiling.\n"))


@pytest.mark.parametrize(
    "start",
    [
        "parallel.spread(job, range(2), 60)",
        "parallel.FORKING = False; parallel.spread(job, range(2), 60)",
        "from riskplan.studies.sweep.workers import run_jobs; list(run_jobs({'a': job}, 1, None))",
    ],
    ids=["forked", "spawned", "study"],
)
def test_workers_leave_when_their_caller_is_killed(start):
    script = (
        "import os, time\nfrom riskplan import parallel\ncaller = os.getpid()\n"
        "os.getppid = lambda: caller\n"  # As on Windows.
        "def job(_=None): os.kill(caller, 9); time.sleep(100); print('still here', flush=True)\n"
    )
    environment = os.environ | {parallel.VARIABLE: "2", "PYTHONPATH": os.pathsep.join(sys.path)}
    # The output ends only when every worker has left.
    done = subprocess.run([sys.executable, "-c", script + start], env=environment, capture_output=True)
    assert (done.returncode, done.stdout) == (-9, b"")


@pytest.mark.parametrize("forking", [True, False])
def test_ctrl_c_reaches_planners_in_workers_or_ends_them(monkeypatch, forking):
    monkeypatch.setattr(parallel, "FORKING", forking)

    def job(number, stop):
        if number == 0:
            os.kill(os.getppid(), signal.SIGINT)
        deadline = time.monotonic() + 20
        while not stop() and time.monotonic() < deadline:
            time.sleep(0.01)
        return stop()

    with catching_interrupt() as interrupted:
        assert parallel.spread(lambda number: job(number, interrupted), [1, 0], LONG) == [True, True]
    with pytest.raises(KeyboardInterrupt):
        parallel.spread(lambda number: job(number, bool), [1, 0], LONG)


@pytest.mark.parametrize("forking", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_script_needs_no_main_guard(tmp_path, forking):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\nfrom riskplan import parallel\n"
        f"parallel.FORKING = {forking}\n"
        "class Own: pass\n"
        "found = parallel.spread(lambda _: (Own(), os.getpid()), range(2), 60)\n"
        "print([type(own) is Own and process != os.getpid() for own, process in found])\n"
    )
    environment = os.environ | {parallel.VARIABLE: "2", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[True, True]\n", "")


def test_the_number_of_workers_is_checked(monkeypatch):
    with parallel.using(np.int64(3)):
        assert parallel.available() == 3
    for wrong in (0, 1.5, True):
        with pytest.raises(InputError, match="workers must be"), parallel.using(wrong):
            pass
    parallel._chosen.set(None)
    monkeypatch.setenv(parallel.VARIABLE, "5")
    assert parallel.available() == 5
    monkeypatch.setenv(parallel.VARIABLE, "many")
    with pytest.raises(InputError, match=parallel.VARIABLE):
        parallel.available()
