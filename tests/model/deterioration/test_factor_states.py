"""Correlation changes what parts have in common, and not a part's own risk."""

import json

import numpy as np
import pytest

import riskplan
from riskplan.api.cases import problem_of
from riskplan.errors import InputWarning
from riskplan.model.case.schema import Case
from riskplan.model.problems.build import build

pytestmark = pytest.mark.filterwarnings("error::riskplan.errors.InputWarning")

COATING = {"distribution": "lognormal", "mean": 5, "cov": 0.4}
CORRELATIONS = [
    {"rate": 0.5},
    {"rate": 0.9},
    {"rate": 1},
    {"coating_life": 1},
    {"coating_life": 0.9, "rate": 1},
]


def walls(correlation, rate=0.12, coating=COATING, thicknesses=(12, 12), **factors):
    return Case.model_validate(
        {
            "name": "walls",
            "horizon": 30,
            "discount_rate": 0.03,
            "costs": {"inspection": 1, "repair": 60, "failure": 5000},
            "deterioration": {
                "law": "corrosion",
                "thickness": 12,
                "minimum_thickness": 6,
                "rate": {"distribution": "weibull", "mean": rate, "cov": 0.5},
                "coating_life": coating,
            },
            "inspections": {"gauge": {"sizing": {"sd": 0.3, "bins": 4, "first_edge": 1, "last_edge": 8}}},
            "system": {
                "components": [{"name": f"w{i}", "thickness": each} for i, each in enumerate(thicknesses)],
                "structure": {"kind": "independent"},
                "factors": {"correlation": correlation, **factors},
            },
        }
    )


def own_curves(case):
    problem = problem_of(case)
    return np.array([problem.factor_prior @ kind.hot_spot.failure_curves() for kind in problem.kinds])


@pytest.mark.parametrize("correlation", [{}, {"rate": 0.9}, {"rate": 1}])
def test_doing_nothing_on_independent_losses_costs_the_same_at_any_correlation(correlation):
    result = riskplan.evaluate(walls(correlation), "do-nothing", episodes=100)
    assert result.cost == pytest.approx(173, rel=0.03)


@pytest.mark.parametrize("rate", [0.12, 0.07, 0.05])
@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_each_kind_keeps_its_own_risk_however_rare(correlation, rate):
    alone, tied = (own_curves(walls(each, rate, thicknesses=(11, 12.5))) for each in ({}, correlation))
    assert tied[:, -1] == pytest.approx(alone[:, -1], rel=0.03, abs=0)
    discounts = 1.03 ** -np.arange(1, 31)
    assert np.diff(tied) @ discounts == pytest.approx(np.diff(alone) @ discounts, rel=0.03, abs=0)


@pytest.mark.parametrize("rate", [0.12, 0.055, 0.035])
def test_so_does_a_law_whose_only_variable_is_shared(rate):
    alone, tied = (own_curves(walls(each, rate, coating=0)) for each in ({}, {"rate": 1}))
    assert tied[:, -1] == pytest.approx(alone[:, -1], rel=0.03, abs=0)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_two_parts_fail_together_as_often_as_in_the_physics(correlation):
    problem = problem_of(walls(correlation))
    part = problem.kinds[0]
    shares = np.array([correlation.get(name, 0) for name in part.law.variables])
    common, *own = np.random.default_rng(0).normal(size=(3, 100_000, 2))
    depths = [
        part.law.depth(part.law.values(shares**0.5 * common + (1 - shares) ** 0.5 * z), 30) for z in own
    ]
    both = problem.factor_prior @ part.hot_spot.failure_curves()[:, -1] ** 2
    assert both == pytest.approx(np.mean(np.minimum(*depths) >= 6), rel=0.12)


def test_few_states_are_chosen_where_they_will_do():
    assert build(walls({"rate": 0.5})).kinds[0].factors.states == 5
    assert len(build(walls({"rate": 1})).factor_prior) <= 12


def test_too_few_states_are_kept_with_a_warning():
    with pytest.warns(InputWarning, match=r"own risk [\d.]+% lower .* remove states"):
        problem = problem_of(walls({"rate": 1}, states=5))
    assert len(problem.factor_prior) == 5
    assert "remove states" in problem.notes[-1]


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_the_chosen_states_can_be_stored_and_given_again(correlation):
    chosen = build(walls(correlation, after_repair="cut"))
    again = build(walls(**json.loads(chosen.kinds[0].factors.model_dump_json())))
    assert np.array_equal(again.factor_prior, chosen.factor_prior)
    assert all(map(np.array_equal, again.kinds[0].hot_spot.weights, chosen.kinds[0].hot_spot.weights))


def test_a_repair_that_cuts_the_tie_draws_from_the_prior():
    problem = build(walls({"coating_life": 0.9, "rate": 1}, after_repair="cut"))
    spot = problem.kinds[0].hot_spot
    assert np.allclose(spot.prior(True), problem.factor_prior @ spot.prior(False), rtol=1e-9, atol=1e-18)


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"edges": {"rate": [0]}, "states": 5}, "not both"),
        ({"edges": {"coating_life": [0]}}, "needs a list for 'rate'"),
        ({"edges": {"rate": [1, 0]}}, "above the one before"),
    ],
)
def test_faulty_edges_are_refused(factors, message):
    with pytest.raises(ValueError, match=message):
        walls({"rate": 1}, **factors)
