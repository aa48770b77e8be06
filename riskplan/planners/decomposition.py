"""Each hot spot solves its own POMDP against a price for its share of the system's risk.

Prices are the system's sensitivity to each hot spot, averaged over simulated lives and iterated to
a fixed point. At a decision, a look-ahead on the exact system belief moves each hot spot up or
down its ladder of prices, and work is bundled into a campaign if it saves enough. A few
corrections to this coordination are then tuned by simulation.
"""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskplan.arrays import Array, distinct, with_room
from riskplan.belief.histories import Histories
from riskplan.chance import Stream
from riskplan.envs.situation import SystemSituation
from riskplan.evaluation.montecarlo import simulate
from riskplan.evaluation.planning import Context, Plan, fits_system, planner
from riskplan.evaluation.policy import FunctionPolicy
from riskplan.model.build import Model
from riskplan.model.spec import Count, Natural
from riskplan.model.system import INSPECT, REPAIR, SystemModel
from riskplan.planners.priced_component import LEVELS, PricedComponent, Surrogate
from riskplan.planners.search import CrossEntropySearch, best_of, search_episodes

GENERATIONS = 24
_MAX_TABLE_BYTES = 400 * 2**20
_CALIBRATIONS = 5
# Each correction's neutral value and the spread of its search. Levels are in doublings of the price.
_CORRECTIONS = {
    "level": (0.0, 0.5),
    "level_trend": (0.0, 0.6),
    "sensitivity": (0.5, 0.25),
    "evidence": (1.0, 0.25),
    "inspect_bias": (0.0, 0.15),
    "inspect_trend": (0.0, 0.2),
    "curiosity": (0.0, 0.2),
    "repair_level": (0.0, 0.6),
    "repair_trend": (0.0, 0.6),
    "repair_sensitivity": (0.5, 0.25),
    "repair_risk": (0.0, 0.2),
    "campaign": (0.0, 0.5),
    "campaign_trend": (0.0, 0.6),
    "bundle": (0.0, 0.3),
}


def problem_classes(model: SystemModel) -> tuple[Array, Array]:
    """One example of each set of components with the same model and prices, and each component's set."""
    prices = model.ledger.prices[:, 1:-1].sum(axis=0).reshape(2, -1)
    _, examples, classes = np.unique(
        np.vstack([model.kind, prices]), axis=1, return_index=True, return_inverse=True
    )
    return examples, classes.ravel()


class _Advantages:
    """The advantages of every history met so far, by period."""

    def __init__(self, problems: list[PricedComponent]) -> None:
        self.problems = problems
        self.store: Histories | None = None

    def rows(self, store: Histories, t: int, nodes: Array, classes: Array) -> Array:
        """Rows of `table` (rows, levels, 2) for these nodes (episodes, components)."""
        if store is not self.store:
            self.store, self.size = store, 0
            self.table = np.zeros((0, len(LEVELS), 2), np.float32)
            self.known: dict[int, tuple[Array, Array]] = {}
        count = len(self.problems)
        wanted, inverse = distinct((nodes.astype(np.int64) * count + classes).ravel(), store.nodes * count)
        keys, rows = self.known.get(t, (np.array([-1]), np.array([0])))
        fresh = wanted[keys[np.searchsorted(keys, wanted, side="right") - 1] != wanted]
        if len(fresh):
            place = np.searchsorted(keys, fresh)
            added = self._compute(store, t, *np.divmod(fresh, count))
            self.known[t] = keys, rows = np.insert(keys, place, fresh), np.insert(rows, place, added)
        return rows[np.searchsorted(keys, wanted)][inverse].reshape(nodes.shape)

    def _compute(self, store: Histories, t: int, nodes: Array, classes: Array) -> Array:
        rows = self.size + np.arange(len(nodes))
        self.size += len(nodes)
        self.table = with_room(self.table, self.size)
        for number in np.unique(classes):
            own, problem = nodes[classes == number], self.problems[number]
            ages = store.age[own].astype(np.int64)
            beliefs = problem.surrogate.beliefs(store.source[store.record[own]] % 2, ages, *store.listed(own))
            self.table[rows[classes == number]] = problem.advantages(t, ages, beliefs)
        return rows


