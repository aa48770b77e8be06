import dataclasses

import numpy as np
import pytest

import riskplan
from riskplan import parallel
from riskplan.evaluation.planning import Context
from riskplan.model.problems.build import build
from riskplan.planners.index_rule import starting_rule
from riskplan.planners.trials import sampled
from tests.support import small_system

QUICK = "policy-search:generations=3,episodes=60"


@pytest.mark.parametrize("case", [small_system({"kind": "series"}), "imprl-2-of-4"], ids=["cracks", "rich"])
def test_rules_in_one_batch_act_as_they_do_alone(case):
    problem = build(riskplan.load_case(case))
    first = starting_rule(problem)
    rules = [first, dataclasses.replace(first, look_ahead=1, inspect_ratio=0.1, repair_ratio=2)]
    together = sampled(problem, rules, 50, 0, Context())
    assert together[0].costs.mean() != together[1].costs.mean()
    for rule, sample in zip(rules, together, strict=True):
        assert sampled(problem, [rule], 50, 0, Context())[0].costs == pytest.approx(sample.costs)


def test_the_parameters_shown_give_the_same_rule():
    case = small_system({"kind": "series"})
    plan = riskplan.plan(case, QUICK)
    shown = {name: value for name, value in plan.parameters.items() if name in vars(plan.policy)}
    assert riskplan.plan(case, "policy-search", **shown).policy == plan.policy


@pytest.mark.parametrize("planner", [QUICK, "decomposition:generations=2,steps=0"])
def test_a_limit_on_each_part_is_respected(planner):
    def scored(plan):
        return riskplan.evaluate(limited, plan, episodes=600)["results"][0]

    cheap = {"costs.failure": 3, "costs.inspection": 0.1, "costs.repair": 1, "repair_when": "any-time"}
    cheap |= {"inspections.ndt.sizing": None, "system.count": 2}  # Few records keep it quick.
    free = small_system({"kind": "series"}, **cheap)
    limited = small_system({"kind": "series"}, **cheap, **{"acceptance.part_failure_rate": 0.02})
    assert scored(riskplan.plan(free, planner))["acceptable"] is False
    assert scored(riskplan.plan(limited, planner))["acceptable"] is not False


@pytest.mark.parametrize("planner", [QUICK, "decomposition:generations=1,steps=3,episodes=40"])
def test_results_do_not_depend_on_the_workers(planner, monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_FORKING", 0)
    case = small_system({"kind": "series"})
    plans = [riskplan.plan(case, planner, seed=np.int64(3), workers=workers) for workers in (1, 3)]
    alone, shared = (riskplan.evaluate(case, plan, episodes=np.int32(100)).cost for plan in plans)
    assert plans[0].parameters == plans[1].parameters
    assert alone == pytest.approx(shared, rel=1e-9)
