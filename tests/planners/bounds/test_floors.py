import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from riskplan.evaluation.planning import Context
from riskplan.model.problems.build import build
from riskplan.planners.bounds import staged
from riskplan.planners.bounds.informed import at_start, fast_informed, fully_observed
from riskplan.planners.bounds.interpolation.packing import pack
from riskplan.planners.bounds.search import graph, sawtooth
from riskplan.planners.bounds.search.floor import SearchFloor
from riskplan.planners.point_based.slots import Slots
from tests.planners.point_based.tiny import METHODS, Tiny, rising_floors
from tests.support import Plain, random_component

seeds = st.integers(0, 10_000)


def after(checks):
    """A clock that runs out after so many looks at it."""
    looks = itertools.count()
    return lambda: next(looks) >= checks


@given(seeds, st.booleans(), st.integers(0, 12))
def test_informed_bounds_are_floors_wherever_the_clock_stops_them(seed, endless, checks):
    tiny = Tiny.random(seed, endless)
    slots = Slots(tiny.problem())
    informed = at_start(slots, fast_informed(slots))
    assert at_start(slots, fully_observed(slots)) - 1e-5 <= informed <= tiny.optimum()[1]
    assert at_start(slots, fast_informed(slots, after(checks))) <= informed + 1e-5


@pytest.mark.parametrize("method", METHODS)
@given(seed=seeds, endless=st.booleans())
def test_refining_reaches_the_optimum_of_a_pomdp_and_never_passes_it(method, seed, endless):
    tiny = Tiny.random(seed, endless)
    low, high = tiny.optimum()
    assert low - 0.01 < rising_floors(method, tiny.problem(), METHODS[method])[-1] <= high


@pytest.mark.parametrize("method", METHODS)
@given(seed=seeds)
def test_refining_reaches_the_optimum_of_a_component_and_never_passes_it(method, seed):
    case = random_component(seed)
    optimum = Plain(case).optimum()
    floor = rising_floors(method, build(case), METHODS[method])[-1]
    assert 0.995 * optimum < floor <= optimum * (1 + 1e-11)


@pytest.mark.parametrize("method", METHODS)
@given(seed=seeds, endless=st.booleans(), checks=st.integers(0, 40))
def test_a_round_that_is_cut_short_leaves_a_floor(method, seed, endless, checks):
    tiny = Tiny.random(seed, endless)
    assert rising_floors(method, tiny.problem(), 3, after(checks))[-1] <= tiny.optimum()[1]


@pytest.mark.parametrize("method", METHODS)
def test_an_outcome_on_the_brink_of_underflow_does_not_lift_a_floor(method):
    likelihoods = np.array([[[0, 5e-324, 1], [0, 0, 1]]])
    tiny = Tiny(np.array([1.0, 0]), np.eye(2)[None], likelihoods, np.array([[0.3, 0.3]]), 0.5, None)
    assert rising_floors(method, tiny.problem(), 2)[-1] == pytest.approx(0.3 / (1 - 0.5))


def test_a_full_graph_leans_on_the_sawtooth_and_stays_below_the_optimum(monkeypatch):
    monkeypatch.setattr(graph, "_MOST_NODES", 32)
    monkeypatch.setattr("riskplan.planners.bounds.search.floor._SEARCH_PER_SNAPSHOT", 1)
    problems = [Tiny.random(seed, endless=seed % 3 == 0) for seed in range(24)]

    def floors():
        return np.array([rising_floors(SearchFloor, tiny.problem(), 1)[-1] for tiny in problems])

    with_points = floors()
    monkeypatch.setattr(sawtooth, "_MOST_POINTS", 0)
    assert (with_points <= [tiny.optimum()[1] for tiny in problems]).all()
    assert with_points.sum() > floors().sum() + 1e-3


@given(seeds)
def test_the_floor_of_a_small_tree_is_the_optimum(seed):
    tiny = Tiny.random(seed, endless=False)
    high = tiny.optimum()[1]
    assert high - 1e-6 < staged.staged_floor(tiny.problem(), Context()) <= high


@given(seeds)
def test_the_compiled_simplex_equals_scipy(seed):
    rng = np.random.default_rng(seed)
    target = rng.dirichlet(np.ones(5))
    points = rng.dirichlet(np.ones(5), 200).T.copy()
    gains = rng.random(200)
    chosen, shares = pack(target[None], points, gains)
    assert (points[:, chosen[0]] @ shares[0] <= target * (1 + 1e-12)).all()
    assert gains[chosen[0]] @ shares[0] == pytest.approx(
        -optimize.linprog(-gains, points, target).fun, rel=1e-4
    )