@dataclass(frozen=True, eq=False)
class Decomposition:
    classes: Array  # (components,): which solved problem each one uses
    prices: Array  # (classes, 4, periods), as `PricedComponent` takes them
    vectors: Array  # (classes, ...): each problem's `later`
    shares: Array  # (periods,): the part of a campaign's price that the problems put on each action
    weights: Array  # (components,): each one's average price, relative to the average of all
    usual: Array  # (periods, components): the usual sensitivity that the look-ahead finds
    look_ahead: int
    corrections: dict[str, float]
    _tables: dict[SystemModel, _Advantages] = field(default_factory=dict, repr=False)

    def _advantages(self, model: SystemModel) -> _Advantages:
        if model not in self._tables:
            kinds = model.kind[np.unique(self.classes, return_index=True)[1]]
            problems = [
                PricedComponent(
                    Surrogate.of(model.kinds[kind].hot_spot, model.factor_prior),
                    prices,
                    model.single_step,
                    model.case.repair_when,
                    later,
                )
                for kind, prices, later in zip(kinds, self.prices, self.vectors, strict=True)
            ]
            self._tables[model] = _Advantages(problems)
        return self._tables[model]

    def savings(self, situation: SystemSituation) -> tuple[Array, Array]:
        """What inspecting and repairing each component would save, before the price of a campaign."""
        model, belief, c = situation.model, situation.belief, self.corrections
        t, prices = situation.period - 1, model.ledger.prices[situation.period - 1]
        trend, tables = 2 * t / model.horizon - 1, self._advantages(model)
        rows = tables.rows(belief.histories, t, belief.nodes, self.classes)
        sensitivity = belief.sensitivity(self.look_ahead, situation.just_detected)
        unusual = np.log2((np.maximum(sensitivity, 0) + 1e-12) / self.usual[t], dtype=np.float32)
        level = np.log2(self.weights / LEVELS[0]) + c["level"] + c["level_trend"] * trend
        bias = c["inspect_bias"] + c["inspect_trend"] * trend
        if len(model.factor_prior) > 1:
            ratio, doubt = belief.common_evidence(self.look_ahead)
            level = level + c["evidence"] * np.log2(ratio)
            bias = bias + c["curiosity"] * (1 - trend) * doubt
        inspecting = _on_ladder(tables.table, rows, level + c["sensitivity"] * unusual, 0)
        shift = c["repair_level"] + c["repair_trend"] * trend
        repairing = _on_ladder(tables.table, rows, level + shift + c["repair_sensitivity"] * unusual, 1)
        price = prices[model.item(INSPECT, np.arange(model.components))] + self.shares[t]
        if model.system.accounting == "imp-marl":
            # Under this rule a repair can bring a charge of the whole failure probability, or hide its growth.
            repairing += (
                c["repair_risk"] * prices[-1] * belief.system_failure(0, situation.just_detected)[:, None]
            )
        return inspecting + self.shares[t] + bias * price, repairing + self.shares[t]

    def act(self, situation: SystemSituation) -> Array:
        model, t, c = situation.model, situation.period - 1, self.corrections
        inspecting, repairing = self.savings(situation)
        inspecting = np.where(situation.allows(INSPECT), inspecting, -np.inf)
        repairing = np.where(situation.allows(REPAIR), repairing, -np.inf)
        campaign, best = model.ledger.price(situation.period, 0), np.maximum(inspecting, repairing)
        bar = campaign * np.exp(c["campaign"] + c["campaign_trend"] * (2 * t / model.horizon - 1))
        opened = (np.maximum(best, 0).sum(axis=1) > bar) | (situation.round > 0)
        inspecting += c["bundle"] * self.shares[t]
        repairs = (repairing > inspecting) & (repairing > 0)
        return (repairs * np.int8(REPAIR) + ((inspecting > 0) & ~repairs) * np.int8(INSPECT)) * opened[
            :, None
        ]


def _on_ladder(table: Array, rows: Array, level: Array, action: int) -> Array:
    """Interpolate between rungs, linearly in the price."""
    level = np.clip(level, 0, len(LEVELS) - 1.001)
    rung = level.astype(np.intp)
    place = (rows * len(LEVELS) + rung) * 2 + action
    low = table.take(place)
    return low + (np.exp2(level - rung) - 1) * (table.take(place + 2) - low)


@dataclass
class _Calibration:
    """Averages over simulated lives, by period, from which prices are set."""

    sensitivity: Array  # (3, periods, components): before and after the next growth, and by the look-ahead
    workload: float  # Actions in a campaign.

    @classmethod
    def measure(
        cls, model: SystemModel, policy: Decomposition | None, look_ahead: int, seed: int
    ) -> "_Calibration":
        sums, lives = np.zeros((3, model.horizon, model.components)), np.zeros(model.horizon)

        def act(situation: SystemSituation) -> Array:
            belief, t = situation.belief, situation.period - 1
            actions = policy.act(situation) if policy else _inspect_now_and_then(situation)
            if not situation.round[0]:
                sums[0, t] += belief.sensitivity(0, actions == REPAIR).sum(axis=0)
                sums[1, t] += belief.sensitivity(1, actions == REPAIR).sum(axis=0)
                sums[2, t] += belief.sensitivity(look_ahead, situation.just_detected).sum(axis=0)
                lives[t] += len(situation)
            return actions

        counts = simulate(model, FunctionPolicy(act), 256, seed, Stream.TRAIN).counts
        workload = counts[:, 1:-1].sum() / counts[:, 0].sum() if counts[:, 0].any() else model.components
        return cls(np.maximum(sums, 0) / lives[:, None] + 1e-12, workload)

    def towards(self, other: "_Calibration", step: float) -> "_Calibration":
        return _Calibration(
            self.sensitivity ** (1 - step) * other.sensitivity**step,
            self.workload + step * (other.workload - self.workload),
        )


