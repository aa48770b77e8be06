"""Lower bound ≤ the optimum by enumeration ≤ every planner, on tiny systems under every risk model."""

import pytest

import riskplan
from tests.enumeration import RISKS, Enumeration, random_system
from tests.planners.known import FEW_RULES, fitting, lower_bound, planned, twins

SHORT = {
    "ppo": ":steps=600,envs=8",
    "decomposition": ":steps=2,generations=2",
    "policy-search": ":generations=12,episodes=40",
}
UNTUNED = ("do-nothing", "corrective")
LOAD = {"kind": "daniels", "intact_capacity": 3, "load": {"distribution": "exponential", "mean": 1}}
# For each risk model, the changes that choose it and the share of the optimum that its bound must reach.
WORTH_PLANNING = {
    "cumulative": ({}, 0.999),
    "independent": ({"system.structure.kind": "independent"}, 0.999),
    "renew": ({"system.structure.kind": "independent", "system.failures": "renew"}, 0.999),
    "annual": ({"system.structure": LOAD}, 0.6),
    "imp-marl": ({"system.accounting": "imp-marl"}, None),
}
# A rule of a fixed form gets at least this share of the possible saving, and any other planner nearly all.
LEAST_SAVING = {"campaign": 0.35, "policy-search": 0.35}
NEARLY_ALL = 0.95


def scores(case, optimum, left_out):
    """Of every planner that fits. None may be below the optimum."""
    case = riskplan.load_case(case, FEW_RULES)
    names = [name for name in fitting(case) if name not in left_out]
    plans = [planned(case, name + SHORT.get(name, ""), effort=0.1) for name in names]
    rows = riskplan.compare(case, plans, episodes=3000, floor=False)["results"]
    for plan, row in zip(plans, rows, strict=True):
        assert row["cost"] >= optimum - 4 * row["stderr"] - 1e-9, plan.planner
        assert plan.floor is None or plan.floor <= optimum + 1e-9, plan.planner
    return dict(zip(names, rows, strict=True))


@pytest.mark.parametrize("risk", RISKS)
def test_every_planner_saves_much_of_what_can_be_saved_and_the_bound_is_close(risk):
    changes, least_bound = WORTH_PLANNING[risk]
    case = riskplan.load_case(twins(kind="series", horizon=3, campaign=1), changes)
    optimum = Enumeration(case).cost()
    rows = scores(case, optimum, left_out=["ppo"])  # It needs more steps, and gets them in test_learning.
    idle = rows["do-nothing"]["cost"]
    assert idle > 1.4 * optimum
    for name in rows.keys() - UNTUNED:
        assert (idle - rows[name]["cost"]) / (idle - optimum) > LEAST_SAVING.get(name, NEARLY_ALL), name
    bound = lower_bound(case, effort=0.3)
    assert bound is None if least_bound is None else least_bound < bound / optimum <= 1


def assert_ordered(seed, risk, left_out=()):
    # Renewals, and the rounds of a staged period, multiply what there is to enumerate.
    staged, renewing = seed % 3 == 0, risk == "renew"
    rich = seed % 2 > 0 and not (staged and renewing)
    case = random_system(seed, risk, rich, horizon=3 if rich and not (staged or renewing) else 2)
    optimum = Enumeration(case).cost()
    rows = scores(case, optimum, left_out)
    for name in rows.keys() - UNTUNED:
        # Every campaign rule repairs the failures that it finds, even where that does not pay.
        plain = UNTUNED if name == "campaign" else ["do-nothing"]
        idle = max((rows[each] for each in plain), key=lambda row: row["cost"])
        noise = 4 * (rows[name]["stderr"] + idle["stderr"])
        assert rows[name]["cost"] <= idle["cost"] + 0.05 * abs(idle["cost"]) + noise, name
    has_final_value = any(own.final_value for own in case.system.types.values())
    unproven = risk == "imp-marl" or (risk == "annual" and has_final_value)
    bound = lower_bound(case, effort=0.1)
    assert bound is None if unproven else bound <= optimum + 1e-6 * abs(optimum)


@pytest.mark.parametrize(("seed", "risk"), list(enumerate(RISKS)))
def test_on_a_random_system_every_planner_lies_between_the_optimum_and_doing_nothing(seed, risk):
    assert_ordered(seed, risk, left_out=["ppo", "auto"])


@pytest.mark.slow
@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("seed", range(10, 20))
def test_the_same_on_many_more(seed, risk):
    assert_ordered(seed, risk)
