"""No cost and no bound depends on the unit of money, or on how rare failures are at the same risk."""

from functools import partial

import numpy as np
import pytest

import riskplan
from riskplan.evaluation.montecarlo import evaluate_policy
from riskplan.evaluation.planning import PLANNERS, Context, find_planner
from riskplan.model.case.schema import Case
from riskplan.model.problems.build import build
from riskplan.planners.bounds.floors import proven_floor
from riskplan.planners.joint.tables import fits_joint
from riskplan.planners.system_bounds.floor import relaxed_floor
from tests.enumeration import Enumeration, random_system
from tests.planners.point_based.tiny import METHODS, ceiling_of, rising_floors, solved_without_the_tree
from tests.support import Plain, random_component, small_system

SOLVERS = ("pbvi", "perseus", "hsvi")
SHORT = {
    "pbvi": {"rounds": 3},
    "hsvi": {"rounds": 3},
    "decomposition": {"steps": 2},
    "policy-search": {"generations": 2, "episodes": 50},
}
MONEY = {"costs", "cost", "spending", "state_costs", "final_value"}


def priced(case, factor):
    def scaled(value, is_money):
        if isinstance(value, dict):
            return {key: scaled(each, is_money or key in MONEY) for key, each in value.items()}
        if isinstance(value, list):
            return [scaled(each, is_money) for each in value]
        return value * factor if is_money and isinstance(value, float) else value

    return Case.model_validate(scaled(case.model_dump(mode="json"), False))


def rare(case, chance, step):
    """The step into failure (-1), or out of the new state (0), gets rarer, and failure as much dearer."""
    data = case.model_dump(mode="json")
    parts = data["system"]["types"].values() if data["system"] else [data]
    for law in (part["deterioration"] for part in parts):
        matrices = np.array(law["transitions"])
        states = np.arange(matrices.shape[1])
        matrices[:, :, -1] *= chance if step else 1
        matrices[:, 0] *= 1 if step else chance
        matrices[:, states, states] += 1 - matrices.sum(axis=2)
        law |= {"transitions": matrices.clip(0, 1).tolist(), "initial": (states == 0).astype(float).tolist()}
    data["costs"]["failure"] = (np.array(data["costs"]["failure"]) / chance).tolist()
    return Case.model_validate(data)


def part(chance, seen):
    """A rare defect soon leads to failure. Inspections raise no false alarm, so they pay all the same."""
    return {
        "deterioration": {
            "law": "matrices",
            "initial": [1, 0, 0],
            "transitions": [[1 - chance, chance, 0], [0, 0.6, 0.4], [0, 0, 1]],
        },
        "inspections": {
            "look": {"table": [[1, 0], [0.5, 0.5], [0, 1]], "cost": 0.7},
        },
        "repairs": {"renew": {"cost": 4}},
        "failure_seen": seen,
    }


def defects(chance, parts=0, horizon=5):
    data = {
        "name": "defects",
        "horizon": horizon,
        "costs": {"campaign": 0.2, "failure": [5 / chance] * horizon},
    }
    if not parts:
        return Case.model_validate(data | part(chance, seen=False))
    system = {
        "types": {f"t{i}": part(chance * (1 + i), seen=True) for i in range(parts)},
        "components": [{"name": f"c{i}", "type": f"t{i}"} for i in range(parts)],
        "structure": {"kind": "series"},
        "timing": "act-then-grow",
    }
    return Case.model_validate(data | {"system": system})


def sudden(chance, parts):
    """A part fails without warning, and that is seen. Only a prompt repair avoids the cost of its state."""
    own = {
        "deterioration": {
            "law": "matrices",
            "initial": [1, 0],
            "transitions": [[1 - chance, chance], [0, 1]],
        },
        "inspections": {"look": {"table": [[1, 0], [1, 0]], "cost": 1}},
        "repairs": {"renew": {"cost": 4}},
    }
    states = [0, 2 / chance]
    data = {"name": "sudden", "horizon": 5, "costs": {"failure": [0] * 5}}
    system = {
        "types": {"t": own | {"state_costs": states, "failure_seen": True}},
        "components": [{"name": f"c{i}", "type": "t"} for i in range(parts)],
        "structure": {"kind": "independent"},
        "timing": "act-then-grow",
        "found_failures": "leave",
    }
    return Case.model_validate(data | {"system": system})


