"""Every planner, on cases at the edges of what the format allows."""

import numpy as np
import pytest

import riskplan
from tests.planners.known import FEW_RULES, fitting, lower_bound, planned
from tests.support import SAMPLES

FREE = {"costs": {"campaign": 0, "inspection": 0, "repair": 0, "failure": 0}}
STANDARD = {"system.accounting": "standard"}
COMPONENT, SYSTEM, K_OUT_OF_N = (
    SAMPLES / f"{name}-v1.yaml" for name in ("component", "system", "k-out-of-n")
)
EDGES = {
    "one period": (COMPONENT, {"horizon": 1, "decide_in_last_period": False}),
    "all free": (COMPONENT, FREE | {"horizon": 3}),
    "no inspections": (COMPONENT, {"inspections": None, "horizon": 3, "repair_when": "any-time"}),
    "system of one period": (SYSTEM, {"horizon": 1}),
    "free system": (K_OUT_OF_N, FREE | STANDARD),
    "free inspections": (
        K_OUT_OF_N,
        {"costs.inspection": 0, "costs.campaign": 0, "repair_when": "after-inspection"} | STANDARD,
    ),
    "system of one": (
        K_OUT_OF_N,
        {"system.count": 1, "system.structure.k": 1, "decide_in_last_period": False} | STANDARD,
    ),
}
# Where work can pay: the most that a planner may cost, as a share of doing nothing.
WORTH_PLANNING = {"no inspections": 0.9, "free inspections": 0.5, "system of one": 0.5}
# These have nothing to tune there, or too few steps to learn from. They may not do harm.
EXCUSED = ("do-nothing", "corrective", "rule-0", "rule-1", "ppo", "dqn")
# The least share of the best plan's cost that the lower bound must reach. Redundancy loosens it.
LEAST_BOUND = {"free inspections": 0.05}
CLOSE = 0.98
SHORT = {
    "decomposition": ":steps=3",
    "policy-search": ":generations=3,episodes=20",
    "ppo": ":steps=600,envs=8",
    "dqn": ":steps=300,envs=8",
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", EDGES)
def test_every_planner_that_fits_gives_a_sound_and_useful_result(name, tmp_path):
    source, overrides = EDGES[name]
    case = riskplan.load_case(source, overrides | {"evaluation.episodes": 40})
    if case.system:
        case = riskplan.load_case(case, FEW_RULES)
    plans = [planned(case, each + SHORT.get(each, ""), effort=0.1) for each in fitting(case)]
    result = riskplan.compare(case, plans, episodes=400, floor=False)
    rows = {plan.planner: row for plan, row in zip(plans, result["results"], strict=True)}
    idle = rows["do-nothing"]["cost"]
    for planner, row in rows.items():
        assert np.isfinite(row["cost"]) and sum(row["breakdown"].values()) == pytest.approx(row["cost"])
        share = 1 if planner in EXCUSED else WORTH_PLANNING.get(name, 1)
        assert row["cost"] <= share * idle + 4 * row["stderr"] + 1e-9, planner
    bound = lower_bound(case)
    best = min(rows.values(), key=lambda row: row["cost"])
    assert LEAST_BOUND.get(name, CLOSE) * best["cost"] <= bound <= best["cost"] + 5 * best["stderr"] + 1e-9
    assert "one period" not in name or result.save(tmp_path).exists()
