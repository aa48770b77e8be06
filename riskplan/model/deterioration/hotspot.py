"""The hidden life of one hot spot, given the common factors."""

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Array, frozen_property, normalised


@dataclass(frozen=True, eq=False)
class ChainHotSpot:
    """A Markov chain whose transitions depend on age. The common factors act on the initial state."""

    priors: Array  # (2, factor states, states): as built, and after a repair
    transitions: Array  # (ages, states, states)
    bin: Array  # (states,)
    likelihood: Array  # (bins, outcomes)

    @property
    def failed(self) -> Array:
        return self.bin == len(self.likelihood) - 1

    @frozen_property
    def failing_ahead(self) -> Array:
        """[a, s, k] is P(failed at age k | state s at age a), from k = a on; the last column is certainty."""
        last = len(self.transitions)
        ahead = np.zeros((last + 1, len(self.bin), last + 2))
        for age in range(last, -1, -1):
            if age < last:
                ahead[age] = self.transitions[age] @ ahead[age + 1]
            ahead[age, :, age] = self.failed
            ahead[age, :, -1] = 1
        return ahead

    def failure_curves(self) -> Array:
        """(factor states, ages + 1): P(failed at each age | factor state), as built and left alone."""
        belief = self.priors[0]
        curves = [belief @ self.failed]
        for matrix in self.transitions:
            belief = belief @ matrix
            curves.append(belief @ self.failed)
        return np.stack(curves, axis=1)

    def posterior(self, renewed: bool, seen: list[tuple[int, int]], age: int) -> tuple[Array, Array]:
        """P(state | factor state, the (age, outcome) pairs seen), and each state's bin at `age`."""
        belief = self.priors[int(renewed)]
        for now in range(age + 1):
            for outcome in (outcome for when, outcome in seen if when == now):
                belief = belief * self.likelihood[self.bin, outcome]
            if now < age:
                belief = belief @ self.transitions[now]
        return normalised(belief), self.bin


@dataclass(frozen=True, eq=False)
class PathHotSpot:
    """A grid over the law's variables, in three blocks. Each grid point grows deterministically.

    The first two blocks span the grid's rows, and the third the cells of each row. The prior given
    the factors is the product of the blocks' weights, and is never formed in the filter.
    """

    # As built and after a repair: (2, factor states, nodes) twice, then (2, factor states, rows, cells).
    weights: tuple[Array, Array, Array]
    paths: Array  # (ages + 1, points): the bin at each age
    likelihood: Array  # (bins, outcomes)

    @frozen_property
    def lives(self) -> Array:
        """The first age at which each point has failed; past the horizon if it never does."""
        return (self.paths < len(self.likelihood) - 1).sum(axis=0)

    def failure_curves(self) -> Array:
        """(factor states, ages + 1): P(failed at each age | factor state), as built and left alone."""
        first, second, third = (block[0] for block in self.weights)
        rows, cells = third.shape[1:]
        slots = len(self.paths) + 1  # Each age at failure, and never.
        places = np.arange(rows).repeat(cells) * slots + self.lives
        by_life = np.array([np.bincount(places, each.ravel(), rows * slots) for each in third])
        by_life = by_life.reshape(len(third), first.shape[1], second.shape[1], slots)
        joint = np.einsum("ai,bj,cijt->abct", first, second, by_life, optimize=True)
        return joint.reshape(-1, slots)[:, :-1].cumsum(axis=1)

    def prior(self, renewed: bool) -> Array:
        """(factor states, points)"""
        first, second, third = (block[int(renewed)] for block in self.weights)
        return (np.kron(first, second)[:, None, :, None] * third).reshape(-1, self.paths.shape[1])

    def posterior(self, renewed: bool, seen: list[tuple[int, int]], age: int) -> tuple[Array, Array]:
        """P(point | factor state, the (age, outcome) pairs seen), and each point's bin at `age`."""
        belief = self.prior(renewed)
        for when, outcome in seen:
            belief = belief * self.likelihood[self.paths[when], outcome]
        return normalised(belief), self.paths[age]


HotSpot = ChainHotSpot | PathHotSpot
