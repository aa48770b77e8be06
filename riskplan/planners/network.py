"""A small neural network in NumPy, so that a saved policy runs without torch."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from riskplan.arrays import Array
from riskplan.envs.situation import Situation


@dataclass(frozen=True, eq=False)
class Network:
    """Each layer is a matrix (inputs + 1, outputs) whose last row is the bias. Hidden units are ReLUs."""

    layers: tuple[Array, ...]

    @classmethod
    def silent(cls, sizes: list[int], rng: np.random.Generator) -> "Network":
        """Random hidden layers under an output of zero."""
        layers = [rng.standard_normal((m + 1, n)) / np.sqrt(m) for m, n in pairwise(sizes)]
        layers[-1][:] = 0
        return cls(tuple(layer.astype(np.float32) for layer in layers))

    def __call__(self, inputs: Array, shared: Array | None = None) -> Array:
        return self.activations(inputs, shared)[-1]

    def activations(self, inputs: Array, shared: Array | None = None) -> list[Array]:
        """The inputs and each layer's output, one column a case. `shared` holds further inputs for all."""
        values = [inputs]
        for depth, layer in enumerate(self.layers):
            width = len(values[-1])
            bias = layer[-1] if depth or shared is None else layer[-1] + shared @ layer[width:-1]
            output = layer[:width].T @ values[-1]
            output += bias[:, None]
            if depth < len(self.layers) - 1:
                output *= output > 0
            values.append(output)
        return values

    def moved(self, steps: list[Array], scale: float) -> "Network":
        layers = (layer + scale * step for layer, step in zip(self.layers, steps, strict=True))
        return Network(tuple(layer.astype(np.float32) for layer in layers))


@dataclass(frozen=True, eq=False)
class NetworkPolicy:
    """Takes the allowed action with the highest score. One network serves every component of a system.

    `nudges` (actions, periods, components) are fixed additions to the scores, which stand in for
    the chance in a stochastic policy.
    """

    network: Network
    nudges: Array | None = None
    # Scores are log-probabilities, and in training a forbidden action did nothing.
    stochastic: bool = True

    memory = "belief"

    def act(self, situation: Situation) -> Array:
        observation, mask = situation.observation, np.moveaxis(situation.mask, -1, 0)
        scores = self.network(observation.reshape(-1, observation.shape[-1]).T).reshape(mask.shape)
        if self.stochastic and not mask.all():
            idle = np.where(mask, -np.inf, scores).astype(scores.dtype)
            scores[0] = np.logaddexp(scores[0], np.logaddexp.reduce(idle, axis=0))
        if self.nudges is not None:
            scores += self.nudges[:, situation.period - 1].reshape(len(scores), *[1] * (scores.ndim - 2), -1)
        return np.where(mask, scores, -np.inf).argmax(axis=0)
