"""A grid over a law's variables, on which each point grows deterministically."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from riskplan.arrays import Array
from riskplan.errors import InputError
from riskplan.model.deterioration.laws import Law
from riskplan.storage import is_ours

MAX_TABLE_ENTRIES = 50_000_000
_REACH = 4.4  # Of the grid, in standard deviations.
_FAR = 9.0  # Failures are sought this far out.
_HALVINGS = 30
_NODES_BY_AXES = {1: 41, 2: 15, 3: 9}
_NODES_OF_MANY_AXES = 6
_SURVIVING_CELLS = 14
_SURVIVING_CELLS_OF_ONE_ROW = 200
# The trapezoidal rule over a factor, which is accurate while the part's own spread is about its step or more.
_FACTOR_POINTS = (np.arange(-144, 144) + 0.5) / 16
_FACTOR_WEIGHTS = special.softmax(-(_FACTOR_POINTS**2) / 2)
_MOST_CORRELATION = 1 - 0.05**2


class Tie(NamedTuple):
    """A variable's standard normal, given the state of its common factor."""

    centres: Array  # (factor states, points inside each): its means
    spread: float  # Its standard deviation, which is zero for a fully shared variable.

    def beyond(self, edges: Array, sign: Array) -> Array:
        """P(sign × normal > edge | factor state), for edges (rows, cells)."""
        each = [
            special.ndtr((sign * inside[:, None, None] - edges) / self.spread) for inside in self.centres.T
        ]
        return np.mean(each, axis=0)


UNTIED = Tie(np.zeros((1, 1)), 1.0)


class IntervalTie(NamedTuple):
    """The same, where a state is an interval of the factor. Averaged over the states, it is standard normal.

    So the variable keeps the grid and the weights that it has without correlation.
    """

    edges: tuple[float, ...]
    correlation: float

    @property
    def prior(self) -> Array:
        return np.bincount(np.searchsorted(self.edges, _FACTOR_POINTS), _FACTOR_WEIGHTS)

    def beyond(self, edges: Array, sign: Array | float = 1.0) -> Array:
        share = min(self.correlation, _MOST_CORRELATION)
        prior = self.prior
        total = np.zeros((len(prior), *edges.shape))
        states = np.searchsorted(self.edges, _FACTOR_POINTS)
        for state, point, weight in zip(states, _FACTOR_POINTS, _FACTOR_WEIGHTS / prior[states], strict=True):
            total[state] += weight * special.ndtr(
                (sign * np.sqrt(share) * point - edges) / np.sqrt(1 - share)
            )
        return total


def normal_edges(probabilities: Array) -> Array:
    """Where to cut a standard normal into classes with these probabilities."""
    beyond = np.cumsum(probabilities[::-1])[::-1]
    edges = -special.ndtri(np.clip(np.append(beyond, 0), 0, 1))
    edges[0] = -np.inf
    return edges


class Grid(NamedTuple):
    axes: list[Array]  # For each variable that spans the rows: P(node | factor state).
    cells: Array  # (factor states, rows, cells): P(cell of the last variable | factor state, row)
    paths: Array  # (ages + 1, rows × cells): the bin at each age


class _Rows:
    """The depths in each row of the grid, as a function of the last variable."""

    def __init__(self, law: Law, axes: Mapping[str, Array], last: str | None, years: float) -> None:
        self.law = law
        self.last = last
        self.years = years
        self.count = math.prod(map(len, axes.values()))
        normals = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
        self._values = {
            name: variable.at(normals.get(name, np.zeros(self.count))).reshape(-1, 1)
            for name, variable in law.distributions.items()
        }

    def values(self, normals: Array) -> dict[str, Array]:
        values = dict(self._values)
        if self.last:
            values[self.last] = self.law.distributions[self.last].at(normals)
        if is_ours(type(self.law)):
            return values  # Built-in laws broadcast, and so do the work of a row once.
        return {name: np.broadcast_to(value, normals.shape).copy() for name, value in values.items()}

    def depths(self, normals: Array, ages: Array | float) -> Array:
        """(rows, cells), where the last variable's standard normal is `normals`."""
        return self.law.depth(self.values(normals), ages * self.years)

    def paths(self, normals: Array, periods: int) -> Array:
        history = self.law.history(self.values(normals))
        edges = self.law.edges[1:]
        paths = np.empty((periods + 1, *normals.shape), np.uint16)
        for age in range(periods + 1):
            paths[age] = np.searchsorted(edges, history(age * self.years), side="right")
        return paths.reshape(periods + 1, -1)


