import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from numba.core import caching, event

from riskplan import clock, provenance
from riskplan.compiled import compiled

SOURCE = """# from riskplan.first import FACTOR
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls a loop as a new process would. Returns its result, and whether it had to be compiled."""
    (tmp_path / "loops.py").write_text(SOURCE)
    (tmp_path / "first.py").write_text("from riskplan import second")
    (tmp_path / "second.py").write_text("2")
    (tmp_path / "unrelated.py").write_text("")
    monkeypatch.setattr(provenance, "_PACKAGE", tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def run(x=5, module=__name__):
        provenance.code_named_in.cache_clear()
        space = {"__name__": module, "FACTOR": int((tmp_path / "second.py").read_text())}
        exec(compile((tmp_path / "loops.py").read_text(), tmp_path / "loops.py", "exec"), space)
        loop = compiled(space["scaled"])
        return loop(x), bool(loop.stats.cache_misses)

    return run


def test_a_loop_is_compiled_again_when_what_it_imports_changes(run, tmp_path):
    assert run() == (10, True)
    (tmp_path / "unrelated.py").write_text("changed")
    assert run() == (10, False)
    (tmp_path / "second.py").write_text("3")
    assert [run(), run()] == [(15, True), (15, False)]
    (tmp_path / "loops.py").write_text("\n" + SOURCE.replace("scaled(x)", "renamed(x)") + "scaled = renamed")
    assert run() == (15, True)
    assert sorted(path.suffix for path in tmp_path.rglob("*.nb?")) == [".nbc", ".nbi"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_costs_one_compilation(run, tmp_path, suffix):
    run()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    whole = path.read_bytes()
    half = len(whole) // 2
    for damaged in (b"", whole[:half], whole[:half] + bytes([whole[half] ^ 1]) + whole[half + 1 :]):
        path.write_bytes(damaged)
        assert [run(), run()] == [(10, True), (10, False)]


def test_the_code_of_another_signature_is_never_run(run, tmp_path):
    run(5), run(0.25)
    whole, fraction = sorted(tmp_path.rglob("*.nbc"))
    fraction.write_bytes(whole.read_bytes())
    assert run(0.25) == (0.5, True)


def test_loops_compile_without_a_writable_cache_folder(run, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert run() == (10, True)
    for locator in caching.CacheImpl._locator_classes:
        monkeypatch.setattr(locator, "ensure_cache_path", refuse)
    assert run() == (10, True)


def test_compiling_is_off_the_clock_and_is_explained_once(run, monkeypatch, capsys):
    class Slow(event.Listener):
        def on_start(self, _):
            wall[0] += 100

        def on_end(self, _):
            pass

    wall = [0.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: wall[0]))
    monkeypatch.setattr(clock, "_paused", 0.0)
    monkeypatch.setattr(clock, "_explained", False)
    with event.install_listener("numba:compile", Slow()):
        run(5, "riskplan.clock"), run(0.5, "riskplan.clock")
    wall[0] += 3
    assert wall[0] > 200 and clock.now() == 3
    output, messages = capsys.readouterr()
    assert (output, messages.count("happens once")) == ("", 1)


def test_help_does_not_wait_for_numba():
    script = "import sys, riskplan.cli.main, riskplan.clock; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1]).returncode == 0


def test_no_loop_asks_numba_for_a_cache_itself():
    direct = re.compile(r"jit\([^)]*cache=True")
    assert not [
        path.name for path in provenance._PACKAGE.rglob("*.py") if direct.search(path.read_text("utf-8"))
    ]
