"""One part as a staged problem: deteriorate, monitor, decide, and follow up an inspection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskplan.arrays import Array, frozen, frozen_property
from riskplan.model.actions import Actions
from riskplan.model.case.parts import lone_part
from riskplan.model.case.schema import Case
from riskplan.model.deterioration.chain import DamageChain
from riskplan.model.deterioration.laws import Matrices
from riskplan.model.ledger import Ledger
from riskplan.model.part import Part
from riskplan.model.problem import RiskMeasure
from riskplan.model.problems.component_stages import component_stages, limited_stages
from riskplan.model.problems.rarity import has_rare_step
from riskplan.model.problems.staged import StagedProblem

_LOG_FLOOR = 1e-6
_SHOWN_TAILS = 12
_SHOWN_STATES = 128


def log_scaled(probabilities: Array) -> Array:
    """Probabilities on a logarithmic scale from 0 (at most one in a million) to 1."""
    return np.clip(1 - np.log(np.maximum(probabilities, _LOG_FLOOR)) / np.log(_LOG_FLOOR), 0, 1)


@dataclass(frozen=True, eq=False)
class ComponentProblem(StagedProblem):
    case: Case
    part: Part

    @property
    def chain(self) -> DamageChain:
        return self.part.chain

    def inspect_action(self, technique: str) -> int:
        return 1 + list(self.part.techniques).index(technique)

    def repair_action(self, repair: str) -> int:
        return 1 + len(self.part.techniques) + list(self.part.repairs).index(repair)

    @property
    def decision_stage(self) -> int:
        return 2 if self.case.monitored else 1

    @property
    def chooses_repairs(self) -> bool:
        return self.case.repair_when != "on-detection"

    def failure_within(self, periods: int) -> Array:
        """P(failed after `periods` periods without intervention) for each state."""
        values = self.chain.failed.astype(float)
        for _ in range(periods):
            values = self.chain.growth @ values
        return values

    @frozen_property
    def failure_by_end(self) -> Array:
        """[t, state]: `failure_within` what is left after period t."""
        values = [self.chain.failed.astype(float)]
        for _ in range(self.horizon):
            values.append(self.chain.growth @ values[-1])
        return np.array(values[::-1])

    @frozen_property
    def bin_indicator(self) -> Array:
        """(states, bins)"""
        return np.eye(self.part.bins)[self.chain.bin]

    @frozen_property
    def _feature_maps(self) -> tuple[Array, Array]:
        """To the belief itself, or its bins; and to its tails and the chances of failing ahead."""
        bins = self.part.bins
        plain = np.eye(self.states) if self.states <= _SHOWN_STATES else self.bin_indicator
        first = 1 if bins <= _SHOWN_TAILS else bins // 2
        limits = np.unique(np.linspace(first, bins - 1, _SHOWN_TAILS).round())
        spans = sorted({1, *(max(1, self.horizon // part) for part in (20, 10, 5, 2))})
        tails = [self.chain.bin >= limit for limit in limits] + [self.failure_within(span) for span in spans]
        return plain, np.stack(tails, axis=1).astype(float)

    def features(self, beliefs: Array) -> Array:
        plain, tails = self._feature_maps
        return np.hstack([np.minimum(beliefs @ plain, 1), log_scaled(beliefs @ tails)])

    def outlook(self, beliefs: Array, index: Array, periods: int | Array) -> list[Array]:
        """P(failed by the end of life), plain and log-scaled. An endless life has no such thing."""
        if self.endless_discount is not None:
            return []
        by_end = (beliefs[index] * self.failure_by_end[np.minimum(periods, self.horizon)]).sum(axis=1)
        return [by_end, log_scaled(by_end)]

    @cached_property
    def has_rare_outcomes(self) -> bool:
        """A failure is charged before it is drawn, so a law's thin tails are harmless by themselves."""
        has_tables = isinstance(self.part.law, Matrices) or bool(self.part.further_costs)
        return has_rare_step(self.part) or (has_tables and self._has_dear_state)

    @property
    def risk_measure(self) -> RiskMeasure:
        return "probability"

    @property
    def without_monitor(self) -> "ComponentProblem":
        return self._unmonitored if self.case.monitored else self

    @cached_property
    def _unmonitored(self) -> "ComponentProblem":
        return frozen(build_component(self.case.with_monitor(False)))

    def lacks_physics(self) -> str | None:
        return self.part.lacks_physics()

    @property
    def default_planners(self) -> tuple[str, ...]:
        return ("do-nothing", "periodic", "reliability-threshold", "spu", "pbvi")

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.part.doubts())


def build_component(case: Case) -> ComponentProblem:
    part = Part.of(lone_part(case), case)
    ledger = Ledger.of_case(
        case,
        inspections=[technique.cost for technique in part.techniques.values()],
        repairs=[repair.cost for repair in part.repairs.values()],
        further=part.further_costs,
    )
    stages = component_stages(part, ledger, case.repair_when)
    chosen_repairs = [] if case.repair_when == "on-detection" else list(part.repairs)
    return ComponentProblem(
        name=case.name,
        initial=part.chain.initial,
        stages=stages,
        actions=Actions.of_asset(list(part.techniques), chosen_repairs),
        ledger=ledger,
        last_decision=case.last_decision,
        endless_discount=case.endless_discount,
        by_period=limited_stages(stages, ledger, case.limits.by_period(case.periods))
        if case.limits.binding
        else (),
        case=case,
        part=part,
    )
