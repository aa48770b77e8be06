"""Where to back up: at the beliefs that simulating the present policy visits."""

import numpy as np
from scipy import sparse

from riskplan.arrays import Array, distinct_rows, draw, normalised
from riskplan.model.ledger import FAILURE
from riskplan.planners.beliefs import dearness, magnified
from riskplan.planners.point_based.backup import ValueFunction
from riskplan.planners.point_based.clock import check
from riskplan.planners.point_based.outcomes import Outcomes
from riskplan.planners.point_based.slots import Slots
from riskplan.planners.point_based.vectors import compressed

# Every third episode draws outcomes by this power of their probabilities, and so meets the rare ones.
_FLATTENING = 0.7
_NEARBY_PERIODS = 4
_WORTH_DEDUPLICATING = 4096  # Numbers in one slot's points.
_WORTH_COMPRESSING = 2000  # States.
_LEAST_WEIGHT = 1e-12


def weighted_sample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` indices without replacement."""
    return np.argsort(rng.exponential(size=len(weights)) / weights)[:count]


class Visits:
    """The beliefs met at each step of a simulation. With many states most entries are zero, and not kept."""

    def __init__(self) -> None:
        self._steps: list[Array | sparse.csr_array] = []

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, step: int) -> Array:
        return _dense(self._steps[step])

    def stored(self, step: int) -> Array | sparse.csr_array:
        return self._steps[step]

    def append(self, points: Array) -> None:
        self._steps.append(compressed(points) if points.shape[1] > _WORTH_COMPRESSING else points)


def explore(
    values: ValueFunction, episodes: int, steps: int, exploration: float, rng: np.random.Generator
) -> Visits:
    """The beliefs that the greedy policy visits, with some random moves. Step k is in slot k mod count.

    The chance of a random move differs between episodes, up to `exploration`, so that some follow
    the policy for a whole life.
    """
    slots = values.slots
    beliefs = np.tile(slots.problem.initial, (episodes, 1))
    waiting_in = np.zeros(episodes, np.intp)
    daring = exploration * rng.random(episodes) ** 2
    powers = np.where(np.arange(episodes) % 3 == 0, _FLATTENING, 1.0)[:, None]
    dear = dearness(values.worst, values.ceiling)
    visits = Visits()
    for step in range(steps):
        check(values.expired)
        slot = step % slots.count
        rows = np.flatnonzero(waiting_in == slot)
        points = beliefs[rows]
        visits.append(points)
        choices = slots.choices(slot)
        chosen = np.zeros(len(rows), np.intp)
        if len(choices) > 1 and len(rows):
            at_random = draw(_appeal(slots, slot), rng.random(len(rows)))
            chosen = np.where(rng.random(len(rows)) < daring[rows], at_random, values.greedy(slot, points))
        for index in np.flatnonzero(np.bincount(chosen)):
            choice = choices[index]
            taking = rows[chosen == index]
            waiting_in[taking] = choice.target
            if choice.move.kernels:
                beliefs[taking] = _successors(choice.outcomes, beliefs[taking], powers[taking], dear, rng)
    return visits


def _appeal(slots: Slots, slot: int) -> Array:
    """How often each move is tried at random: by the inverse root of its work's price, if any has one."""
    ledger = slots.problem.ledger
    is_work = ledger.categories != FAILURE
    prices = np.array(
        [
            ledger.cost(choice.period, np.where(is_work, choice.move.counts[0], 0))
            if choice.move.kernels
            else 0
            for choice in slots.choices(slot)
        ]
    )
    if not (prices > 0).any():
        return np.ones(len(prices))
    return np.maximum(prices, prices[prices > 0].min()) ** -0.5


def _successors(
    outcomes: Outcomes, points: Array, powers: Array, dear: float, rng: np.random.Generator
) -> Array:
    drawn = draw(
        magnified(points @ outcomes.probabilities, dear * (powers < 1)) ** powers, rng.random(len(points))
    )
    return normalised(outcomes.successors(points, drawn))


def pooled(slots: Slots, visits: Visits, slot: int, count: int, rng: np.random.Generator) -> Array:
    """For a finite horizon: a slot's own beliefs, topped up from the same stage of nearby periods.

    Those are plausible here too, and they cover what follows an action that no episode happened to
    take in this very period.
    """
    near = [slot + shift * slots.stages for shift in range(-_NEARBY_PERIODS, _NEARBY_PERIODS + 1) if shift]
    if slots.problem.stages[slot % slots.stages].name == "follow-up":
        near.append(slot + 1)
    sources = [visits.stored(other) for other in near if 0 <= other < slots.count]
    sources.append(slots.problem.initial[None])
    sizes = np.array([source.shape[0] for source in sources])
    own = visits[slot]
    drawn = np.sort(rng.integers(sizes.sum(), size=max(count // 3, count - len(own))))
    ends = np.cumsum(sizes)
    rows = np.split(drawn, np.searchsorted(drawn, ends[:-1]))
    extra = [
        _dense(source[chosen - start])
        for source, chosen, start in zip(sources, rows, ends - sizes, strict=True)
    ]
    points = np.concatenate([own, *extra])
    return points[_alike(points)[0]] if points.size > _WORTH_DEDUPLICATING else points


def _alike(points: Array) -> tuple[Array, Array]:
    """`distinct_rows` by one projection, which is much quicker. A mistake only drops a point."""
    weights = np.sqrt(np.arange(2.0, points.shape[1] + 2))
    return distinct_rows((points @ weights)[:, None])


def _dense(points: Array | sparse.csr_array) -> Array:
    return points if isinstance(points, np.ndarray) else points.toarray()


def renewed(
    slots: Slots, visits: Visits, slot: int, old: Array, count: int, rng: np.random.Generator
) -> Array:
    """For an infinite horizon: up to `count` beliefs, half drawn from the visits and the rest from `old`.

    A belief met early and often is likelier to be drawn.
    """
    met = [visits[step] for step in range(slot, len(visits), slots.count)]
    fresh = np.concatenate(met)
    weights = np.repeat(slots.discount ** (np.arange(len(met)) / 2), [len(each) for each in met])
    if len(fresh):
        first, classes = _alike(fresh)
        fresh = fresh[first[weighted_sample(np.bincount(classes, weights + _LEAST_WEIGHT), count // 2, rng)]]
    joined = np.concatenate([slots.problem.initial[None], fresh, old])
    return joined[np.sort(_alike(joined)[0])][:count]
