"""From a system to its joint model, and the reasons why a system may not have one."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from riskplan.arrays import Array
from riskplan.model.actions import NOTHING
from riskplan.model.ledger import CONDITION, DOWNTIME, FINAL_VALUE
from riskplan.model.part import Part
from riskplan.model.problem import Problem
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.work import INSPECTIONS, REPAIRS, SPENDING
from riskplan.planners.joint.ceiling.rounds import backup_work
from riskplan.planners.joint.model import Charge, JointModel
from riskplan.planners.joint.part_tables import FOUND, JointPart

MAX_STATES = 20_000
MAX_PART_STATES = 200
MAX_BACKUP_WORK = 2e7
MAX_ENTRIES = 2e7  # Of joint states times joint actions, joint outcomes, or periods.
# The simulator lets work that exactly meets a limit pass by the same margin.
_ROUNDING = 1e-9


def fits_joint(problem: Problem) -> str | None:
    """Why a problem cannot be solved jointly, or None if it can."""
    if not isinstance(problem, SystemProblem):
        return "it plans for a system of independent parts"
    reason = obstacle(problem)
    return reason and f"it solves small systems of independent parts jointly, but {reason}; try auto"


def obstacle(problem: SystemProblem) -> str | None:
    return _unsupported(problem) or _unsupported_costs(problem) or _too_large(problem)


def _unsupported(problem: SystemProblem) -> str | None:
    system = problem.system
    if system.correlated or system.tables:
        return "these parts have common factors" if system.correlated else "these are given by tables by age"
    if not all(kind.memoryless for kind in problem.kinds):
        return "here deterioration depends on age; it needs given matrices or the scheme 'redrawn'"
    if not problem.single_step:
        return "here a period has several rounds; it needs system.timing 'act-then-grow' or 'single-step'"
    if problem.annual or system.accounting != "standard":
        return f"here risk is {problem.risk.description}, which is no cost of a state"
    if problem.has_late_parts:
        return "here some parts are installed later"
    rule = problem.case.repair_when
    if rule == "after-inspection" or (rule != "any-time" and any(kind.monitor for kind in problem.kinds)):
        return f"under repair_when '{rule}' a repair here may be allowed by a belief, and not by an outcome"
    return None


def heals(part: Part) -> bool:
    """Whether a failure can end by itself, as given matrices may say."""
    if not part.memoryless:
        return False
    return bool((part.chain.growth @ ~part.chain.failed)[part.chain.failed].any())


def _unsupported_costs(problem: SystemProblem) -> str | None:
    chains = [kind.chain for kind in problem.kinds]
    charged_once = problem.risk.charges_once and problem.ledger.prices[:, -1].any()
    if any(map(heals, problem.kinds)) and (charged_once or problem.case.repair_when != "any-time"):
        return "here a failure can end without a repair"
    if problem.endless_discount is None:
        return None
    rules = problem.rules
    # Far ahead, undiscounted prices are recovered only roughly; seasons show within the first two years.
    seasons = slice(2 * problem.case.periods_per_year)
    same_prices = np.allclose(rules.prices[seasons], rules.prices[0], rtol=1e-12, atol=0)
    if not (same_prices and (rules.limits == rules.limits[0]).all()):
        return "under an infinite horizon it needs prices and limits that do not change with the season"
    if charged_once and any(chain.initial[chain.failed].any() for chain in chains):
        return "under an infinite horizon it needs parts that do not start failed"
    return None


def _too_large(problem: SystemProblem) -> str | None:
    shape = [len(problem.kinds[kind].chain.initial) for kind in problem.kind]
    actions = math.prod(problem.rules.available.sum(axis=1).tolist())
    too_many = "these have too many joint states, actions or outcomes"
    if math.prod(shape) > min(MAX_STATES, MAX_ENTRIES / actions) or max(shape) > MAX_PART_STATES:
        return too_many
    parts = [JointPart(problem, component).tables for component in range(problem.components)]
    states = math.prod(len(part.initial) for part in parts)
    outcomes = math.prod(max(map(len, part.kernels)) for part in parts)
    periods = 1 if problem.endless_discount is not None else problem.horizon
    entries = max(states * max(actions, outcomes, periods), actions * periods)
    return (
        too_many
        if states > MAX_STATES or entries > MAX_ENTRIES or backup_work(parts) > MAX_BACKUP_WORK
        else None
    )


def joint_parts(problem: SystemProblem) -> list[JointPart]:
    return [JointPart(problem, component) for component in range(problem.components)]


def joint_model(problem: SystemProblem, parts: Sequence[JointPart]) -> JointModel:
    slots = problem.horizon if problem.endless_discount is None else 1
    prices = problem.ledger.prices[:slots]
    charges = [*_risk(problem, parts, prices), *_forced_repairs(problem, parts, prices)]
    if (item := problem.ledger.item_of(DOWNTIME)) is not None:
        charges.append(
            _system_failure(problem, parts, prices[:, item], lambda part, _: part.part.chain.failed)
        )
    if (item := problem.ledger.item_of(CONDITION)) is not None:
        readings = tuple(np.tile(np.eye(len(part.damage)), (len(part.actions), 1, 1)) for part in parts)
        charges.append(
            Charge(
                prices[:, item],
                _summed(parts, [p.part.by_state(p.part.state_costs) for p in parts]),
                readings,
            )
        )
    item = problem.ledger.item_of(FINAL_VALUE)
    final = -_summed(parts, [p.part.by_state(p.part.final_value) for p in parts]) * (
        0 if item is None else prices[-1, item]
    )
    return JointModel(
        parts=tuple(part.tables for part in parts),
        work=_work(problem, parts, slots),
        charges=tuple(charge for charge in charges if charge.prices.any()),
        final=final.ravel(),
        endless_discount=problem.endless_discount,
    )


def _summed(parts: Sequence[JointPart], by_damage: Sequence[Array]) -> Array:
    """The sum of the parts' own values, with an axis for each part."""
    values = [np.asarray(own, float)[part.damage] for part, own in zip(parts, by_damage, strict=True)]
    return reduce(np.add.outer, values)


