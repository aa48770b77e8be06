"""The belief of a system whose components are independent given the common factors."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskplan.arrays import Array, distinct_rows, frozen, row_hashes
from riskplan.belief.system import reliability
from riskplan.belief.system.base import SystemBelief
from riskplan.belief.system.histories import Histories
from riskplan.model.problems.system import SystemProblem

# Diagram nodes × factor states beyond which a pass costs much more than looking for one already made.
_DEAR_PASS = 4000


@dataclass(frozen=True, eq=False)
class HistoryBelief(SystemBelief):
    problem: SystemProblem
    histories: Histories
    nodes: Array  # (episodes, components): each one's place in the histories
    weights: Array  # (episodes, groups, factor states): the posterior of the factors
    exposures: Array

    def select(self, rows: Array) -> Self:
        nodes, weights, exposures = frozen((self.nodes[rows], self.weights[rows], self.exposures[rows]))
        return replace(self, nodes=nodes, weights=weights, exposures=exposures)

    @property
    def ages(self) -> Array:
        return self.histories.age[self.nodes]

    def nodes_ahead(self, ahead: int | Array, repaired: Array | None = None) -> Array:
        nodes = self.nodes
        if repaired is not None:
            nodes = frozen(np.where(repaired, self.histories.roots[self.problem.kind, 1], nodes))
        return frozen(nodes + self._steps(ahead).astype(np.int32)) if np.any(ahead) else nodes

    def failure_probability(self, ahead: int | Array = 0) -> Array:
        return self._marginals(self.nodes_ahead(ahead))

    def _marginals(self, nodes: Array) -> Array:
        failed = self.histories.failed
        if failed.shape[1] == 1:
            return failed[:, 0].take(nodes)
        return reliability.marginals(nodes, failed, self.weights, self.problem.wiring.group)

    def failure_of(self, rows: Array, components: Array) -> Array:
        weights = self.weights[rows, self.problem.wiring.group[components]]
        return np.einsum("pf,pf->p", weights, self.histories.failed[self.nodes[rows, components]])

    def outcome_probabilities(self, rows: Array, components: Array, sensors: Array) -> Array:
        problem, store = self.problem, self.histories
        kinds = problem.kind[components]
        counts = problem.equipment.outcomes[kinds, sensors]
        first_column = problem.equipment.first_column[kinds, sensors]
        nodes = self.nodes[rows, components]
        so_far = store.likelihood[store.record[nodes]]
        weights = self.weights[rows, problem.wiring.group[components]] / np.where(so_far > 0, so_far, np.inf)
        probabilities = np.zeros((len(rows), counts.max()))
        for outcome in range(counts.max()):
            own = np.flatnonzero(outcome < counts)
            after = store.after(nodes[own], first_column[own] + outcome)
            probabilities[own, outcome] = (weights[own] * store.likelihood[store.record[after]]).sum(axis=1)
        return probabilities

    def system_failure(self, ahead: int | Array = 0, repaired: Array | None = None) -> Array:
        problem = self.problem
        nodes = self.nodes_ahead(ahead, repaired)
        if problem.groups > 1:
            # Only additive structures have several groups, and they depend on the marginals alone.
            return reliability.failure_of_independent(self._marginals(nodes), problem.wiring, problem.diagram)
        return np.einsum("ef,ef->e", self.failure_by_factor(nodes), self.weights[:, 0])

    def system_failure_keeping(self, shares: Array) -> Array:
        wiring, diagram = self.problem.wiring, self.problem.diagram
        if self.problem.groups > 1:
            return reliability.failure_of_independent(self.failure_probability() * shares, wiring, diagram)
        lasting = self.histories.failed[self.nodes] * shares[..., None]
        by_factor = reliability.failure_by_factor(*reliability.as_nodes(lasting), wiring, diagram)
        return np.einsum("ef,ef->e", by_factor, self.weights[:, 0])

    def failure_by_factor(self, nodes: Array) -> Array:
        """P(system fails | factor state), shape (episodes, factor states)."""
        problem = self.problem

        def compute(nodes: Array) -> Array:
            failed = self.histories.failed
            return reliability.failure_by_factor(frozen(nodes), failed, problem.wiring, problem.diagram)

        return self.histories.memo.rows(nodes, compute) if self._is_dear else compute(nodes)

    @property
    def _is_dear(self) -> bool:
        return len(self.problem.diagram.member) * len(self.problem.factor_prior) > _DEAR_PASS

    def sensitivity(self, ahead: int | Array = 0, repaired: Array | None = None) -> Array:
        problem = self.problem

        def compute(nodes: Array, weights: Array) -> Array:
            failed = self.histories.failed
            return reliability.sensitivities(nodes, failed, weights, problem.wiring, problem.diagram)

        nodes = self.nodes_ahead(ahead, repaired)
        if not self._is_dear:
            return compute(nodes, self.weights)
        hashes = [row_hashes(nodes), row_hashes(self.weights.reshape(len(nodes), -1))]
        first, inverse = distinct_rows(np.column_stack(hashes))
        return compute(*frozen((nodes[first], self.weights[first])))[inverse]

    def common_evidence(self, ahead: int) -> tuple[Array, Array]:
        """What is known of the factors, by component: the ratio of a new hot spot's P(failed) to its prior
        value, and the coefficient of variation that is left in it."""
        problem = self.problem
        failing = self.new_part_failure(min(int(self.exposures.max()) + ahead, problem.horizon))
        mean = self.weights @ failing
        doubt = np.sqrt(np.maximum(self.weights @ failing**2 / mean**2 - 1, 0))
        group = problem.wiring.group
        return (mean / (problem.factor_prior @ failing))[:, group], doubt[:, group]

    def new_part_failure(self, age: int) -> Array:
        """P(failed at `age` | factor state) of an average uninspected part, kept above zero."""
        store = self.histories
        return store.failed[store.roots[self.problem.kind, 0] + age].mean(axis=0) + 1e-12

    def damage(self, row: int, component: int) -> Array:
        problem = self.problem
        weights = self.weights[row, problem.wiring.group[component]]
        damage = np.zeros(problem.kinds[problem.kind[component]].bins)
        for life, share in self.histories.lives(self.nodes[row, component]):
            states, bins = self.histories.posterior(life)
            damage += np.bincount(bins, (weights * share) @ states, len(damage))
        return damage
