"""Problems that are small enough for their optimum to be known, and hard enough to need a good planner."""

import itertools
from functools import cache

import numpy as np

import riskplan
from riskplan.evaluation.planning import PLANNERS, Context, find_planner
from riskplan.model.case.schema import Case
from riskplan.model.problems.build import build
from riskplan.planners.bounds.floors import proven_floor
from riskplan.studies import running
from tests.support import Plain

NEW = np.array([0.8, 0.2, 0])
GROWTH = np.array([[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]])
SENSOR = np.array([[0.95, 0.05], [0.1, 0.9], [0, 1]])


def twins(timing="single-step", kind="parallel", horizon=5, repairs=None, **costs):
    """Two like parts. The timing decides the filter: histories for single-step, vectors for act-then-grow."""
    costs = {"campaign": 3, "inspection": 0.3, "repair": 4, "failure": 200} | costs
    part = {
        "deterioration": {"law": "matrices", "initial": NEW.tolist(), "transitions": GROWTH.tolist()},
        "inspections": {"look": {"table": SENSOR.tolist()}},
        "repairs": {"renew": {"cost": costs["repair"]}},
    }
    system = {
        "timing": timing,
        "structure": {"kind": kind},
        "found_failures": "leave",
        "types": {"twin": part},
        "components": [{"name": name, "type": "twin"} for name in "ab"],
    }
    return Case.model_validate(
        {
            "name": "twins",
            "horizon": horizon,
            "discount_rate": 0.1,
            "costs": costs | {"failure": [costs["failure"]] * horizon},
            "limits": {"repairs": repairs},
            "system": system,
        }
    )


def twins_optimum(case):
    """Dynamic programming over all pairs of one part's beliefs, which goes deeper than `Enumeration` can."""
    down = {
        "parallel": np.multiply.outer,
        "independent": np.add.outer,
        "series": lambda a, b: 1 - np.multiply.outer(1 - a, 1 - b),
    }[case.system.structure.kind]
    costs = case.costs
    prices = [0, costs.inspection, costs.repair]

    def values(beliefs, period):
        renewed = np.tile(NEW, (len(beliefs), 1))
        before = [beliefs, beliefs, renewed]  # By action: nothing, inspect, repair.
        after = [each @ GROWTH for each in before]
        if case.system.timing == "single-step":
            after[2] = renewed
        masses = np.vstack([after[0], *(after[1] * outcome for outcome in SENSOR.T), after[2]])
        chances = masses.sum(axis=1, keepdims=True)
        following, place = np.unique(
            (masses / np.maximum(chances, 1e-300)).round(13), axis=0, return_inverse=True
        )
        idle, clear, found, repaired = np.split(chances * np.eye(len(following))[place.ravel()], 4)
        moves = [idle, clear + found, repaired]
        later = values(following, period + 1) if period < case.horizon else np.zeros((len(following),) * 2)
        options = [
            (costs.campaign if a or b else 0)
            + prices[a]
            + prices[b]
            + costs.failure[period - 1]
            * (down(after[a][:, 2], after[b][:, 2]) - down(before[a][:, 2], before[b][:, 2]))
            + moves[a] @ later @ moves[b].T / (1 + case.discount_rate)
            for a, b in itertools.product(range(3), repeat=2)
            if not (a == b == 2 and case.limits.repairs == 1)
        ]
        return np.min(options, axis=0)

    return values(NEW[None], 1).item()


def gearbox(inspection=1.6, **changes):
    """A monitored component whose best plan uses the monitor, inspections and repairs."""
    data = {
        "name": "gearbox",
        "horizon": 6,
        "discount_rate": 0.05,
        "costs": {"campaign": 0, "inspection": inspection, "repair": 6, "failure": 60},
        "deterioration": {
            "law": "matrices",
            "initial": [0.8, 0.2, 0, 0],
            "depths": [0.5, 2, 6, 10],
            "parameter": {"prior": [1]},
            "transitions": [[[0.75, 0.2, 0.05, 0], [0, 0.6, 0.35, 0.05], [0, 0, 0.5, 0.5], [0, 0, 0, 1]]],
        },
        "inspections": {"look": {"table": [[0.98, 0.02], [0.6, 0.4], [0.05, 0.95], [0, 1]]}},
        "monitor": {"table": [[0.85, 0.15], [0.65, 0.35], [0.25, 0.75], [0.1, 0.9]]},
        "repairs": {"renew": {}},
        "repair_when": "any-time",
    }
    return Case.model_validate(data | changes)


