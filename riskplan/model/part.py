"""A part: one deteriorating thing, with its techniques, repairs and monitor.

A component case is one part, and a system is parts, a structure and common factors. Tables are
built when they are first asked for.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskplan.arrays import Array, frozen_property
from riskplan.model.case.factors import Factors
from riskplan.model.case.inspection import Technique
from riskplan.model.case.parts import PartDescription
from riskplan.model.case.schema import Case
from riskplan.model.deterioration.chain import DamageChain, damage_chain
from riskplan.model.deterioration.factors import build_hot_spot
from riskplan.model.deterioration.hotspot import HotSpot
from riskplan.model.deterioration.laws import Law
from riskplan.model.ledger import CONDITION, FINAL_VALUE
from riskplan.model.problems.kernel import Kernel

# What a part may show without being inspected: its monitor's reading, whether it has failed, and
# whether that causes a loss. The numbers count from the end of any list of a part's sensors.
MONITOR, FAILED, LOSS = -3, -2, -1


@dataclass(frozen=True, eq=False)
class Part(PartDescription):
    periods: int
    years: float  # In one period.
    factors: Factors  # With explicit states, once the system is assembled.
    given_hot_spot: HotSpot | None = None  # From a file of tables, in place of the law's.
    factor_doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, description: PartDescription, case: Case) -> "Part":
        factors = case.system.factors if case.system else Factors()
        return cls(
            **vars(description), periods=case.periods, years=1 / case.periods_per_year, factors=factors
        )

    @cached_property
    def bins(self) -> int:
        """The number of damage states that can be told apart. The last is failure."""
        return len(self.law.bin_depths)

    @property
    def perfect_repairs(self) -> bool:
        return all(repair.perfect for repair in self.repairs.values())

    @property
    def further_costs(self) -> list[str]:
        """The ledger's categories that it needs beyond the usual four."""
        given = {CONDITION: self.state_costs, FINAL_VALUE: self.final_value}
        return [name for name, values in given.items() if values is not None]

    @property
    def technique(self) -> Technique:
        """The first technique. For a part without any, one that never finds anything."""
        for technique in self.techniques.values():
            return technique
        return Technique(table=tuple((1.0, 0.0) for _ in range(self.bins)))

    @frozen_property
    def chain(self) -> DamageChain:
        """Its hidden states, where it depends on no other part."""
        return damage_chain(self.law, self.periods, self.years)

    @frozen_property
    def hot_spot(self) -> HotSpot:
        """Its hidden life given the common factors, as the first technique sees it."""
        if self.given_hot_spot is not None:
            return self.given_hot_spot
        return build_hot_spot(self.law, self.technique, self.factors, self.periods, self.years)

    @frozen_property
    def sensed_hot_spot(self) -> HotSpot:
        """The same, with the outcomes of all its sensors side by side."""
        _, *others = self.sensor_tables(self.law.bin_depths, np.arange(self.bins))
        return dataclasses.replace(self.hot_spot, likelihood=np.hstack([self.hot_spot.likelihood, *others]))

    def by_state(self, by_bin: tuple[float, ...] | None) -> Array:
        """A value for each state of its chain, from one for each damage bin. None stands for zeros."""
        return np.array(by_bin or np.zeros(self.bins))[self.chain.bin]

    def repair_kernel(self, name: str) -> Kernel:
        return self.chain.repair(self.repairs[name])

    @property
    def new_failure_chance(self) -> float:
        """The most that any repair risks of leaving a failure that was not there before."""
        if isinstance(self.law, Law):
            born_failed = float(self.law.initial_depth.exceeds(np.array([self.law.critical_depth]))[0])
        else:
            born_failed = self.law.initial[-1]
        botched = [row[-1] for repair in self.repairs.values() for row in (repair.table or ())[:-1]]
        return max([born_failed, *botched])

    def doubts(self) -> list[str]:
        """What its law says against being used over this whole life, and against its factors' states."""
        return [*self.law.doubts(self.periods * self.years), *self.factor_doubts]

    def lacks_physics(self) -> str | None:
        if not isinstance(self.law, Law):
            return "is given by tables, so it has no physics to run on"
        if any(repair.table for repair in self.repairs.values()):
            return "has a repair given by a table, which has no physics"
        if self.further_costs:
            return "has costs by damage state, which have no physics"
        return None

    def sensor_tables(self, depths: Array, bins: Array) -> list[Array]:
        """P(outcome | state) for states of these depths and bins: each technique, MONITOR, FAILED, LOSS."""
        techniques = list(self.techniques.values()) or [self.technique]
        failed = (bins == self.bins - 1).astype(float)
        loss = failed * (1 - self.redundancy)
        return [
            *(technique.likelihood(depths, bins) for technique in techniques),
            self.monitor.likelihood(depths, bins) if self.monitor else np.ones((len(bins), 1)),
            np.column_stack([1 - failed, failed]),
            np.column_stack([1 - loss, loss]),
        ]

    @property
    def outcome_names(self) -> list[tuple[str, ...]]:
        """In the order of `sensor_tables`."""
        techniques = list(self.techniques.values()) or [self.technique]
        return [
            *(technique.names for technique in techniques),
            self.monitor.names if self.monitor else ("no reading",),
            ("working", "failed"),
            ("no failure", "failure"),
        ]
