"""Floors of systems against the optimum by enumeration, and against plans."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskplan
from riskplan.evaluation.planning import Context
from riskplan.model.problems.build import build
from riskplan.model.structure.diagram import Diagram
from riskplan.planners.system_bounds.floor import relaxed_floor, system_floor
from riskplan.planners.system_bounds.pool import Pool
from tests.enumeration import Enumeration, random_system
from tests.planners.known import twins, twins_optimum
from tests.support import SAMPLES

RISKS = ("cumulative", "independent", "renew", "annual")


def floor_of(case, effort=0.3):
    problem = build(case)
    return (system_floor if problem.annual else relaxed_floor)(problem, Context(effort=effort))


@pytest.mark.parametrize(
    "seed", [*range(1, 10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 120))]
)
def test_no_floor_is_above_the_optimum(seed):
    # Staged rounds of a rich system take long to enumerate, and minutes with renewals.
    risk = RISKS[seed % 4]
    case = random_system(seed, risk, rich=seed % 3 > 0 or (seed % 5 == 0 and risk != "renew"), horizon=2)
    floor = floor_of(case)
    unproven = risk == "annual" and any(own.final_value for own in case.system.types.values())
    assert floor is None if unproven else floor <= Enumeration(case).cost() + 1e-9


def pair(timing, **changes):
    fixed = {
        "horizon": 3,
        "costs.failure": [60, 50, 55],
        "system.timing": timing,
        "system.structure.kind": "independent",
        "system.found_failures": "leave",
        "system.types.a.deterioration.initial": [0.4, 0.6, 0],
        "system.types.b.deterioration.initial": [0.4, 0.6, 0],
        "system.types.a.inspections.look.table": [[0.95, 0.05], [0.1, 0.9], [0, 1]],
    }
    return riskplan.load_case(SAMPLES / "pair-v1.yaml", fixed | changes)


SHORT = {"horizon": 2, "costs.failure": [60, 50], "costs.campaign": 0}
LONE = {"system.components": [{"name": "a", "type": "a"}], "system.types.a.repairs.renew.success": 1}


@pytest.mark.parametrize("timing", ["staged", "single-step", "act-then-grow"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"system.failures": "renew", "redundancy": 0.3},
        {
            "costs.downtime": 7,
            "system.types.a.state_costs": [1, 2, 4],
            "system.types.a.final_value": [9, 3, 1],
        },
    ],
)
def test_where_nothing_ties_the_parts_together_the_floor_is_the_optimum(timing, changes):
    case = pair(timing, **changes | (LONE if timing == "staged" else SHORT))
    assert 0.999 < floor_of(case, effort=2) / Enumeration(case).cost() <= 1


@pytest.mark.parametrize("changes", [{"costs.campaign": 4}, {"limits.repairs": 1}, {"limits.spending": 5}])
def test_prices_recover_much_of_what_ties_cost(changes):
    free = Enumeration(pair("single-step", **SHORT)).cost()
    case = pair("single-step", **SHORT | changes)
    optimum = Enumeration(case).cost()
    assert free + 0.4 * (optimum - free) < floor_of(case, effort=2) <= optimum + 1e-9


@given(seed=st.integers(0, 10_000))
def test_the_pooled_bound_is_below_the_chance_of_failure_and_touches_it(seed):
    rng = np.random.default_rng(seed)
    parts = int(rng.integers(1, 8))
    fatal = int(rng.integers(1, parts + 1))
    severity = rng.choice([1, 0.6])
    cap = 10 ** rng.uniform(-2, 0, 1)
    slope, constant = Pool(np.ones(1), np.ones(parts, bool), fatal, severity).line(
        cap, rng.uniform(0, parts, 1)
    )
    failed = np.vstack([cap * np.tri(parts + 1, parts, -1), rng.random((50, parts)) ** 4])
    exact = Diagram.from_counts(np.arange(parts + 1) >= fatal).probability(severity * failed)
    margins = exact - (slope * np.minimum(failed, cap).sum(axis=1) + constant)
    assert margins.min() == pytest.approx(0, abs=1e-12)


def test_shares_go_to_the_part_that_needs_the_campaign():
    """Part b never fails, so equal shares would lose half of the campaign's price."""
    never = {"system.types.b.deterioration.transitions": np.eye(3).tolist(), "costs.campaign": 4}
    case = pair("single-step", **SHORT | never)
    assert floor_of(case, effort=2) == pytest.approx(Enumeration(case).cost(), rel=0.005)


