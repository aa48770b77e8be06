"""A system: parts in a structure, under common factors and limits on work."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from riskplan.arrays import Array, frozen, frozen_property
from riskplan.model.actions import NOTHING as NOTHING
from riskplan.model.actions import Actions
from riskplan.model.case import consistency
from riskplan.model.case.schema import Case
from riskplan.model.case.system import System
from riskplan.model.ledger import CONDITION, DOWNTIME, FAILURE, Ledger
from riskplan.model.ledger import REPAIR as REPAIR_CATEGORY
from riskplan.model.part import FAILED, MONITOR, Part
from riskplan.model.problem import Problem, RiskMeasure
from riskplan.model.risk import RiskModel, risk_model_of
from riskplan.model.structure.diagram import Diagram
from riskplan.model.structure.kinds import Independent
from riskplan.model.system.chains import Chains
from riskplan.model.system.equipment import Equipment
from riskplan.model.system.small_chains import SmallChains
from riskplan.model.system.work import WorkRules

# The action numbers of a `plain` system.
INSPECT, REPAIR = 1, 2
# The risk that a repair leaves a new failure is left out below this share of the repair's own price.
_NEGLIGIBLE = 1e-12


class Wiring(NamedTuple):
    """How components make up the members of the structure."""

    member: Array  # (components,)
    severity: Array  # (components,): P(the member is lost | the component fails)
    group: Array  # (components,): components of one group share their common factors
    members: int


@dataclass(frozen=True, eq=False)
class SystemProblem(Problem):
    """Components that differ only in name, place or prices are of one *kind*, and share its tables."""

    name: str
    case: Case
    system: System
    names: tuple[str, ...]
    kinds: tuple[Part, ...]
    kind: Array  # (components,)
    factor_prior: Array
    wiring: Wiring
    diagram: Diagram
    actions: Actions
    equipment: Equipment
    rules: WorkRules
    risk: RiskModel
    ledger: Ledger
    last_decision: int
    endless_discount: float | None
    filtered_by_state: bool  # Whether beliefs are vectors over `chains`, and not histories.

    @property
    def components(self) -> int:
        return len(self.names)

    @property
    def part_names(self) -> tuple[str, ...]:
        return self.names

    @cached_property
    def groups(self) -> int:
        return int(self.wiring.group.max()) + 1

    @property
    def single_step(self) -> bool:
        """Whether a period is one decision and then growth, and not growth and then rounds."""
        return self.system.timing != "staged"

    @property
    def repair_pauses_growth(self) -> bool:
        return self.system.timing == "single-step"

    @property
    def annual(self) -> bool:
        return self.system.structure.annual

    @property
    def additive(self) -> bool:
        """Whether every failure is a loss of its own."""
        return isinstance(self.system.structure, Independent)

    @cached_property
    def perfect_repairs(self) -> bool:
        return all(kind.perfect_repairs for kind in self.kinds)

    @cached_property
    def has_late_parts(self) -> bool:
        return bool(self.rules.first_period.max() > 1)

    @property
    def plain(self) -> bool:
        """Whether every part has one technique and one perfect repair, and nothing else but its failure."""
        one_of_each = len(self.actions) == 3 and self.rules.available.all()
        extras = (
            self.filtered_by_state,
            self.has_late_parts,
            not self.perfect_repairs,
            any(kind.monitor or kind.failure_seen for kind in self.kinds),
            self.system.failures == "renew",
            self.system.timing == "act-then-grow",
            self.case.costs.charges_downtime,
        )
        return bool(one_of_each) and not any(extras)

    def item(self, action: int | Array, component: int | Array) -> Array:
        """The ledger's item for inspecting or repairing a component."""
        return self.rules.item(action, component)

    @frozen_property
    def chains(self) -> Chains:
        return Chains.of(self.kinds, self.kind, self.equipment)

    @frozen_property
    def small_chains(self) -> SmallChains:
        return SmallChains.of(self.kinds, self.equipment)

    @frozen_property
    def state_costs(self) -> Array:
        """A joint vector over `chains`."""
        return self.chains.joint([kind.by_state(kind.state_costs) for kind in self.kinds])

    @frozen_property
    def final_values(self) -> Array:
        return self.chains.joint([kind.by_state(kind.final_value) for kind in self.kinds])

    @frozen_property
    def watched_parts(self) -> tuple[tuple[int, Array], ...]:
        """The sensors that are read after every period's growth, each with the parts that have it."""
        fitted = {
            FAILED: np.array([kind.failure_seen for kind in self.kinds]),
            MONITOR: np.array([kind.monitor is not None for kind in self.kinds]),
        }
        return tuple((sensor, np.flatnonzero(has[self.kind])) for sensor, has in fitted.items() if has.any())

    def failure_within(self, periods: int) -> Array:
        """A joint vector over `chains`: P(failed after `periods` periods without intervention)."""
        curves = self._failure_curves
        while len(curves) <= periods:
            curves.append(frozen(self._growth @ curves[-1]))
        return curves[periods]

    @cached_property
    def _failure_curves(self) -> list[Array]:
        return [frozen(self.chains.joint([kind.chain.failed for kind in self.kinds]))]

    @frozen_property
    def _growth(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.block_diag([self.kinds[kind].chain.growth for kind in self.kind]))

    @frozen_property
    def importance(self) -> Array:
        """Single element importance: what one component's failure adds to P(system fails)."""
        losses = np.maximum(self.diagram.single_losses(self.wiring.members), 0)
        return self.wiring.severity * losses[self.wiring.member]

    @cached_property
    def repairs_can_fail_parts(self) -> bool:
        """Whether a repair can bring a new failure, as when a replacement is born failed."""
        chance = max(1.0 if kind.given_hot_spot else kind.new_failure_chance for kind in self.kinds)
        prices = self.ledger.prices
        risk = chance * prices[:, -1] * max(self.importance.max(), 1)
        cheapest = prices[:, self.ledger.categories == REPAIR_CATEGORY].min(axis=1)
        return bool((risk > _NEGLIGIBLE * cheapest).any() or chance > _NEGLIGIBLE * self.rate_limits.min())

    @frozen_property
    def outcomes_if_failed(self) -> Array:
        """(kinds, sensors, outcomes): what each sensor shows of a failed part."""
        equipment = self.equipment
        probabilities = np.zeros((*equipment.table.shape, equipment.outcomes.max()))
        for own, kind, places in zip(probabilities, self.kinds, equipment.table, strict=True):
            tables = kind.sensor_tables(kind.law.bin_depths, np.arange(kind.bins))
            for row, place in zip(own, places, strict=True):
                row[: tables[place].shape[1]] = tables[place][-1]
        return probabilities

    @frozen_property
    def consequence(self) -> Array:
        """What each component's failure costs on its own: the loss, and a period of being failed."""
        ledger = self.ledger
        losses = np.isin(np.array(ledger.names)[ledger.categories], ["failure", DOWNTIME])
        price = self.rules.prices[: self.cycle, losses].mean(axis=0).sum()
        state_costs = np.array([(kind.state_costs or [0])[-1] for kind in self.kinds])
        return self.importance * price + state_costs[self.kind]

    @frozen_property
    def name_order(self) -> Array:
        """The components by name, with c2 before c10. It settles ties, which the order of a list must not."""

        def natural(component: int) -> list[tuple[int, str]]:
            pieces = re.split(r"(\d+)", self.names[component])
            return [(len(piece) if piece.isdigit() else 0, piece) for piece in pieces]

        return np.array(sorted(range(self.components), key=natural))

    @frozen_property
    def name_rank(self) -> Array:
        """Each component's place in `name_order`."""
        return np.argsort(self.name_order)

    @property
    def risk_measure(self) -> RiskMeasure:
        return "expected losses" if self.additive else "probability"

    @frozen_property
    def rate_limits(self) -> Array:
        """A part's own limit goes before that of its class, and that before the one for all parts."""
        limits = self.case.acceptance
        parts = [
            spot.annual_failure_rate or limits.classes.get(spot.consequence or "") or limits.part_failure_rate
            for spot in self.system.hot_spots
        ]
        return np.array([limit or np.inf for limit in (limits.annual_failure_rate, *parts)])

    def signature(self) -> dict[str, Any]:
        if self.filtered_by_state:
            states: list[Any] = [len(kind.chain.initial) for kind in self.kinds]
        else:
            states = [
                len(self.factor_prior),
                *([kind.bins, len(kind.technique.names)] for kind in self.kinds),
            ]
        return {
            "kind": "system",
            "horizon": self.case.horizon,
            "components": list(self.names),
            "timing": self.system.timing,
            "rule for repairs": self.case.repair_when,
            "actions": list(self.actions),
            "states": states,
            "states of each part": [self.kinds[kind].bins for kind in self.kind],
        }

    def interface(self) -> dict[str, Any]:
        sensors = [*self.actions.inspections, MONITOR]
        return super().interface() | {
            "components": list(self.names),
            "timing": self.system.timing,
            "length of a period": self.case.period,
            "techniques and repairs": self.rules.available.tolist(),
            "outcomes": self.equipment.outcomes[self.kind][:, sensors].tolist(),
        }

    def dearest_period(self, period: int) -> float:
        ledger = self.ledger
        counts = np.where(ledger.categories >= FAILURE, max(self.importance.sum(), 1), 1.0)
        if (item := ledger.item_of(CONDITION)) is not None:
            counts[item] = sum(max(self.kinds[kind].state_costs or [0]) for kind in self.kind)
        return float(ledger.cost(period, counts))

    def extended(self, periods: int) -> Self:
        ledger = self.ledger.extended(periods, self.cycle, self.endless_discount or 1)
        prices = np.resize(self.rules.prices[: self.cycle], ledger.prices.shape)
        rules = self.rules._replace(
            limits=self.case.limits.by_period(periods), prices=prices, last_decision=periods
        )
        return frozen(replace(self, ledger=ledger, rules=rules, last_decision=periods))

    @cached_property
    def effort(self) -> float:
        factor_states = len(self.factor_prior)
        if self.filtered_by_state:
            filtering = 0.6 * float(self.chains.starts[-1])
        else:
            # Under common factors, histories are dearer to filter and repeat less often.
            filtering = self.components * (1 + min(factor_states - 1, 80) / 6)
        diagram = factor_states * (len(self.diagram.member) + 3 * self.components) / 200
        rounds = 1 if self.single_step else 1.4
        return (filtering + diagram) * self.horizon / 30 * rounds

    @property
    def batch_size(self) -> int:
        if self.filtered_by_state:
            return max(16, min(8192, 2**18 // int(self.chains.starts[-1])))
        entries = 2**17 if len(self.factor_prior) == 1 else 2**14
        return max(64, min(8192, entries // self.components))

    @property
    def sampleable(self) -> "SystemProblem":
        return self if self.risk.sampleable else self._under_standard_accounting

    @cached_property
    def _under_standard_accounting(self) -> "SystemProblem":
        system = self.system.model_copy(update={"accounting": "standard"})
        rules = self.rules._replace(remedy=self.equipment.remedies(system, self.case.costs)[self.kind])
        changed = replace(
            self,
            case=self.case.changed(system=system),
            system=system,
            risk=risk_model_of(system),
            rules=rules,
        )
        return frozen(changed)

    def lacks_physics(self) -> str | None:
        if self.system.tables:
            return super().lacks_physics()
        return next(filter(None, (kind.lacks_physics() for kind in self.kinds)), None)

    @property
    def default_planners(self) -> tuple[str, ...]:
        return ("do-nothing", "campaign", "generic-rbi", "auto")

    @property
    def may_have_floor(self) -> bool:
        return self.risk.sampleable

    @property
    def notes(self) -> tuple[str, ...]:
        doubts: list[str] = next(filter(None, (kind.doubts() for kind in self.kinds)), [])
        return (f"Risk is {self.risk.description}.", *doubts, *consistency.doubts(self.case))
