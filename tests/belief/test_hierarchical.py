from functools import reduce

import numpy as np
import pytest

import riskplan
from riskplan.belief.system import histories
from riskplan.belief.system.fdf import updated_fdfs
from riskplan.belief.system.hierarchical import HistoryBelief
from riskplan.envs.system.knowledge import NO_WORK, Knowledge
from riskplan.model.problems.build import build
from riskplan.model.system.work import Work
from tests.support import built_in, model_of, small_system

ONE = np.zeros(1, np.intp)


def filtered(model, events, periods):
    """Events are (period, component, outcome), with None for a repair."""
    known = Knowledge(model, 1)
    for period in range(1, periods + 1):
        known.grow(ONE, NO_WORK)
        for _, component, outcome in (event for event in events if event[0] == period):
            if outcome is None:
                known.repair(Work(ONE, np.array([component]), np.array([2])))
            else:
                known.observe(Work(ONE, np.array([component]), np.array([1])), np.array([outcome]))
    return known.belief


def along(axis, values, dimensions):
    return np.reshape(values, [-1 if each == axis else 1 for each in range(dimensions)])


@pytest.mark.parametrize("count", [2, 3])
def test_grid_hot_spots_equal_enumeration_of_the_joint(count):
    model = build(small_system({"kind": "k-out-of-n", "k": 2}, count, horizon=5))
    spot, events = model.kinds[0].hot_spot, [(1, 0, 0), (2, 1, 2), (3, 0, 1), (3, 1, 3)]
    joint = sum(
        weight * reduce(np.multiply.outer, [prior] * count)
        for weight, prior in zip(model.factor_prior, spot.prior(False), strict=True)
    )
    for period, component, outcome in events:
        joint = joint * along(component, spot.likelihood[spot.paths[period], outcome], count)
    failed = [along(component, spot.paths[5] == 11, count) for component in range(count)]
    belief = filtered(model, events, 4)
    assert belief.failure_probability(1)[0] == pytest.approx(
        [(joint * each).sum() / joint.sum() for each in failed]
    )
    assert belief.system_failure(1)[0] == pytest.approx(
        (joint * (count - sum(failed) < 2)).sum() / joint.sum()
    )


@pytest.mark.parametrize("tie", ["keep", "cut"])
def test_chain_hot_spots_equal_the_joint_filter_through_a_repair(tie):
    changes = {
        "system.factors": {"states": 3, "after_repair": tie},
        "deterioration.discretisation": {"bins": 6, "first_edge": 0.5},
    }
    model = model_of("k-out-of-n-3-correlated", changes | {"horizon": 8, "deterioration.stress.mean": 110})
    spot = model.kinds[0].hot_spot
    events = [(2, 0, 1), (3, 0, None), (4, 1, 0), (5, 0, 1), (5, 2, 0)]
    ages = [0, 0, 0]
    joint = np.einsum("f,fa,fb,fc->fabc", model.factor_prior, *[spot.priors[0]] * 3)
    renewed = spot.priors[0] if tie == "keep" else np.tile(model.factor_prior @ spot.priors[0], (3, 1))
    for period in range(1, 7):
        joint = np.einsum("fabc,ax,by,cz->fxyz", joint, *spot.transitions[ages])
        ages = [age + 1 for age in ages]
        for _, component, outcome in (event for event in events if event[0] == period):
            if outcome is None:
                joint, ages[0] = np.einsum("fabc,fx->fxbc", joint, renewed), 0
            else:
                joint = joint * along(1 + component, spot.likelihood[:, outcome], 4)
    joint, belief = joint / joint.sum(), filtered(model, events, 6)
    assert belief.damage(0, 0) == pytest.approx(joint.sum(axis=(0, 2, 3)))
    assert belief.damage(0, 2) == pytest.approx(joint.sum(axis=(0, 1, 2)))
    lost = sum(along(axis, np.arange(6) == 5, 4).astype(int) for axis in (1, 2, 3))
    assert belief.system_failure()[0] == pytest.approx((joint * (lost >= 2)).sum())


@pytest.mark.parametrize("detected", [False, True])
def test_an_inspection_elsewhere_agrees_with_the_continuous_model(detected):
    model = model_of("daniels-system", {"inspections.ndt.sizing": None})
    law, rng, count = model.case.deterioration, np.random.default_rng(0), 500_000
    shares = np.array([model.system.factors.correlation[name] for name in law.variables])
    common = np.sqrt(shares) * rng.standard_normal((count, 3))
    looked_at, other = (
        law.values(common + np.sqrt(1 - shares) * rng.standard_normal((count, 3))) for _ in range(2)
    )
    missed = np.exp(-np.minimum(law.depth(looked_at, 15.0), 50) / 10)
    sampled = np.average(law.depth(other, 25.0) >= 50, weights=1 - missed if detected else missed)
    prior = Knowledge(model, 1).belief.failure_probability(25)[0, 1]
    ours = filtered(model, [(15, 0, int(detected))], 25).failure_probability()[0, 1]
    assert ours == pytest.approx(sampled, rel=0.04)
    assert (ours > 1.5 * prior) if detected else (ours < 0.9 * prior)


