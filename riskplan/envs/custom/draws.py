"""The random numbers that a user's simulator is handed."""

import hashlib
import math
from typing import Any

import numpy as np
from scipy import special

from riskplan.arrays import Array
from riskplan.chance import subkeys, uniforms
from riskplan.errors import InputError
from riskplan.model.case.spec import ROW_TOLERANCE


class Chance:
    """Draws for a batch of episodes in one period. `len(chance)` is the number of episodes.

    A draw depends only on the episode, the period and its name. So all policies meet the same luck,
    whatever they did before and whichever other draws were made.
    """

    def __init__(self, keys: Array, period: int) -> None:
        """The start of an episode is period 0."""
        self._keys = subkeys(keys, period)
        self._names: set[str] = set()

    def __len__(self) -> int:
        return len(self._keys)

    @property
    def was_used(self) -> bool:
        return bool(self._names)

    def uniform(self, name: str, *shape: int) -> Array:
        """(episodes, *shape), strictly between 0 and 1. An inverse CDF turns it into any distribution."""
        if not isinstance(name, str) or not all(isinstance(size, int | np.integer) for size in shape):
            raise InputError(
                "a draw takes a name and the sizes for one episode, as in chance.uniform('wear', 3)"
            )
        if name in self._names:
            raise InputError(f"'{name}' is drawn twice in one period, which would repeat it; use two names")
        self._names.add(name)
        label = np.frombuffer(hashlib.blake2b(name.encode(), digest_size=8).digest(), "<u8")
        draws = uniforms(subkeys(self._keys, label)[:, None], np.arange(math.prod(shape)))
        return draws.reshape(len(self), *shape)

    def normal(self, name: str, *shape: int) -> Array:
        """(episodes, *shape), standard normal."""
        return special.ndtri(self.uniform(name, *shape))

    def choice(self, name: str, probabilities: Any) -> Array:
        """An index along the last axis of `probabilities` (episodes, ..., options), or of one row for all."""
        chances = np.asarray(probabilities, float)
        if chances.ndim == 1:
            chances = np.broadcast_to(chances, (len(self), len(chances)))
        if chances.ndim == 0 or len(chances) != len(self):
            raise InputError(
                f"'{name}' needs probabilities for each of {len(self)} episodes, not {chances.shape}"
            )
        cumulative = chances.cumsum(axis=-1)
        if not ((chances >= 0).all() and (np.abs(cumulative[..., -1] - 1) <= ROW_TOLERANCE).all()):
            raise InputError(
                f"the probabilities of '{name}' must be from 0 up and sum to 1 along the last axis"
            )
        levels = self.uniform(name, *chances.shape[1:-1]) * cumulative[..., -1]
        return (cumulative < levels[..., None]).sum(axis=-1)
