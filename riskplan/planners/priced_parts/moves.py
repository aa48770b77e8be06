"""What each action does to one part, as dense kernels P(outcome, next state | state)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskplan.arrays import Array, draw, normalised
from riskplan.chance import Stream, generator
from riskplan.model.part import FAILED, LOSS, MONITOR
from riskplan.model.problems.system import SystemProblem
from riskplan.planners.beliefs import far_apart, merged_outcomes

_MAX_OUTCOMES = 8
_LIVES = 60
_SAMPLES = 3000
_ODDS_OF_REPAIR = (0.003, 3.0)  # Sampled lives are repaired with these multiples of P(failing soon).
_SOON = 4


def _few(likelihood: Array) -> Array:
    """(outcomes, states), from (states, outcomes)."""
    return likelihood.T if likelihood.shape[1] <= _MAX_OUTCOMES else merged_outcomes(likelihood)


def then_seen(kernels: Array, likelihood: Array) -> Array:
    """Kernels (k, states, states) followed by a sensor (m, states): (m × k, states, states), sensor first."""
    return (kernels * likelihood[:, None, None]).reshape(-1, *kernels.shape[1:])


@dataclass(frozen=True, eq=False)
class Moves:
    initial: Array
    failed: Array  # (states,): 1 or 0
    growth: Array  # (states, states)
    signals: Array  # (outcomes, states, states): what shows itself after growth, and any renewal by a loss
    sensors: dict[int, Array]  # By action: (outcomes, states)
    repairs: dict[int, Array]  # By action: (states, states)
    state_costs: Array  # (states,)
    final_value: Array

    @classmethod
    def of(cls, problem: SystemProblem, kind: int) -> "Moves":
        part = problem.kinds[kind]
        chain = part.chain
        tables = part.sensor_tables(chain.depth, chain.bin)
        signals = np.eye(len(chain.initial))[None]
        if problem.system.failures == "renew":
            spared, lost = tables[LOSS].T
            signals = np.array([np.diag(spared), lost[:, None] * chain.renewal().matrix().toarray()])
        if part.failure_seen:
            signals = then_seen(signals, tables[FAILED].T)
        signals = then_seen(signals, _few(tables[MONITOR]))
        sensors = {}
        repairs = {}
        for action, name in enumerate(problem.equipment.methods[kind]):
            if name is not None and action in problem.actions.inspections:
                sensors[action] = _few(tables[problem.equipment.table[kind, action]])
            elif name is not None:
                repairs[action] = part.repair_kernel(name).matrix().toarray()

        def by_state(values: tuple[float, ...] | None) -> Array:
            return np.array(values or [0.0] * part.bins)[chain.bin]

        return cls(
            initial=chain.initial,
            failed=chain.failed.astype(float),
            growth=sparse.csr_array(chain.growth).toarray(),
            signals=signals[signals.any(axis=(1, 2))],
            sensors=sensors,
            repairs=repairs,
            state_costs=by_state(part.state_costs),
            final_value=by_state(part.final_value),
        )

    def sample_points(self, count: int, periods: int) -> Array:
        """(count, states): half typical of lives with more or less work, and half the most unlike those."""
        rng = generator(0, Stream.TRAIN)
        inspecting = rng.random(_LIVES) ** 2
        repairing = rng.permutation(np.geomspace(*_ODDS_OF_REPAIR, _LIVES))
        failing_soon = np.linalg.matrix_power(self.growth, _SOON) @ self.failed
        passage = self.growth @ self.signals
        options = list(self.sensors.values())
        inspections = [then_seen(np.eye(len(self.initial))[None], each) for each in options]

        def moved(lives: Array, kernels: Array, chances: Array | float) -> Array:
            successors = (lives @ kernels).swapaxes(0, 1)
            # The root makes rare outcomes less so.
            outcomes = draw(np.sqrt(successors.sum(axis=2)), rng.random(_LIVES))
            chosen = rng.random(_LIVES) < chances
            return np.where(chosen[:, None], normalised(successors[np.arange(_LIVES), outcomes]), lives)

        lives = np.tile(self.initial, (_LIVES, 1))
        met = []
        for _ in range(periods):
            met.append(lives := moved(lives, passage, 1.0))
            for kernels in inspections:
                met.append(lives := moved(lives, kernels, inspecting / len(inspections)))
            for kernel in self.repairs.values():
                met.append(lives := moved(lives, kernel[None], repairing * (lives @ failing_soon)))
        samples = np.vstack([self.initial, rng.permutation(np.vstack(met))[:_SAMPLES]])
        first = np.unique(np.sqrt(samples).round(2), axis=0, return_index=True)[1]
        if len(first) < count:  # Where damage is rare, beliefs differ only in their small probabilities.
            first = np.unique(np.log(samples + 1e-300).round(2), axis=0, return_index=True)[1]
        samples = samples[np.sort(first)]
        return samples[far_apart(np.sqrt(samples), count, kept=min(count // 2, len(samples)))]
