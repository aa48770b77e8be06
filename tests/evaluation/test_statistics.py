"""Every interval that is printed covers the truth as often as it should."""

import numpy as np
import pytest

import riskplan
from riskplan.baselines.campaign import CampaignRule
from riskplan.envs.simulator import Lives, World
from riskplan.evaluation import montecarlo
from riskplan.evaluation.montecarlo import evaluate_policy, exact_if_possible
from riskplan.evaluation.policy import as_policy
from riskplan.evaluation.statistics import Z_95, paired_stderr, saving
from riskplan.evaluation.tally import Tally
from riskplan.model.case.schema import Case
from riskplan.model.problems.build import build
from tests.enumeration import Enumeration, random_system
from tests.support import built_in, model_of, random_component, small_system

SEEDS = range(120)


def assert_calibrated(estimates, stderrs, truth):
    errors = (np.array(estimates) - truth) / np.array(stderrs)
    assert np.mean(np.abs(errors) < Z_95) > 0.89
    assert 0.8 < np.sqrt(np.mean(errors**2)) < 1.25


@pytest.fixture(scope="module")
def pair():
    """Two policies that differ much in cost and in noise, their exact costs, and runs on common seeds."""
    case = random_component(0, horizon=3)
    problem = build(case)
    policies = [riskplan.plan(case, spec).policy for spec in ("periodic:count=2,outcome=1", "do-nothing")]
    exact = [exact_if_possible(problem, policy).cost for policy in policies]
    world = World("sampled")
    runs = [
        [
            evaluate_policy(problem, each, n, seed, world=world)
            for each, n in zip(policies, (1500, 3700), strict=True)
        ]
        for seed in SEEDS
    ]
    return exact, runs


def test_costs_differences_and_savings_of_paired_runs_of_unequal_length(pair):
    (first, second), runs = pair
    assert_calibrated([a.cost for a, _ in runs], [a.stderr for a, _ in runs], first)
    assert_calibrated(
        [a.cost - b.cost for a, b in runs], [paired_stderr(*run) for run in runs], first - second
    )
    assert_calibrated(*zip(*(saving(a, b) for a, b in runs), strict=True), 1 - first / second)
    assert_calibrated(*zip(*(saving(b, a) for a, b in runs), strict=True), 1 - second / first)


def test_a_large_negative_saving_owes_its_error_to_the_base():
    case = small_system({"kind": "series"})
    result = riskplan.compare(case, ["do-nothing", "campaign:interval=1,count=3"], episodes=300, floor=False)
    idle, base = result["results"]
    assert idle["stderr"] < 1e-9 and idle["saving"] < -0.5
    assert idle["saving_stderr"] == pytest.approx(idle["cost"] * base["stderr"] / base["cost"] ** 2, rel=0.02)


def test_costs_with_control_variates_against_enumeration():
    case = random_system(0, "cumulative", rich=False, repair_when="any-time")
    truth = Enumeration(case, lambda node: ["renew" if n.outcome > 0 else "look" for n in node.notes]).cost()
    problem = build(case)
    policy = as_policy(lambda situation: np.where(situation.last_outcome > 0, 2, 1))
    runs = [evaluate_policy(problem, policy, 500, seed) for seed in SEEDS]
    assert_calibrated([run.cost for run in runs], [run.stderr for run in runs], truth)


def one_part_with_few_histories(seed):
    """Its tables are lopsided, so that some histories are too rare to be drawn."""
    rng = np.random.default_rng(seed)
    states, outcomes = rng.integers(2, 4, 2)

    def row(width):
        weights = rng.dirichlet(np.full(width, [0.15, 0.4, 1][seed % 3])) + 1e-12
        return (weights / weights.sum()).tolist()

    transitions = [[0] * state + row(states - state) for state in range(states)]
    part = {
        "deterioration": {"law": "matrices", "initial": [*row(states - 1), 0], "transitions": transitions},
        "inspections": {"look": {"table": [row(outcomes) for _ in range(states)]}},
        "repairs": {"renew": {"cost": 4}},
    }
    system = {
        "types": {"a": part},
        "components": [{"name": "a", "type": "a"}],
        "structure": {"kind": "series"},
        "timing": ["staged", "single-step"][seed % 2],
    }
    costs = {"failure": [40] * 3, "inspection": 0.3}
    return Case.model_validate({"name": "one", "horizon": 3, "costs": costs, "system": system})


def test_intervals_cover_where_there_are_few_distinct_histories():
    errors = []
    for seed in range(150):
        case = one_part_with_few_histories(seed)
        truth = Enumeration(case, lambda node: ["renew" if node.notes[0].outcome == 1 else "look"]).cost()
        policy = as_policy(lambda situation: np.where(situation.last_outcome == 1, 2, 1))
        run = evaluate_policy(build(case), policy, 1000, seed)
        errors.append(abs(run.cost - truth) / run.stderr)
    assert max(errors) < 4 and np.mean(np.array(errors) < Z_95) > 0.93


def test_control_variates_that_explain_nothing_cannot_lower_the_error():
    rng = np.random.default_rng(0)
    problem = build(random_component(0))
    spent = rng.normal(10, 1, (200, len(problem.ledger.names)))
    lives = Lives(spent, rng.normal(size=(200, 80)), np.ones(200), 0, 0, np.zeros((200, 0, 0)), True)
    tally = Tally(problem)
    tally.add(lives)
    assert tally.estimate().stderr > 1.2 * spent.sum(axis=1).std() / np.sqrt(200)


def test_what_is_the_same_in_every_life_has_no_noise():
    for name in ("k-out-of-n-5", "k-out-of-n-5-correlated"):
        result = evaluate_policy(built_in(name), CampaignRule(10, 5), 300, seed=1)
        assert result.breakdown["inspection"] == pytest.approx(5 * (0.95**10 + 0.95**20), abs=1e-9)
        assert sum(result.breakdown.values()) == result.cost and result.stderr > 0


@pytest.mark.parametrize("estimator", ["expected", "sampled"])
def test_a_verdict_on_the_limit_is_never_wrong(estimator):
    policy = CampaignRule(2, 2)
    world = World(estimator)
    case = small_system({"kind": "series"})
    rate = evaluate_policy(build(case), policy, 40_000).annual_failure_rate

    def verdicts(factor, episodes):
        problem = model_of(case, {"acceptance.annual_failure_rate": factor * rate})
        runs = (evaluate_policy(problem, policy, episodes, seed, world=world) for seed in range(1, 13))
        return {run.acceptance.verdict for run in runs}

    assert verdicts(1.02, 100) <= {"too close to tell", "met"}
    assert verdicts(0.98, 100) == {"too close to tell"}
    assert (verdicts(3, 400), verdicts(0.2, 400)) == ({"met"}, {"broken"})


def test_a_default_evaluation_sizes_itself_and_says_if_it_stops_short(monkeypatch):
    monkeypatch.setattr(montecarlo, "_FIRST_EPISODES", (100, 100))
    policy = CampaignRule(1, 2, outcome=2)
    case = riskplan.load_case("imprl-2-of-4", {"horizon": 8})
    row = riskplan.evaluate(case, policy)["results"][0]
    assert 0.003 < row["stderr"] / row["cost"] <= 0.005 and not row["warnings"]
    monkeypatch.setattr(montecarlo, "_MOST_EPISODES", 300)
    assert "stopped at 300 episodes" in riskplan.evaluate(case, policy)["results"][0]["warnings"][0]
