"""Every lower bound is there where it is promised, below the optimum, and within a stated distance of it."""

import numpy as np
import pytest

import riskplan
from riskplan.model.problems.build import build
from riskplan.planners.bounds.informed import at_start, fast_informed, fully_observed
from riskplan.planners.point_based.slots import Slots
from tests.planners.known import (
    gearbox,
    gearbox_optimum,
    hot_spots,
    hot_spots_optimum,
    twins,
    twins_optimum,
)
from tests.planners.point_based.tiny import METHODS, Tiny, rising_floors


def shown(case):
    return riskplan.compare(case, ["do-nothing"], episodes=2)["floor"]


@pytest.mark.parametrize("endless", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_informed_bounds_equal_their_recursions(seed, endless):
    tiny = Tiny.random(seed, endless)
    seen = late = np.zeros_like(tiny.costs)
    for _ in range(tiny.horizon or 40):
        seen = tiny.costs + tiny.discount * tiny.transitions @ seen.min(axis=0)
        later = np.einsum("ast,ato,bt->asob", tiny.transitions, tiny.likelihoods, late)
        late = tiny.costs + tiny.discount * later.min(axis=3).sum(axis=2)
    slots = Slots(tiny.problem())
    found = [at_start(slots, bound(slots)) for bound in (fully_observed, fast_informed)]
    assert found == pytest.approx([(each @ tiny.start).min() for each in (seen, late)], abs=1e-5)


def test_qmdp_proves_the_optimum_where_the_state_is_seen():
    tiny = Tiny.random(2, endless=False)
    tiny.likelihoods = np.tile(np.eye(len(tiny.start)), (len(tiny.costs), 1, 1))
    tiny.horizon = 3
    arrays = riskplan.ArrayProblem(
        tiny.transitions, tiny.likelihoods, tiny.costs, initial=tiny.start, horizon=3, discount=tiny.discount
    )
    assert 1 - 1e-6 < riskplan.plan(arrays, "qmdp").floor / tiny.optimum()[1] <= 1


@pytest.mark.parametrize("method", METHODS)
def test_refining_closes_the_gap_that_the_informed_bound_leaves(method):
    first, *_, last = np.array(rising_floors(method, build(gearbox()), 10)) / gearbox_optimum()
    assert first < 0.8 and 0.995 < last <= 1 + 1e-9


def test_the_bound_of_a_small_component_is_its_optimum():
    assert 1 - 1e-6 < shown(gearbox()) / gearbox_optimum() <= 1


@pytest.mark.parametrize(
    "case", [twins(), twins("act-then-grow", repairs=1, campaign=1)], ids=["free", "limited"]
)
def test_the_bound_of_a_small_system_is_close_to_its_optimum(case):
    assert 0.995 < shown(case) / twins_optimum(case) <= 1


def test_the_bound_of_independent_hot_spots_is_close_to_their_optimum():
    case = hot_spots(**{"system.factors.correlation.stress": 0})
    assert 0.99 < shown(case) / hot_spots_optimum(build(case)) <= 1
