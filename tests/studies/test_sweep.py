import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import pytest

import riskplan
from riskplan import clock
from riskplan.formats.study_file import read_study
from riskplan.studies.sweep import cells as sweep
from riskplan.studies.sweep.workers import run_jobs
from tests.support import SAMPLES


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    shutil.copy(SAMPLES / "component-v1.yaml", folder)
    text = (
        (SAMPLES / "study-v1.yaml")
        .read_text()
        .replace("do-nothing", '"pbvi:rounds=2"')
        .replace("horizon: 4", "horizon: 40")
    )
    (folder / "study.yaml").write_text(text)
    riskplan.study(folder / "study.yaml", workers=1)
    return folder / "study.yaml"


def table(folder):
    return (folder / "tables" / "study.csv").read_bytes()


def undisturbed(study):
    return table(study.parent / "study-results")


def cells(folder):
    return list((folder / "cells").glob("*.json"))


def test_a_rerun_does_only_what_is_missing_or_changed(study, tmp_path):
    shutil.copytree(study.parent / "study-results", tmp_path, dirs_exist_ok=True)
    cells(tmp_path)[0].write_text("{half")
    again = riskplan.study(study, tmp_path)
    assert (again["computed"], again["reused"], table(tmp_path)) == (1, 7, undisturbed(study))
    changed = study.with_name("changed.yaml")
    changed.write_text(study.read_text().replace("[100, 400]", "[100, 500]"))
    assert riskplan.study(changed, tmp_path, workers=1)["computed"] == 4
    assert (tmp_path / "figures" / "sensitivity.svg").exists()


@pytest.mark.slow
def test_a_killed_study_ends_with_the_same_table_on_more_workers(study, tmp_path):
    process = subprocess.Popen(
        [sys.executable, "-m", "riskplan", "study", study, "--out", tmp_path, "--workers", "1"],
        stderr=subprocess.DEVNULL,
    )
    while not cells(tmp_path) and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    process.wait()
    resumed = riskplan.study(study, tmp_path, workers=2)
    assert 0 < resumed["computed"] < 8
    assert table(tmp_path) == undisturbed(study)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_table(study, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
        "scheduler_port": 0,
    }
    with distributed.LocalCluster(**options) as cluster:
        doomed = [cluster.workers[0].pid]

        def lose_one(*_):
            while doomed:
                os.kill(doomed.pop(), signal.SIGKILL)

        result = riskplan.study(study, tmp_path, scheduler=cluster.scheduler_address, progress=lose_one)
        assert (doomed, result["failed"], table(tmp_path)) == ([], 0, undisturbed(study))

        lock = threading.Lock()
        riskplan.register_planner("locked", lambda model, context: lock)
        (tmp_path / "locked.yaml").write_text("cases: [fatigue-element]\nplanners: [locked, do-nothing]")
        rows = riskplan.study(tmp_path / "locked.yaml", scheduler=cluster.scheduler_address).rows
    assert "planner 'locked' cannot be sent to a worker" in rows[0]["error"]
    assert rows[1]["cost"] > 0


def test_cells_of_plug_ins_that_use_each_other_are_never_stale(tmp_path):
    def every(interval, model, context):
        return riskplan.plan(model.case, "periodic", interval=interval)

    def cost(interval, **options):
        riskplan.register_planner("inner", partial(every, interval))
        result = riskplan.study(tmp_path / "study.yaml", workers=1, **options)
        assert "'locked' cannot be sent to a worker" in result.rows[2]["error"]
        return result.rows[0]["cost"], result["reused"]

    lock = threading.Lock()
    riskplan.register_planner("locked", lambda model, context: lock)
    riskplan.register_planner("outer", lambda model, context: riskplan.plan(model.case, "inner"))
    (tmp_path / "study.yaml").write_text("cases: [fatigue-element]\nplanners: [outer, do-nothing, locked]")
    direct = riskplan.compare("fatigue-element", ["periodic:interval=2", "periodic:interval=5"], floor=False)
    often, seldom = (pytest.approx(row["cost"]) for row in direct["results"])
    assert cost(2) == (often, 0)
    assert cost(5) == (seldom, 1)
    assert cost(5, trust_plug_ins=True) == (seldom, 2)


