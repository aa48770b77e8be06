"""The states of the common factors: choosing them, and checking those that a case gives.

Correlation must not change a part's own risk. Gauss-Hermite nodes keep it with few states while
P(failed | factor) is smooth, but converge slowly as the correlation nears 1 or failures get rare.
Intervals of the factor keep it by construction, so their number only decides how much correlation is kept.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from riskplan.arrays import Array
from riskplan.errors import InputError
from riskplan.model.case.factors import Factors
from riskplan.model.case.inspection import Technique
from riskplan.model.deterioration.factors import (
    MAX_FACTOR_STATES,
    USUAL_STATES,
    build_hot_spot,
    correlated_variables,
    factor_prior,
)
from riskplan.model.deterioration.laws import Law

_OWN_TOLERANCE = 0.03  # In a part's own risk.
_PAIR_TOLERANCE = 0.06  # In P(two parts of a kind have both failed).
_LATE = 0.1  # An age counts once P(failed) has reached this share of its last value.
_GAUSS_STATES = (USUAL_STATES, 7, 9)
# Intervals are merged from these, by the failure curves of a few kinds at a few ages.
_FINE_EDGES = np.arange(-60, 61) / 8
_MOST_KINDS, _MOST_AGES = 8, 30


class FactorStates:
    """For parts of these laws, over `periods` of `years` each, with costs discounted at a yearly `rate`."""

    def __init__(self, laws: Sequence[Law], periods: int, years: float, rate: float) -> None:
        self.laws = laws
        self.periods = periods
        self.years = years
        self.discounts = (1 + rate) ** (-years * np.arange(periods + 1))
        self._known: dict[tuple[int, str, int], Array] = {}

    def chosen(self, factors: Factors) -> Factors:
        """With explicit states: Gauss nodes where a few will do, and else intervals."""
        if factors.states or factors.edges:
            return factors
        count = len(correlated_variables(factors))
        for states in _GAUSS_STATES:
            few = factors.model_copy(update={"states": states, "spacing": "gauss"})
            more = few.model_copy(update={"states": states + 2})
            if (states + 2) ** count <= MAX_FACTOR_STATES and self._will_do(few, more):
                return few
        # In the law's own order, the variables keep the grid that they have without correlation.
        names = [name for name in self.laws[0].variables if factors.correlation.get(name)]
        most = max(int(MAX_FACTOR_STATES ** (1 / count)), 2)
        edges = {name: self._edges(name, factors, most) for name in names}
        return factors.model_copy(update={"edges": edges})

    def doubts(self, given: Factors, used: Factors) -> tuple[str, ...]:
        error = max((self._own_error(kind, used) for kind in range(len(self.laws))), key=abs)
        if abs(error) <= _OWN_TOLERANCE:
            return ()
        cure = "remove states from system.factors, and enough are chosen"
        if not given.states:
            cure = "raise deterioration.discretisation.nodes, or correlate fewer variables"
        return (
            f"The states of the common factors make a part's own risk {abs(error):.1%} "
            f"{'higher' if error > 0 else 'lower'} than it is without correlation; {cure}.",
        )

    def _curves(self, law: Law, factors: Factors, periods: int) -> Array:
        """P(failed | factor state) at the ends of `periods` equal parts of the life."""
        if (key := (id(law), repr(factors), periods)) not in self._known:
            blind = Technique(table=((1.0, 0.0),) * len(law.bin_depths))
            years = self.years * (self.periods / periods)
            self._known[key] = build_hot_spot(law, blind, factors, periods, years).failure_curves()
        return self._known[key]

    @cached_property
    def _uncorrelated(self) -> list[Array | None]:
        """Each kind's failure curve, unless its tables would be too large."""
        curves: list[Array | None] = []
        for law in self.laws:
            try:
                curves.append(self._curves(law, Factors(), self.periods)[0])
            except InputError:
                curves.append(None)
        return curves

    def _own_error(self, kind: int, factors: Factors) -> float:
        """The relative error in the discounted risk or, if that will do, the worst in P(failed) by age."""
        right = self._uncorrelated[kind]
        if right is None or right[-1] <= 0:
            return 0.0
        both = np.stack([factor_prior(factors) @ self._curves(self.laws[kind], factors, self.periods), right])
        risks = np.column_stack(
            [both[:, right >= _LATE * right[-1]], np.diff(both, prepend=0) @ self.discounts]
        )
        errors = risks[0] / risks[1] - 1
        return float(errors[-1] if abs(errors[-1]) > _OWN_TOLERANCE else max(errors, key=abs))

    def _will_do(self, few: Factors, more: Factors) -> bool:
        for kind, law in enumerate(self.laws):
            if abs(self._own_error(kind, few)) > _OWN_TOLERANCE:
                return False
            rough, fine = (
                factor_prior(f) @ self._curves(law, f, self.periods)[:, -1] ** 2 for f in (few, more)
            )
            if abs(rough - fine) > _PAIR_TOLERANCE * fine:
                return False
        return True

    def _edges(self, name: str, factors: Factors, most: int) -> tuple[float, ...]:
        """Merge the neighbouring intervals that lose least of P(both failed), as in Ward's clustering."""
        fine = Factors(correlation={name: factors.correlation[name]}, edges={name: tuple(_FINE_EDGES)})
        prior = factor_prior(fine)
        # The factor itself counts too, since inspections tell of it far from any failure.
        columns = [special.ndtri(np.clip(np.cumsum(prior) - prior / 2, 1e-15, 1 - 1e-15))[:, None]]
        for law in self._sample_of_laws():
            periods = min(self.periods, _MOST_AGES) if law.discretisation.scheme == "fixed" else self.periods
            curves = self._curves(law, fine, periods)
            columns.append(curves[:, prior @ curves > _LATE * prior @ curves[:, -1]])
        means = np.hstack(columns)
        means /= np.sqrt(np.maximum(prior @ means**2, np.finfo(float).tiny))
        edges, lost = _FINE_EDGES, np.zeros(means.shape[1])
        while len(edges) > 1:
            losses = (prior[:-1] * prior[1:] / (prior[:-1] + prior[1:]))[:, None] * np.diff(
                means, axis=0
            ) ** 2
            i = losses.max(axis=1).argmin()
            lost += losses[i]
            if lost.max() > _PAIR_TOLERANCE and len(prior) <= most:
                break
            means[i + 1] = np.average(means[i : i + 2], axis=0, weights=prior[i : i + 2])
            prior[i + 1] += prior[i]
            means, prior, edges = (np.delete(each, i, axis=0) for each in (means, prior, edges))
        return tuple(edges.tolist())

    def _sample_of_laws(self) -> list[Law]:
        """From the safest to the weakest."""
        order = np.argsort([0 if curve is None else curve[-1] for curve in self._uncorrelated])
        places = np.unique(np.linspace(0, len(order) - 1, _MOST_KINDS).round().astype(int))
        return [self.laws[kind] for kind in order[places]]