def figures(case, name):
    """The cost of a planner's policy and its lower bound, or the lower bounds of one method."""
    problem = build(case)
    context = Context(effort=0.05)
    if name == "bounds":
        if case.system:
            return [proven_floor(problem, context) or 0, relaxed_floor(problem, context) or 0]
        return [rising_floors(method, problem, rounds)[-1] for method, rounds in METHODS.items()]
    if name in SOLVERS and not case.system:
        plan = solved_without_the_tree(name, problem, rounds=3)
    else:
        plan = find_planner(name).function(problem, context, **SHORT.get(name, {}))
    return [evaluate_policy(problem, plan.policy, 200).cost, plan.floor or 0]


def assert_scales(case, name):
    # Powers of two, near 1e-9 and 1e9, leave the rounding as it is, and so break no tie another way.
    usual = figures(case, name)
    for factor in (2.0**-30, 2.0**30):
        assert np.divide(figures(priced(case, factor), name), factor) == pytest.approx(usual, rel=1e-9), name


@pytest.mark.parametrize("name", [*SOLVERS, "qmdp", "spu", "rule-8", "bounds"])
def test_a_component_s_figures_scale_with_the_prices(name):
    assert_scales(random_component(1, horizon=5), name)


@pytest.mark.parametrize("name", ["hsvi", "bounds"])
def test_a_system_s_figures_scale_with_the_prices(name):
    assert_scales(defects(0.05, parts=2, horizon=4), name)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::riskplan.errors.InputWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: random_component(1, horizon=6),
        lambda: random_system(1, "independent", limits={"spending": 6.0}, horizon=4),
        lambda: small_system({"kind": "independent"}, count=2),
        lambda: riskplan.load_case("k-out-of-n-3-campaign", {"horizon": 12}),
    ],
)
def test_those_of_every_planner_do(make):
    case = make()
    left_out = (*PLANNERS.registered(), "schedule", "ppo", "dqn", "auto")
    names = [name for name in PLANNERS if name not in left_out and not find_planner(name).fits(build(case))]
    for name in (*names, "bounds"):
        assert_scales(case, name)


@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_seasonal_prices_are_noticed_in_any_unit(factor):
    changes = {"horizon": "infinite", "discount_rate": 0.5, "period": "month"}
    data = defects(0.05, parts=1).model_dump(mode="json") | changes
    data["costs"] |= {"failure": 100.0, "campaign": [1.0] * 6 + [3.0] * 6}
    assert "season" in fits_joint(build(priced(Case.model_validate(data), factor)))


@pytest.mark.parametrize("chance", [1e-9, 1e-12])
@pytest.mark.parametrize(
    "make",
    [
        lambda chance: defects(chance, horizon=5),
        lambda chance: rare(random_component(1, horizon=4), chance, 0),
    ],
)
def test_a_component_with_rare_failures_is_solved_and_bounded(make, chance):
    case = make(chance)
    optimum = Plain(case).optimum()
    for name in SOLVERS:
        cost, floor = figures(case, name)
        assert floor <= optimum
        assert cost == pytest.approx(optimum, rel=1e-3), name
    for floor in figures(case, "bounds"):
        assert 0.99 * optimum < floor <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("make", [partial(defects, horizon=4), sudden])
def test_so_is_a_system(make):
    # Enumeration drops rarer branches. The optimum moves by about the probability, so it hardly differs.
    optimum = Enumeration(make(1e-6, 2)).cost()
    for chance in (1e-9, 1e-12):
        problem = build(make(chance, 2))
        plan = find_planner("hsvi").function(problem, Context(effort=0.2), rounds=4)
        assert plan.floor <= ceiling_of(plan)
        assert [plan.floor, ceiling_of(plan)] == pytest.approx([optimum, optimum], rel=1e-4)
        assert 0.6 * optimum < relaxed_floor(problem, Context(effort=0.05)) <= ceiling_of(plan)


def test_a_rule_s_thresholds_are_sought_as_low_as_the_failures_are_rare():
    usual, tiny = (figures(defects(chance, horizon=6), "rule-8")[0] for chance in (1e-4, 1e-12))
    assert tiny == pytest.approx(usual, rel=0.01)
