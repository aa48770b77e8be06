from dataclasses import dataclass

import numpy as np
import pytest

import riskplan
from riskplan import parallel
from riskplan.evaluation.planning import PLANNERS, Context, Plan, Planner, find_planner
from riskplan.evaluation.policy import FunctionPolicy
from riskplan.model.problems.build import build
from riskplan.planners import auto
from riskplan.planners.index_rule import starting_rule
from riskplan.planners.trials import Validation, validated
from tests.enumeration import Enumeration, random_system
from tests.support import small_system

WASTEFUL = FunctionPolicy(lambda situation: np.full(situation.last_outcome.shape, 2))
IDLE = FunctionPolicy(lambda situation: np.zeros(situation.last_outcome.shape, int))


def series_system(**changes):
    return small_system({"kind": "series"}, repair_when="any-time", **changes)


@pytest.mark.parametrize(
    ("case", "planners"),
    [
        ("fatigue-element", ["pbvi"]),
        ("k-out-of-n-3", ["decomposition", "policy-search"]),
        ("imprl-2-of-4", ["pbvi", "decomposition", "policy-search"]),
        (small_system(), ["policy-search", "decomposition"]),
    ],
)
def test_the_lineup_is_what_fits(case, planners):
    assert auto.lineup(build(riskplan.load_case(case))).planners == planners


@pytest.mark.parametrize("good", ["campaign", "policy-search", "decomposition"])
def test_whoever_is_best_is_chosen_and_gets_a_full_run(good, monkeypatch):
    problem = build(series_system())
    runs = []

    def stand_in(name):
        def plan(problem, context):
            runs.append((name, context.effort))
            return Plan(starting_rule(problem) if name == good else WASTEFUL)

        return Planner(plan, find_planner(name).fits)

    monkeypatch.setattr(auto, "find_planner", stand_in)
    with parallel.using(1):  # A worker's entries in `runs` would be lost.
        assert auto.auto.function(problem, Context()).parameters["chose"] == good
    assert (good, 1.0) in runs


def test_validation_puts_the_limit_before_the_cost():
    changes = {"costs.failure": 1e-3}
    free = build(series_system(**changes))
    rate = riskplan.evaluate(free.case, IDLE, episodes=10)["results"][0]["annual_failure_rate"]
    limited = build(series_system(**changes, **{"acceptance.annual_failure_rate": rate / 2}))
    assert validated(free, [WASTEFUL, IDLE], Context()).best == 1
    assert validated(limited, [IDLE, WASTEFUL], Context()).best == 1


@pytest.mark.parametrize("planner", ["auto", "decomposition", "policy-search"])
def test_a_plan_is_usable_with_no_time_at_all(planner):
    case = series_system()
    plan = riskplan.plan(case, planner, budget=1e-6)
    idle = riskplan.evaluate(case, IDLE, episodes=20)
    assert riskplan.evaluate(case, plan, episodes=200).cost < idle.cost


def test_a_solved_component_needs_no_second_round():
    plan = riskplan.plan(riskplan.load_case("fatigue-element", {"horizon": 5}))
    assert (plan.parameters["chose"], plan.stopped) == ("pbvi", "the bounds met")
    assert riskplan.evaluate(plan.case, plan).cost == pytest.approx(plan.floor, rel=1e-3)


def test_the_whole_portfolio_does_not_depend_on_the_workers():
    problem = build(series_system(**{"evaluation.episodes": 100}))
    plans = []
    for workers in (1, 2):
        with parallel.using(workers):
            plans.append(auto.auto.function(problem, Context(effort=0.04)))
    alone, shared = (riskplan.evaluate(problem.case, plan.policy).cost for plan in plans)
    assert plans[0].parameters == plans[1].parameters
    assert alone == pytest.approx(shared, rel=1e-9)


@pytest.fixture
def own_planners(monkeypatch):
    monkeypatch.setattr(PLANNERS, "_entries", dict(PLANNERS._entries))


@dataclass
class Door(riskplan.SimulatedProblem):
    """Only the seventh key opens it, which a short training does not learn."""

    horizon = 3
    actions = tuple("abcdefgh")

    def start(self, chance):
        return chance.uniform("mood")

    def step(self, state, actions, period, chance):
        return state, state + (actions != 6)

    def observe(self, state, period):
        return state[:, None]


def test_a_registered_heuristic_is_raced_on_a_simulator(own_planners):
    riskplan.register_planner(
        "key", lambda problem, context: lambda now: np.full(len(now), 6), heuristic=True
    )
    riskplan.register_planner("picky", lambda problem, context, *, needed: None, heuristic=True)
    plan = riskplan.plan(Door(), "auto", budget=1e-3)
    assert plan.parameters["chose"] == "key" or "could be compared" in plan.warnings[-1]
    assert auto.lineup(build(riskplan.load_case(Door()))).baselines == ["key", "do-nothing"]


def test_a_registered_heuristic_that_is_best_is_chosen_for_a_system(own_planners, monkeypatch):
    problem = build(series_system())
    riskplan.register_planner("mine", lambda problem, context: starting_rule(problem), heuristic=True)

    def useless(name):
        found = find_planner(name)
        return found if name == "mine" else Planner(lambda problem, context: WASTEFUL, found.fits)

    monkeypatch.setattr(auto, "find_planner", useless)
    assert auto.auto.function(problem, Context()).parameters["chose"] == "mine"


def test_every_built_in_heuristic_that_fits_is_in_the_race():
    baselines = auto.lineup(build(riskplan.load_case("wind-component"))).baselines
    assert {"do-nothing", "periodic", "spu", "rule-3", "rule-7"} <= set(baselines)


@pytest.mark.parametrize("case", [series_system(), Door()])
def test_a_plan_that_could_not_be_compared_says_so(case, monkeypatch):
    monkeypatch.setattr(auto, "validated", lambda *arguments: Validation([], 0))
    assert "could be compared" in riskplan.plan(case, "auto", budget=1e-6).warnings[-1]


@pytest.mark.parametrize(
    ("case", "planner", "warning"),
    [
        (series_system(), "policy-search", "start value"),
        (series_system(), "campaign", "start value"),
        (series_system(), "decomposition", "untuned index rule"),
        (Door(), "ppo", "untrained network"),
        ("wind-component", "pbvi", "start value"),
        ("imprl-2-of-4", "pbvi", "start value"),
    ],
)
def test_a_planner_that_had_no_time_says_what_it_returns(case, planner, warning):
    assert warning in " ".join(riskplan.plan(case, planner, budget=1e-9).warnings)


def test_a_solver_that_proves_no_upper_bound_does_not_end_the_race():
    case = random_system(1, "independent", horizon=3)
    plan = auto.auto.function(build(case), Context(effort=0.05))
    assert riskplan.evaluate(case, plan, episodes=4000).cost < 1.02 * Enumeration(case).cost()


@pytest.mark.slow
def test_without_a_budget_the_solver_that_wins_its_trial_gets_a_full_run():
    plan, alone = (riskplan.plan("wind-component", name) for name in ("auto", "pbvi"))
    assert plan.parameters == {"chose": "pbvi"} | alone.parameters