class Remembering(Plain):
    """The tree search, which solves each belief once."""

    def __init__(self, case):
        super().__init__(case)
        self.solved = {}

    def optimum(self, mass=None, period=1):
        mass = self.start if mass is None else mass
        total = mass.sum()
        if period > self.case.horizon or not total:
            return 0.0
        key = (mass / total).round(13).tobytes(), period
        if key not in self.solved:
            self.solved[key] = super().optimum(mass / total, period)
        return total * self.solved[key]


@cache
def gearbox_optimum(inspection=1.6):
    return Remembering(gearbox(inspection)).optimum()


def hot_spots(**changes):
    """Two alike, which share their stress, fail early, and are worth inspecting."""
    fixed = {
        "horizon": 5,
        "deterioration.service_life": 5,
        "deterioration.fdf": 1,
        "deterioration.discretisation": {
            "bins": 12,
            "first_edge": 0.05,
            "nodes": {"initial_depth": 3, "resistance": 3},
        },
        "costs": {"campaign": 0, "inspection": 1, "repair": [12, 14, 11, 12, 13], "failure": 400},
        "system.count": 2,
        "system.factors.states": 2,
        "system.found_failures": "leave",
    }
    return riskplan.load_case("pipeline", fixed | changes)


def least_cost(problem, factor):
    """Of one hot spot whose factor is known. A failed one costs nothing more, and need not be seen."""
    case, spot = problem.case, problem.kinds[0].hot_spot
    prices = problem.ledger.prices[:, [problem.item(1, 0), problem.item(2, 0), -1]]
    staged = case.system.timing == "staged"
    prior = spot.prior(False)[factor]

    @cache
    def new_life(period):
        return passing(period, 0, prior, False)

    def passing(period, age, mass, detected):
        """From before the growth of `period`."""
        if period > case.horizon or mass.sum() < 1e-12:
            return 0.0
        return growing(period, age, mass, detected) if staged else deciding(period, age, mass, detected)

    def may_repair(detected):
        return detected or case.repair_when == "any-time"

    def outcomes(age, mass):
        return enumerate(mass * spot.likelihood[spot.paths[age]].T)

    def growing(period, age, mass, detected):
        inspection, repair, failure = prices[period - 1]
        risk = failure * mass[spot.lives == age + 1].sum()
        mass = mass * (spot.lives > age + 1)

        def closing(mass, detected):
            stay = passing(period + 1, age + 1, mass, detected)
            return min(stay, mass.sum() * (repair + new_life(period + 1))) if may_repair(detected) else stay

        seen = sum(closing(after, detected or outcome > 0) for outcome, after in outcomes(age + 1, mass))
        return risk + min(closing(mass, detected), mass.sum() * inspection + seen)

    def deciding(period, age, mass, detected):
        inspection, repair, failure = prices[period - 1]
        alive = mass * (spot.lives > age + 1)
        risk = failure * mass[spot.lives == age + 1].sum()
        seen = sum(
            passing(period + 1, age + 1, after, detected or o > 0) for o, after in outcomes(age + 1, alive)
        )
        options = [
            risk + passing(period + 1, age + 1, alive, detected),
            risk + alive.sum() * inspection + seen,
        ]
        if may_repair(detected) and case.system.timing == "single-step":
            options.append(mass.sum() * (repair + new_life(period + 1)))
        elif may_repair(detected) and age:
            options.append(mass.sum() * (repair + new_life(period)))
        return min(options)

    return new_life(1)


def hot_spots_optimum(problem):
    """With their common factor revealed, so it is the optimum itself where they share none."""
    factors = range(len(problem.factor_prior))
    return problem.components * problem.factor_prior @ [least_cost(problem, factor) for factor in factors]


def planned(case, spec, effort=1.0, seed=0):
    """`riskplan.plan` with a share of the planner's usual work, which needs no clock as a budget would."""
    problem = build(riskplan.load_case(case))
    return running.run(problem, running.request(problem, spec), Context(seed, effort=effort))


def lower_bound(case, effort=1.0):
    """What `riskplan.compare` shows as the floor, from a share of the usual work."""
    return proven_floor(build(riskplan.load_case(case)), Context(effort=effort))


def fitting(case):
    """The built-in planners that take the case."""
    problem = build(riskplan.load_case(case))
    built_in = [name for name in PLANNERS if name not in PLANNERS.registered()]
    return [name for name in built_in if not find_planner(name).fits(problem)]


# A short list of rules for the searches whose least work takes seconds.
FEW_RULES = {
    "tuning.campaign": {
        "interval": [1],
        "count": [0],
        "inspect_threshold": [None, 0.01, 0.1],
        "repair_threshold": [None, 0.01, 0.05, 0.2, 0.5],
    },
    "tuning.generic-rbi": {"campaign_size": [1], "lead": [0], "sample": [1, 3], "threshold": [None]},
}