def _inspect_now_and_then(situation: SystemSituation) -> Array:
    due = situation.period % max(2, situation.model.horizon // 5) == 0
    return np.where(situation.last_outcome > 0, REPAIR, INSPECT * due)


def _solve(
    model: SystemModel, calibration: _Calibration, look_ahead: int, corrections: dict[str, float]
) -> Decomposition:
    ledger, (examples, classes) = model.ledger, problem_classes(model)
    before, after, usual = calibration.sensitivity
    if not model.single_step:
        # A staged period grows before its decision, so its risk was measured at the previous one.
        before, after = np.roll(before, 1, axis=0), np.roll(after, 1, axis=0)
    weights, periods = after.mean(axis=0) / after.mean(), np.arange(1, model.horizon + 1)
    failure, shares = ledger.price(periods, ledger.items - 1), ledger.price(periods, 0) / calibration.workload
    risk = [failure * after.mean(axis=1), failure * before.mean(axis=1) * (not model.annual)]
    closed = 1e9 * (periods > model.last_decision)
    problems = []
    for example in examples:
        work = [
            ledger.price(periods, model.item(action, example)) + shares + closed
            for action in (INSPECT, REPAIR)
        ]
        surrogate = Surrogate.of(model.kinds[model.kind[example]].hot_spot, model.factor_prior)
        problems.append(
            PricedComponent.solve(
                surrogate, np.array(work + risk), model.single_step, model.case.repair_when, 0
            )
        )
    states = {problem.later.shape for problem in problems}
    assert len(states) == 1
    prices, vectors = np.array([p.prices for p in problems]), np.array([p.later for p in problems])
    return Decomposition(classes, prices, vectors, shares, weights, usual, look_ahead, corrections)


def fits_decomposition(model: Model) -> str | None:
    if isinstance(model, SystemModel):
        bins = {len(kind.law.bin_depths) for kind in model.kinds}
        schemes = {type(kind.hot_spot) for kind in model.kinds}
        if len(bins) > 1 or len(schemes) > 1:
            return "its hot spots must share one discretisation; try policy-search"
        if (
            len(problem_classes(model)[0]) * model.horizon**2 * len(LEVELS) * 80 * min(*bins, 64)
            > _MAX_TABLE_BYTES
        ):
            return "it has too many periods and different hot spots to solve each; try policy-search"
    return fits_system(model)


@planner(fits_decomposition)
def decomposition(
    model: SystemModel,
    context: Context,
    *,
    generations: Natural = GENERATIONS,
    episodes: Count | None = None,
    look_ahead: Count | None = None,
) -> Plan:
    look_ahead = look_ahead or max(1, model.horizon // 8)
    episodes = episodes or search_episodes(model)
    neutral, spreads = np.array(list(_CORRECTIONS.values())).T

    def named(point: Array) -> dict[str, float]:
        return dict(zip(_CORRECTIONS, point.round(4).tolist(), strict=True))

    calibration = _Calibration.measure(model, None, look_ahead, context.seed)
    policy = _solve(model, calibration, look_ahead, named(neutral))
    for round_ in range(_CALIBRATIONS):
        if context.expired or (context.budget and context.elapsed > context.budget / 4):
            break
        measured = _Calibration.measure(model, policy, look_ahead, context.seed)
        calibration = calibration.towards(measured, 0.5 / (1 + round_ / 3))
        policy = _solve(model, calibration, look_ahead, named(neutral))
        context.report(0, "setting prices")

    def make(point: Array) -> Decomposition:
        return dataclasses.replace(policy, corrections=named(point))

    search, means = CrossEntropySearch(model, context.part(0.9), neutral, np.diag(spreads**2)), [neutral]
    while search.generation < generations and not search.context.expired:
        search.step(make, episodes)
        means.append(search.mean)
        context.report(
            search.generation / generations, f"cost {search.curve[-1]['cost']:.4g}" if search.curve else ""
        )
    finalists = [make(np.mean(means[-size:], axis=0)) for size in (3, 1, 6)][: len(means)]
    best = finalists[best_of(model, context, finalists, 4 * episodes)]
    parameters: dict[str, Any] = {"look_ahead": look_ahead, "generations": search.generation}
    return Plan(best, parameters, curves={"learning": search.curve}, stopped=search.context.stop_reason())
