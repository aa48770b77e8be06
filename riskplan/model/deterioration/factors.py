"""Common factors, and the tables of a hot spot given them."""

import math
from functools import reduce
from pathlib import Path

import numpy as np
from scipy import special

from riskplan.arrays import Array
from riskplan.errors import InputError
from riskplan.model.case.factors import Factors
from riskplan.model.case.inspection import Technique
from riskplan.model.case.spec import ROW_TOLERANCE
from riskplan.model.deterioration import discretise
from riskplan.model.deterioration.chain import damage_chain
from riskplan.model.deterioration.distributions import normal_quadrature
from riskplan.model.deterioration.grid import IntervalTie, Tie, check_size, normal_edges, path_grid
from riskplan.model.deterioration.hotspot import ChainHotSpot, HotSpot, PathHotSpot
from riskplan.model.deterioration.laws import Law, Matrices
from riskplan.storage import read_arrays

MAX_FACTOR_STATES = 2000
USUAL_STATES = 5
_POINTS_IN_A_STATE = 64
_LEAST_SPREAD = 1e-6
# The actions by which IMP-MARL indexes its tables.
_DO_NOTHING, _INSPECT, _REPAIR = range(3)


def _factor_states(factors: Factors) -> tuple[Array, Array]:
    """One factor's states, each as points inside it (states, points), and their probabilities."""
    states = factors.states or USUAL_STATES
    if factors.spacing == "gauss":
        nodes, weights = normal_quadrature(states)
        return nodes[:, None], weights
    count = states * _POINTS_IN_A_STATE
    quantiles = (np.arange(count) + 0.5) / count
    return special.ndtri(quantiles).reshape(states, -1), np.full(states, 1 / states)


def correlated_variables(factors: Factors) -> list[str]:
    """In the order of their `edges`; without those, fully shared variables first."""
    names = [name for name, correlation in factors.correlation.items() if correlation > 0]
    if factors.edges:
        return [name for name in factors.edges if name in names]
    return sorted(names, key=lambda name: factors.correlation[name] < 1)


def _priors(factors: Factors) -> list[Array]:
    """The probabilities of each factor's states."""
    ties = (_tie(name, factors) for name in correlated_variables(factors))
    return [tie.prior if isinstance(tie, IntervalTie) else _factor_states(factors)[1] for tie in ties]


def factor_prior(factors: Factors) -> Array:
    """The probabilities of the joint states of all factors, the first varying slowest."""
    priors = _priors(factors)
    if math.prod(map(len, priors)) > MAX_FACTOR_STATES:
        cure = "give fewer edges" if factors.edges else "lower states"
        raise InputError(f"system.factors: has more than {MAX_FACTOR_STATES} joint states; {cure}")
    return reduce(np.kron, priors, np.ones(1))


def _before_and_after_repair(conditionals: list[Array], factors: Factors) -> list[Array]:
    """Those of the tables (factor states, columns) that depend on a factor come in the factors' order."""
    priors = iter(_priors(factors))
    pairs = []
    for table in conditionals:
        renewed = table if factors.after_repair == "keep" or len(table) == 1 else next(priors) @ table
        pairs.append(np.stack([table, np.broadcast_to(renewed, table.shape)]))
    return pairs


def build_hot_spot(
    law: Law | Matrices, technique: Technique, factors: Factors, periods: int, years: float
) -> HotSpot:
    depths = law.bin_depths
    if technique.table and len(technique.table) != len(depths):
        raise InputError(f"inspections: a table needs {len(depths)} rows, one for each damage state")
    likelihood = technique.likelihood(depths, np.arange(len(depths)))
    if isinstance(law, Law) and law.discretisation.scheme == "fixed":
        return _on_grid(law, likelihood, factors, periods, years)
    check_size(periods * len(depths) * max(periods, len(depths)))
    if isinstance(law, Law) and law.discretisation.scheme == "by-age":
        transitions = discretise.transitions_by_age(law, periods, years)
        bin_ = np.arange(len(depths))
        initial = discretise.initial_bins(law)
    else:
        chain = damage_chain(law, periods, years)
        if len(chain.renewed) > 1:
            raise InputError("deterioration.parameter: hot spots of a system take a single matrix")
        transitions = np.tile(chain.growth.toarray(), (periods, 1, 1))
        bin_ = chain.bin
        initial = chain.initial
    (priors,) = _before_and_after_repair([_initial_given_factor(initial, factors)], factors)
    return ChainHotSpot(priors, transitions, bin_, likelihood)