def test_sensitivity_is_what_one_failure_adds():
    model = model_of("k-out-of-n-5", {})
    belief = filtered(model, [(12, 0, 1), (14, 1, 0)], 15)
    failed = belief.failure_probability()[0]
    down, up = (model.diagram.probability(np.where(np.eye(5), state, failed)) for state in (1, 0))
    assert belief.sensitivity()[0] == pytest.approx(down - up)


def test_indications_lower_a_neighbours_fdf_and_their_absence_raises_it():
    model = built_in("hotspot-group")
    before, quiet, found = (
        updated_fdfs(filtered(model, [(8, i, seen) for i in range(count)], 8))[0]
        for count, seen in ((0, 0), (3, 0), (3, 1))
    )
    assert before == pytest.approx([spot.fdf for spot in model.system.hot_spots])
    assert found[5] < 0.95 * before[5]
    assert quiet[5] > 1.02 * before[5]
    assert quiet[10:] == pytest.approx(before[10:])  # The other group learns nothing.


def test_the_updated_fdf_gives_the_updated_failure_probability():
    belief = filtered(built_in("pipeline"), [(10, i, 1) for i in range(6)], 10)
    fresh = Knowledge(model_of("pipeline", {"deterioration.fdf": updated_fdfs(belief)[0, 50]}), 1).belief
    assert fresh.failure_probability(20)[0, 0] == pytest.approx(
        belief.failure_probability(10)[0, 50], rel=0.1
    )


def test_a_thousand_imperfect_repairs_equal_the_forward_filter():
    changes = {
        "system.factors.states": 2,
        "deterioration.discretisation": {"bins": 4, "first_edge": 0.5},
        "deterioration.stress.mean": 110,
        "repairs": {"renew": {"success": 0.002}},
        "horizon": 12,
    }
    model = model_of("k-out-of-n-3-correlated", changes)
    spot = model.kinds[0].hot_spot
    events = [(period, 0, what) for period in range(1, 11) for what in [None] * 100 + [period % 2]]
    joint = np.zeros((13, 2, 4))  # By age, factor state and bin.
    joint[0] = model.factor_prior[:, None] * spot.priors[0]
    for period in range(1, 12):
        joint[1:], joint[0] = joint[:-1] @ spot.transitions, 0
        for _, _, outcome in (event for event in events if event[0] == period):
            if outcome is None:
                renewed = 0.002 * joint.sum(axis=(0, 2))[:, None] * spot.priors[1]
                joint *= 0.998
                joint[0] += renewed
            else:
                joint *= spot.likelihood[:, outcome]
    damage = joint.sum(axis=(0, 1)) / joint.sum()
    belief = filtered(model, events, 11)
    assert belief.histories.records < len(events) + 5
    assert belief.failure_probability()[0, 0] == pytest.approx(damage[-1], rel=1e-9)
    assert belief.damage(0, 0) == pytest.approx(damage, rel=1e-9)
    fresh = type(belief.histories)(model)
    adopted = fresh.adopt(belief.histories, belief.nodes)
    assert fresh.failed[adopted] == pytest.approx(belief.histories.failed[belief.nodes])


@pytest.mark.parametrize("success", [1, 0.6])
def test_a_full_store_of_histories_changes_no_result(monkeypatch, success):
    def rewards():
        env = riskplan.make_vector_env(small_system(repairs={"renew": {"success": success}}), 8)
        env.reset(seed=0)
        env.action_space.seed(0)
        return [env.step(env.action_space.sample())[1] for _ in range(40)]

    roomy = rewards()
    monkeypatch.setattr(histories, "MAX_BYTES", 5000)
    assert np.array(rewards()) == pytest.approx(np.array(roomy))


def test_remembering_passes_over_the_diagram_changes_no_result(monkeypatch):
    def cost(remembering):
        monkeypatch.setattr(HistoryBelief, "_is_dear", remembering)
        case = small_system()
        return riskplan.evaluate(
            case, riskplan.plan(case, "policy-search:generations=1,episodes=50"), episodes=300
        ).cost

    assert cost(True) == pytest.approx(cost(False), rel=1e-9)