@pytest.mark.skipif(sys.platform != "linux", reason="it counts on forking")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_study_runs_inside_a_pool(study, tmp_path, workers):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(riskplan.study, (study, tmp_path), {"workers": workers})["failed"] == 0
    assert table(tmp_path) == undisturbed(study)


def test_the_workers_of_a_study_say_once_that_they_compile(monkeypatch, capfd):
    monkeypatch.setattr(clock, "_explained", False)
    list(run_jobs(dict.fromkeys("ab", partial(clock.explain, "Compiling.")), 2, None))
    assert capfd.readouterr() == ("", "Compiling.\n")


def test_a_change_in_our_code_outdates_every_cell(study, monkeypatch):
    def keys():
        return {cell.key for cell in sweep.cells_of(read_study(study), study, {})}

    stored = {path.stem for path in cells(study.parent / "study-results")}
    assert keys() == stored
    monkeypatch.setattr(sweep, "own_code", lambda: "corrected")
    assert not keys() & stored


def test_the_stored_result_names_no_folder(study):
    assert str(study.parent) not in (study.parent / "study-results" / "result.json").read_text()


def test_failing_cells_are_reported_and_workers_use_one_thread(tmp_path):
    def crashing(model, context):
        os._exit(1)

    def counting(model, context):
        from threadpoolctl import threadpool_info

        raise RuntimeError(f"{max(pool['num_threads'] for pool in threadpool_info())} thread")

    riskplan.register_planner("crashing", crashing)
    riskplan.register_planner("counting", counting)
    text = (
        "cases: [fatigue-element]\nvary: {costs.repair: [-1, 1]}\nplanners: "
        "[crashing, counting, campaign, periodic]"
    )
    (tmp_path / "study.yaml").write_text(text)
    result = riskplan.study(tmp_path / "study.yaml", workers=1)
    errors = [row["error"] for row in result.rows]
    assert "costs.repair" in errors[0] and "worker failed twice" in errors[4] and "cannot run" in errors[6]
    assert (errors[5], errors[7], result["failed"]) == ("RuntimeError: 1 thread", None, 7)


@pytest.mark.parametrize("overrides", [{}, {"costs.repair": 5}], ids=["report", "cell"])
def test_a_full_disk_damages_no_earlier_result(study, tmp_path, monkeypatch, overrides):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def full(descriptor):
        if not room:
            raise OSError(28, "No space left on device")
        room.pop()

    shutil.copytree(study.parent / "study-results", tmp_path, dirs_exist_ok=True)
    before, room = contents(), [] if overrides else [1, 1]
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(riskplan.InputError, match="No space left"):
        riskplan.study(study, tmp_path, overrides=overrides, workers=1)
    assert contents() == before


def test_an_unwritable_folder_and_a_bad_file_stop_before_any_work(study, tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(riskplan.InputError, match="cannot be written"):
        riskplan.study(study, tmp_path / "file" / "out")
    for text, message in (
        ("cases: [wind]\nplanners: [pbvi]", "neither a built-in"),
        ("cases: [pipeline]\nplaners: [a]", "line 2: planers"),
    ):
        (tmp_path / "bad.yaml").write_text(text)
        with pytest.raises(riskplan.InputError, match=message):
            riskplan.study(tmp_path / "bad.yaml")


def test_first_format_studies_and_results_still_open(tmp_path):
    stored, cell = (riskplan.load_result(SAMPLES / f"{name}-v1.json") for name in ("study-result", "cell"))
    fresh = riskplan.study(SAMPLES / "study-v1.yaml", tmp_path, workers=1)
    assert [row["cost"] for row in fresh.rows] == pytest.approx([row["cost"] for row in stored.rows])
    assert "do-nothing" in str(cell) and stored.save(tmp_path / "again").exists()
