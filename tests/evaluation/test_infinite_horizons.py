"""An infinite horizon is followed for as long as anything that comes later can matter."""

import numpy as np
import pytest

import riskplan
from riskplan.model.case.schema import Case

DELAY = 40  # Periods. At a discount of a half, the weight has fallen to 1e-7 after 24.
COUNTDOWN = np.eye(DELAY + 1, k=1) + np.diag([0] * DELAY + [1])
LATE_COSTS = [1] * DELAY + [1 + 2.0**DELAY]
TOTAL = 2 + 2  # One in every period, and as much again from the late state.


def countdown_case(**changes):
    law = {"law": "matrices", "initial": np.eye(DELAY + 1)[0].tolist(), "transitions": COUNTDOWN.tolist()}
    costs = {"repair": 1, "failure": 0, "states": LATE_COSTS}
    data = {"name": "late", "horizon": "infinite", "discount_rate": 1, "deterioration": law, "costs": costs}
    return Case.model_validate(data | changes)


@pytest.mark.parametrize("exact", [True, False])
def test_arrays_whose_cost_comes_late(exact):
    problem = riskplan.ArrayProblem(
        [COUNTDOWN],
        [np.ones((DELAY + 1, 1))],
        [LATE_COSTS],
        initial=np.eye(DELAY + 1)[0],
        horizon="infinite",
        discount=0.5,
    )
    score = riskplan.evaluate(problem, riskplan.plan(problem, "do-nothing"), exact=exact, episodes=2)
    assert (score.cost, score.exact) == (pytest.approx(TOTAL, rel=1e-6), exact)


def test_a_system_whose_cost_comes_late():
    system = {"count": 1, "structure": {"kind": "series"}, "timing": "single-step"}
    case = countdown_case(system=system, inspections={"look": {"cost": 1, "table": [[1, 0]] * (DELAY + 1)}})
    score = riskplan.evaluate(case, riskplan.plan(case, "do-nothing"), episodes=2)
    assert score.cost == pytest.approx(TOTAL, rel=1e-6)


def test_a_component_whose_cost_comes_late():
    case = countdown_case(redundancy=1)
    score = riskplan.evaluate(case, riskplan.plan(case, "do-nothing"))
    assert score.cost == pytest.approx(TOTAL / 2, rel=1e-6)  # Its costs fall at the end of a period.