@pytest.mark.parametrize(
    ("case", "at_least"),
    [
        (twins(kind="independent", failure=60, campaign=0), 0.999),
        (twins("act-then-grow", "independent", failure=100, campaign=0), 0.999),
        (twins(kind="independent", failure=100), 0.99),
        (twins(kind="independent", failure=100, repairs=1, campaign=0), 0.99),
        (twins(kind="series", failure=100), 0.65),
        (twins(), 0.43),
    ],
    ids=["chains", "vectors", "campaign", "limit", "series", "parallel"],
)
def test_over_a_longer_life_the_relaxation_is_within_its_distance_of_the_optimum(case, at_least):
    assert at_least < floor_of(case, effort=2) / twins_optimum(case) <= 1


def test_a_redundant_system_gets_a_good_part_of_its_optimum():
    case = pair("single-step", **SHORT | {"system.structure.kind": "parallel"})
    assert 0.3 < floor_of(case, effort=2) / Enumeration(case).cost() <= 1


def test_a_series_of_one_part_that_matters_is_bounded_by_its_first_failure():
    changes = {"system.components": [{"name": "a", "type": "a"}], "costs.failure": [20, 20, 20]}
    case = pair("single-step", **changes, **{"system.structure.kind": "series"})
    assert 0.93 < floor_of(case, effort=2) / Enumeration(case).cost() <= 1


@pytest.mark.parametrize("prices", [[50, 50, 50], [10, 100, 100]])
@pytest.mark.parametrize("kind", ["series", "independent"])
def test_a_loss_that_two_parts_share_is_counted_once(kind, prices):
    """Part a surely fails in the first period and b in the second. Their member is lost only once."""
    changes = {
        "discount_rate": 0,
        "redundancy": 0,
        "costs.failure": prices,
        "system.structure.kind": kind,
        "system.components": [{"name": name, "type": name, "member": "both"} for name in "ab"],
        "system.types.a.deterioration.initial": [0, 1, 0],
        "system.types.b.deterioration.initial": [1, 0, 0],
    }
    for name in "ab":
        changes[f"system.types.{name}.deterioration.transitions"] = [[0, 1, 0], [0, 0, 1], [0, 0, 1]]
        changes[f"system.types.{name}.repairs"] = {"renew": {"cost": 1000}}
    assert 0.99 < floor_of(pair("single-step", **changes), effort=2) / prices[0] <= 1


def test_under_a_load_the_floor_is_the_risk_of_the_safest_state():
    case = random_system(0, "annual", rich=False, horizon=2, discount_rate=0)
    changes = {}
    for name, own in case.system.types.items():
        place = f"system.types.{name}.deterioration"
        states = len(own.deterioration.initial)
        changes |= {
            f"{place}.transitions": np.eye(states).tolist(),
            f"{place}.initial": np.eye(states)[0].tolist(),
        }
    case = riskplan.load_case(case, changes | {"costs.failure": [50, 40]})
    assert floor_of(case) == pytest.approx(Enumeration(case).cost(), rel=1e-6)


def test_common_factors_that_act_on_the_start_are_revealed():
    changes = {
        "system.accounting": "standard",
        "horizon": 8,
        "costs.failure": 1e6,
        "system.factors.states": 8,
    }
    case = riskplan.load_case(
        "k-out-of-n-3-correlated", changes | {"system.structure": {"kind": "independent"}}
    )
    idle = riskplan.load_case(case, {"costs.repair": 1e9})
    cost = riskplan.compare(idle, ["do-nothing"], episodes=2, floor=False).rows[0]["cost"]
    # With repairs priced out, doing nothing is best, and the floor must come to its cost.
    assert floor_of(idle, effort=0.3) == pytest.approx(cost, rel=1e-4)


def test_out_of_time_a_floor_is_still_true():
    problem = build(pair("staged", **{"costs.final_value": [9, 3, 1]}))
    floor = relaxed_floor(problem, Context(budget=0.0))
    assert floor == pytest.approx(-18 / 1.1**3)


def test_no_floor_is_claimed_where_none_is_proven():
    assert riskplan.compare("k-out-of-n-3", ["do-nothing"], episodes=2)["results"][0]["floor"] is None