def path_grid(law: Law, ties: Mapping[str, Tie | IntervalTie], periods: int, years: float) -> Grid:
    """Tied variables come first, in the order of `ties`, so that joint factor states line up."""
    names = [*ties, *(name for name in law.variables if name not in ties)]
    last = _last_variable(law, names, ties)
    names = [name for name in names if name != last]
    wanted = law.discretisation.nodes
    default = _NODES_BY_AXES.get(len(names), _NODES_OF_MANY_AXES)
    axes = {name: _axis(ties.get(name, UNTIED), wanted.get(name, default)) for name in names}
    survivors = wanted.get(last or "", _SURVIVING_CELLS if names else _SURVIVING_CELLS_OF_ONE_ROW)
    check_size((periods + 1) * math.prod(len(nodes) for nodes, _ in axes.values()) * (periods + survivors))

    rows = _Rows(law, {name: nodes for name, (nodes, _) in axes.items()}, last, years)
    if last:
        points, cells = _cells_by_life(rows, periods, survivors, ties.get(last, UNTIED))
    else:
        points = np.zeros((rows.count, 1))
        cells = np.ones((1, rows.count, 1))
    return Grid([chances for _, chances in axes.values()], cells, rows.paths(points, periods))


def _last_variable(law: Law, names: list[str], ties: Mapping[str, Tie | IntervalTie]) -> str | None:
    """The one that is cut by age at failure. Under intervals, it is the same as without correlation."""
    if not names:
        return None
    own = law.variables[-1]
    if isinstance(ties.get(own), IntervalTie) and own == list(ties)[-1]:
        return own
    tie = ties.get(names[-1], UNTIED)
    return names[-1] if isinstance(tie, IntervalTie) or tie.spread else None


def _axis(tie: Tie | IntervalTie, count: int) -> tuple[Array, Array]:
    """A variable's nodes, and P(node | factor state). A fully shared variable has its factor's states."""
    if isinstance(tie, IntervalTie):
        nodes, (weights,) = _axis(UNTIED, count)
        # Sheppard's correction: rounding to the nodes adds variance that the parts do not share.
        shared = max(1 - (nodes[1] - nodes[0]) ** 2 / 12, 0.5)
        return nodes, -np.diff(IntervalTie(tie.edges, tie.correlation / shared).beyond(normal_edges(weights)))
    if not tie.spread:
        return tie.centres.mean(axis=1), np.eye(len(tie.centres))
    nodes = np.linspace(-_REACH, _REACH, count)
    distances = (nodes - tie.centres[..., None]) / tie.spread
    return nodes, special.softmax(-(distances**2) / 2, axis=-1).mean(axis=1)


def _cells_by_life(rows: _Rows, periods: int, survivors: int, tie: Tie | IntervalTie) -> tuple[Array, Array]:
    """Cut the last variable exactly where the age at failure changes, separately in each row.

    On a regular grid whole rows of points would fail together, and the failure curve would have
    steps. Returns a point in each cell (rows, cells), and P(cell | factor state).
    """
    sign = _direction_of_damage(rows, periods)
    failing = _failure_thresholds(rows, sign, periods)
    top = np.minimum(failing[:, :1], _REACH)
    bottom = np.minimum(top, -_REACH / 2)
    intact = top + (bottom - top) * np.linspace(1, 0, survivors, endpoint=False)
    infinity = np.full((rows.count, 1), np.inf)
    edges = np.hstack([-infinity, intact, failing, infinity])
    # A wide or open cell is stood for by a point near its upper edge, and the last near its lower.
    upper = np.hstack([edges[:, 1:-1], failing[:, -1:] + 1])
    lower = np.maximum(edges[:, :-1], upper - 1)
    return sign * (lower + upper) / 2, -np.diff(tie.beyond(edges, sign))


def _direction_of_damage(rows: _Rows, periods: int) -> Array:
    """(rows, 1): the sign by which damage grows with the last variable's standard normal."""
    sign = np.zeros((rows.count, 1))
    # The variable may not matter yet in the first period, as under a coating, or near its median.
    for reach, age in ((1.0, 1), (1.0, periods), (_FAR, periods), (_FAR, 1), (_FAR, 0)):
        ends = rows.depths(np.tile([-reach, reach], (rows.count, 1)), float(age))
        low, high = ends[:, :1], ends[:, 1:]
        sign = np.select([sign != 0, high > low, high < low], [sign, 1.0, -1.0], 0.0)
        if (reach, age) == (1.0, 1):
            # A row that runs away in its first period at both ends is lost, whichever way it is cut.
            sign[np.isinf(low) & np.isinf(high)] = 1.0
        if sign.all():
            break
    return np.where(sign == 0, 1.0, sign)


def _failure_thresholds(rows: _Rows, sign: Array, periods: int) -> Array:
    """(rows, ages from last to first): the least sign × normal that has failed by each age, by bisection."""
    ages = np.arange(periods, -1, -1.0)
    high = np.full((rows.count, periods + 1), _FAR)
    step = 2 * _FAR
    for _ in range(_HALVINGS):
        step /= 2
        middle = high - step
        high = np.where(rows.depths(sign * middle, ages) >= rows.law.critical_depth, middle, high)
    return high


def check_size(entries: int) -> None:
    if entries > MAX_TABLE_ENTRIES:
        raise InputError("deterioration: the tables would be too large; use fewer periods, bins or nodes")