def _initial_given_factor(initial: Array, factors: Factors) -> Array:
    """P(initial bin | factor state), by cutting the depth's standard normal where the bins change."""
    names = correlated_variables(factors)
    if not names:
        return initial[None]
    if names != ["initial_depth"]:
        raise InputError(
            "system.factors.correlation: only the scheme 'fixed' can share more than initial_depth"
        )
    edges = normal_edges(initial)
    tie = _tie("initial_depth", factors)
    if isinstance(tie, IntervalTie):
        return -np.diff(tie.beyond(edges))
    centres, spread = tie
    return -np.diff(special.ndtr((centres[..., None] - edges) / max(spread, _LEAST_SPREAD))).mean(axis=1)


def _on_grid(law: Law, likelihood: Array, factors: Factors, periods: int, years: float) -> PathHotSpot:
    ties = {name: _tie(name, factors) for name in correlated_variables(factors)}
    grid = path_grid(law, ties, periods, years)
    *axes, cells = _before_and_after_repair([*grid.axes, grid.cells.reshape(len(grid.cells), -1)], factors)
    while len(axes) < 2:
        axes.insert(0, np.ones((2, 1, 1)))
    # The hot spot has three blocks: the first axis, all other axes jointly, and the cells.
    others = np.stack([reduce(np.kron, [axis[side] for axis in axes[1:]]) for side in range(2)])
    return PathHotSpot((axes[0], others, cells.reshape(2, *grid.cells.shape)), grid.paths, likelihood)


def _tie(name: str, factors: Factors) -> Tie | IntervalTie:
    """normal = √ρ × factor + √(1 − ρ) × the part's own normal"""
    correlation = factors.correlation[name]
    if factors.edges:
        return IntervalTie(factors.edges[name], correlation)
    return Tie(np.sqrt(correlation) * _factor_states(factors)[0], float(np.sqrt(1 - correlation)))


def given_hot_spot(path: Path, correlated: bool, periods: int) -> tuple[ChainHotSpot, Array]:
    """A hot spot and its factor prior from tables in IMP-MARL's layout."""
    tables = read_arrays(path)
    try:
        transitions = tables["P"][_DO_NOTHING, :periods].astype(float)
        likelihood = tables["O"][_INSPECT].astype(float)
        if correlated:
            priors = np.stack([tables["belief0c"], tables["b0cR"]])
            factor = tables["alpha0"]
        else:
            priors = np.stack([tables["belief0"], tables["P"][_REPAIR, 0, 0]])[:, None]
            factor = np.ones(1)
        bins = len(likelihood)
        fits = transitions.shape == (periods, bins, bins) and priors.shape == (2, len(factor), bins)
        valid = fits and all(map(_holds_probabilities, (transitions, likelihood, priors, factor)))
    except (KeyError, IndexError, ValueError, TypeError):
        valid = False
    if not valid:
        raise InputError(
            f"{path}: needs the arrays belief0, P and O (and belief0c, b0cR and alpha0 if correlated), with "
            f"matching shapes, {periods} ages and rows that sum to 1; see docs/deterioration.md"
        )
    return ChainHotSpot(priors.astype(float), transitions, np.arange(bins), likelihood), factor.astype(float)


def _holds_probabilities(rows: Array) -> bool:
    return bool(rows.min() >= 0 and np.allclose(rows.sum(axis=-1), 1, atol=ROW_TOLERANCE))
