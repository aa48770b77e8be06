import functools
import shutil
import sys

import numpy as np
import pytest

import riskplan
from riskplan import provenance
from riskplan.model.deterioration.paris import Paris
from riskplan.storage import cached, digest, is_ours, source_of

SPEED = 1.0


class Rusting(riskplan.Law):
    rate: riskplan.Variable

    def depth(self, values, years):
        return values["initial_depth"] + SPEED * values["rate"] * years


def test_only_the_very_code_that_ships_is_ours():
    class Child(Paris):
        __module__ = Paris.__module__

    wrapped = functools.wraps(digest)(lambda content: "")
    assert is_ours(Paris)
    assert is_ours(digest)
    assert not any(map(is_ours, [Child, Rusting, wrapped, functools.partial(digest), np.sum]))


def test_a_changed_constant_of_a_registered_law_changes_the_cost(monkeypatch):
    riskplan.register_law("rusting", Rusting)
    rate = {"distribution": "exponential", "mean": 0.2}
    law = {"law": "rusting", "initial_depth": 0, "critical_depth": 8, "rate": rate}

    def cost():
        case = riskplan.load_case("fatigue-element", {"deterioration": law, "horizon": 6})
        return riskplan.evaluate(case, lambda now: np.zeros(len(now), int), episodes=50).cost

    slow = cost()
    monkeypatch.setattr(sys.modules[__name__], "SPEED", 5.0)
    assert cost() > 2 * slow


def test_nothing_that_rests_on_foreign_code_is_stored(tmp_path, monkeypatch):
    monkeypatch.setenv("RISKPLAN_CACHE", str(tmp_path))
    foreign = digest([source_of(Rusting)])
    assert [cached("x", foreign, lambda n=n: {"a": np.array(n)})["a"] for n in (1, 2)] == [1, 2]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("changed", "tables_change"), [("errors.py", True), ("cli/main.py", False)])
def test_a_change_in_our_code_changes_the_keys_that_rest_on_it(tmp_path, monkeypatch, changed, tables_change):
    def keys():
        return provenance.own_code.__wrapped__(), provenance.code_behind.__wrapped__(Paris.__module__)

    whole, tables = keys()
    shutil.copytree(provenance._PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(provenance, "_PACKAGE", tmp_path / "copy")
    assert keys() == (whole, tables)
    (tmp_path / "copy" / changed).write_text("CORRECTED = True")
    assert keys()[0] != whole
    assert (keys()[1] != tables) == tables_change