def _work(problem: SystemProblem, parts: Sequence[JointPart], slots: int) -> Array:
    """The price of each joint action in each period, or infinity where the limits rule it out."""
    asked = np.stack(np.meshgrid(*(part.actions for part in parts), indexing="ij"), -1).reshape(
        -1, len(parts)
    )
    counts = np.zeros((len(asked), problem.ledger.items))
    rows, components = np.nonzero(asked)
    counts[rows, problem.item(asked[rows, components], components)] = 1
    counts[rows, 0] = 1
    limits = problem.rules.limits[:slots, :, None]
    allowed = (
        (np.isin(asked, problem.actions.inspections).sum(axis=1) <= limits[:, INSPECTIONS])
        & (np.isin(asked, problem.actions.repairs).sum(axis=1) <= limits[:, REPAIRS])
        & (problem.rules.prices[:slots] @ counts.T <= limits[:, SPENDING] * (1 + _ROUNDING))
    )
    if problem.endless_discount is None:
        allowed[problem.last_decision :, 1:] = False
    return np.where(allowed, problem.ledger.prices[:slots] @ counts.T, np.inf)


def _system_failure(
    problem: SystemProblem,
    parts: Sequence[JointPart],
    prices: Array,
    chance: Callable[[JointPart, int], Array],
) -> Charge:
    """The price of the system being failed, where `chance(part, action done)` by damage is that a part is."""
    readings = []
    for part in parts:
        by_action = {action: chance(part, action) for action in part.actions.tolist()}
        failed = np.array(
            [
                [by_action[action][state] for action, state in zip(row, part.damage, strict=True)]
                for row in part.actions_done
            ],
            float,
        )
        readings.append(np.stack([1 - failed, failed], axis=-1))
    wiring = problem.wiring
    standing = np.ones((*(2 for _ in parts), wiring.members))
    for failed, member, severity in zip(
        np.indices((2,) * len(parts)), wiring.member, wiring.severity, strict=True
    ):
        standing[..., member] *= 1 - severity * failed
    return Charge(prices, problem.diagram.probability(1 - standing), tuple(readings))


def _risk(problem: SystemProblem, parts: Sequence[JointPart], prices: Array) -> list[Charge]:
    """What is failed after growth, less, where a failure is charged once, what has been charged before.

    That is what was failed at the start and outlasted the repairs. The first period has no before.
    """
    failure = prices[:, -1]
    after = _system_failure(
        problem, parts, failure, lambda part, done: part.passing(done) @ part.part.chain.failed
    )
    if not problem.risk.charges_once:
        return [after]
    refund = -failure if problem.endless_discount is not None else np.append(0.0, -failure[1:])
    lasts = problem.equipment.leaves_failed
    return [
        after,
        _system_failure(problem, parts, refund, lambda p, done: p.part.chain.failed * lasts[p.kind, done]),
    ]


def _forced_repairs(problem: SystemProblem, parts: Sequence[JointPart], prices: Array) -> list[Charge]:
    """Each forced repair that was not asked for is charged at least what it costs, with its campaign.

    So no vector understates a cost, and the optimum, which asks for these repairs, is unchanged.
    """
    forced = [(part.actions_done != part.actions[:, None]) & (part.status == FOUND) for part in parts]
    if not any(each.any() for each in forced):
        return []
    items = [problem.item(part.remedy, part.component) for part in parts if part.remedy != NOTHING]
    readings = tuple(np.stack([~each, each], axis=-1).astype(float) for each in forced)
    count = np.indices((2,) * len(parts), float).sum(axis=0)
    return [Charge(prices[:, 0] + prices[:, items].max(axis=1), count, readings)]
