"""The truth behind a belief of vectors: each part is in one state of its chain."""

import numpy as np

from riskplan.arrays import Array, draw
from riskplan.belief.system.base import SystemBelief
from riskplan.belief.system.vectors import VectorBelief
from riskplan.chance import subkey, subkeys, uniform, uniforms
from riskplan.compiled import compiled
from riskplan.envs.system.truth import Truth
from riskplan.model.problems.system import SystemProblem
from riskplan.model.system.chains import GROWTH, Chains
from riskplan.model.system.work import WITHOUT_ALLOCATION, Work

# Labels of the draws from a part's key. A sensor's label is its own number above these.
BIRTH, GROWING, OLDER, REPAIRING, REPAIRED = range(5)
SENSORS = 10


class ChainTruth(Truth):
    """A part's key moves on with each period and each repair. Policies that repair it alike therefore
    meet the same damage, whatever else they do."""

    def __init__(self, problem: SystemProblem, episodes: int) -> None:
        self.problem = problem
        self.chains = problem.chains
        self.state = np.zeros((episodes, problem.components), np.uint32)  # Within the part's own states.
        self.keys = np.zeros(self.state.shape, np.uint64)

    def begin(self, rows: Array, keys: Array) -> None:
        self.keys[rows] = subkeys(keys[:, None], self.problem.name_rank)
        self._draw(rows, self.chains.initial)

    def resume(self, belief: SystemBelief) -> None:
        assert isinstance(belief, VectorBelief)
        self._draw(np.arange(len(self.state)), belief.vectors[0])

    def _draw(self, rows: Array, joint: Array) -> None:
        chances = uniforms(self.keys[rows], BIRTH)
        for part, own in enumerate(np.split(joint, self.chains.starts[1:-1])):
            self.state[rows, part] = draw(own, chances[:, part])

    def grow(self, rows: Array, idle: Work) -> None:
        unchanged = self.state[idle.rows, idle.parts]
        _grow(self.state, self.keys, self.chains, rows)
        self.state[idle.rows, idle.parts] = unchanged

    def repair(self, repairs: Work) -> None:
        _repair(self.state, self.keys, self.chains, *repairs)

    def sense(self, looks: Work) -> Array:
        outcomes = np.empty(len(looks.rows), np.intp)
        _sense(self.state, self.keys, self.chains, *looks, outcomes)
        return outcomes

    def failed(self, rows: Array) -> Array:
        return self.values(rows, self.problem.failure_within(0))

    def values(self, rows: Array, joint: Array) -> Array:
        """(rows, components): a joint vector's entries at the true states."""
        return joint[self.chains.starts[:-1] + self.state[rows]]


@compiled(inline="always")
def _next_state(chains: Chains, part: int, event: int, state: int, left: float) -> int:
    line = np.uint64(chains.first_row[chains.kind[part], event] + state)
    following = state
    for entry in range(chains.row_starts[line], chains.row_starts[line + np.uint64(1)]):
        following = chains.columns[entry]
        left -= chains.chances[entry]
        if left < 0.0:
            break
    return following


@compiled(**WITHOUT_ALLOCATION)
def _grow(states: Array, keys: Array, chains: Chains, rows: Array) -> None:
    for row in rows:
        for part in range(states.shape[1]):
            key = keys[row, part]
            states[row, part] = _next_state(chains, part, GROWTH, states[row, part], uniform(key, GROWING))
            keys[row, part] = subkey(key, OLDER)


@compiled(**WITHOUT_ALLOCATION)
def _repair(states: Array, keys: Array, chains: Chains, rows: Array, parts: Array, actions: Array) -> None:
    for place in range(len(rows)):
        row = rows[place]
        part = parts[place]
        key = keys[row, part]
        states[row, part] = _next_state(
            chains, part, actions[place], states[row, part], uniform(key, REPAIRING)
        )
        keys[row, part] = subkey(key, REPAIRED)


@compiled(**WITHOUT_ALLOCATION)
def _sense(
    states: Array, keys: Array, chains: Chains, rows: Array, parts: Array, sensors: Array, outcomes: Array
) -> None:
    for place in range(len(rows)):
        row = rows[place]
        part = parts[place]
        kind = chains.kind[part]
        size = chains.starts[part + 1] - chains.starts[part]
        first = chains.first_entry[kind, sensors[place]] + states[row, part]
        left = uniform(keys[row, part], SENSORS + sensors[place])
        for outcome in range(chains.outcomes[kind, sensors[place]]):
            chance = chains.likelihoods[np.uint64(first + outcome * size)]
            if chance > 0.0:
                outcomes[place] = outcome
                left -= chance
                if left < 0.0:
                    break
