"""The belief of a system of independent parts: a probability for each state of each."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskplan.arrays import Array, distinct, frozen, read_only
from riskplan.belief.system import reliability
from riskplan.belief.system.base import SystemBelief
from riskplan.compiled import compiled
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.chains import Chains


@dataclass(frozen=True, eq=False)
class VectorBelief(SystemBelief):
    problem: SystemProblem
    vectors: Array  # (episodes, states of all parts), laid out as `problem.chains` says
    born: Array  # (episodes, components): the exposures at which each one's age is zero
    exposures: Array

    def select(self, rows: Array) -> Self:
        vectors, born, exposures = frozen((self.vectors[rows], self.born[rows], self.exposures[rows]))
        return replace(self, vectors=vectors, born=born, exposures=exposures)

    @property
    def ages(self) -> Array:
        return self.exposures[:, None] - self.born

    def of(self, component: int) -> Array:
        """(episodes, states): the belief about one component, over the states of its part's chain."""
        starts = self.problem.chains.starts
        return self.vectors[:, starts[component] : starts[component + 1]]

    def expect(self, values: Array) -> Array:
        """Each component's expectation of its own stretch of a joint vector."""
        # Where only failure counts, most values are zero.
        (states,) = values.nonzero()
        owners = self.problem.chains.starts.searchsorted(states, side="right") - 1
        return _expect(self.vectors, states, values[states].astype(float), owners, self.problem.components)

    def failure_probability(self, ahead: int | Array = 0) -> Array:
        return self._failure(ahead, None)

    def _failure(self, ahead: int | Array, repaired: Array | None) -> Array:
        problem = self.problem
        steps = self._steps(ahead) if np.any(ahead) else np.zeros((1, 1), int)
        if steps.min() == steps.max():
            which: Array | int = 0
            within = problem.failure_within(int(steps[0, 0]))[None]
            failure = self.expect(within[0])
        else:
            spans, which = distinct(steps, int(steps.max()) + 1)
            which = np.broadcast_to(which.reshape(steps.shape), self.born.shape).copy()
            within = np.array([problem.failure_within(int(span)) for span in spans])
            failure = _expect_each(self.vectors, within, which, problem.chains.starts)
        if repaired is None:
            return failure
        when_new = np.add.reduceat(problem.chains.initial * within, problem.chains.starts[:-1], axis=1)
        return np.where(repaired, when_new[which, np.arange(problem.components)], failure)

    def failure_of(self, rows: Array, components: Array) -> Array:
        within = self.problem.failure_within(0)
        return _expect_pairs(self.vectors, within, self.problem.chains.starts, rows, components)

    def outcome_probabilities(self, rows: Array, components: Array, sensors: Array) -> Array:
        chains = self.problem.chains
        probabilities = np.zeros((len(rows), chains.outcomes[chains.kind[components], sensors].max()))
        _predict_outcomes(self.vectors, chains, rows, components, sensors, probabilities)
        return probabilities

    def system_failure(self, ahead: int | Array = 0, repaired: Array | None = None) -> Array:
        failure = self._failure(ahead, repaired)
        return reliability.failure_of_independent(failure, self.problem.wiring, self.problem.diagram)

    def system_failure_keeping(self, shares: Array) -> Array:
        lasting = self.failure_probability() * shares
        return reliability.failure_of_independent(lasting, self.problem.wiring, self.problem.diagram)

    def sensitivity(self, ahead: int | Array = 0, repaired: Array | None = None) -> Array:
        nodes, failed = reliability.as_nodes(self._failure(ahead, repaired))
        wiring, diagram = self.problem.wiring, self.problem.diagram
        return reliability.sensitivities(nodes, failed, self.certain_factor, wiring, diagram)

    @property
    def certain_factor(self) -> Array:
        """The weights of the one factor state that independent parts have."""
        return read_only(np.ones((len(self.vectors), 1, 1)))

    def damage(self, row: int, component: int) -> Array:
        part = self.problem.kinds[self.problem.kind[component]]
        return np.bincount(part.chain.bin, self.of(component)[row], part.bins)


@compiled(fastmath=True)
def _expect(vectors: Array, states: Array, values: Array, owners: Array, parts: int) -> Array:
    expected = np.zeros((len(vectors), parts))
    for row in range(len(vectors)):
        for place in range(len(states)):
            expected[row, np.uint64(owners[place])] += vectors[row, np.uint64(states[place])] * values[place]
    return expected


@compiled(fastmath=True)
def _expect_each(vectors: Array, values: Array, which: Array, starts: Array) -> Array:
    """Each part of each episode has its own row of `values`."""
    expected = np.empty(which.shape)
    for row in range(len(vectors)):
        for part in range(which.shape[1]):
            own = np.uint64(which[row, part])
            total = 0.0
            for state in range(np.uint64(starts[part]), np.uint64(starts[part + 1])):
                total += vectors[row, state] * values[own, state]
            expected[row, part] = total
    return expected


@compiled(fastmath=True)
def _predict_outcomes(
    vectors: Array, chains: Chains, rows: Array, parts: Array, sensors: Array, probabilities: Array
) -> None:
    for place in range(len(rows)):
        kind = chains.kind[parts[place]]
        start = chains.starts[parts[place]]
        size = chains.starts[parts[place] + 1] - start
        for outcome in range(chains.outcomes[kind, sensors[place]]):
            column = chains.first_entry[kind, sensors[place]] + outcome * size
            for state in range(size):
                likelihood = chains.likelihoods[column + state]
                probabilities[place, outcome] += vectors[rows[place], start + state] * likelihood


@compiled(fastmath=True)
def _expect_pairs(vectors: Array, values: Array, starts: Array, rows: Array, components: Array) -> Array:
    expected = np.zeros(len(rows))
    for place in range(len(rows)):
        for state in range(starts[components[place]], starts[components[place] + 1]):
            expected[place] += vectors[rows[place], state] * values[state]
    return expected
