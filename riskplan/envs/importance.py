"""Importance sampling of outcomes, for problems in which rare ones carry much of the cost.

Under the `expected` estimator a cost depends on the outcomes alone. So each may be drawn from any
distribution Q in place of the belief's own prediction P, if the episode is weighted by Π P / Q. Here

    Q(outcome) ∝ P(outcome) + odds × P(outcome | danger),

and no possible outcome is left far rarer than the others: failure biasing (Shahabuddin, 1994), on a
belief. Bayes' rule updates the odds, so that a noisy sensor goes on raising the alarm until the filter
believes it. Episodes use several strengths of bias, the first of which is none. They are weighted
against the mixture of all (Hesterberg, 1995), which bounds every weight by the number of strengths.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.chance import uniforms
from riskplan.compiled import compiled
from riskplan.model.ledger import Ledger

# About how many rare outcomes an episode is given. A redundant system needs several to fail.
_STRENGTHS = np.array([0.0, 1.0, 3.0, 10.0])
_MOST_ODDS = 3.0  # The usual outcomes must stay likely enough to be seen too.
_LARGEST_RATIO = 1e250  # Keeps a product of likelihood ratios finite. The weight is then nothing anyway.
_STRENGTH = 2**20  # The label of its draw.


class Forecast(NamedTuple):
    """What the belief says of some sensors before they are read."""

    outcomes: Array  # (sensors, outcomes): P(outcome)
    in_danger: Array  # (sensors, outcomes): P(outcome | danger)
    danger: Array  # (sensors,): P(danger)


class _Bias(NamedTuple):
    strength: Array  # (episodes,): the one that draws
    ratios: Array  # (episodes, strengths): Π Q / P
    odds: Array  # (episodes, parts, strengths)
    danger: Array  # (episodes, parts): after the latest outcome


class OutcomeSampler:
    """For a batch of episodes that each have this many `parts`."""

    def __init__(self, ledger: Ledger, keys: Array, parts: int, first_period: int) -> None:
        # The bias is spread over the life as the discounted costs are.
        self._shares = ledger.discounts / (ledger.discounts[first_period - 1 :].sum() * parts)
        self._bias = _Bias(
            strength=(uniforms(keys, _STRENGTH) * len(_STRENGTHS)).astype(np.intp),
            ratios=np.ones((len(keys), len(_STRENGTHS))),
            odds=np.zeros((len(keys), parts, len(_STRENGTHS))),
            danger=np.zeros((len(keys), parts)),
        )

    @property
    def weights(self) -> Array:
        return len(_STRENGTHS) / (self._bias.ratios @ np.ones(len(_STRENGTHS)))

    def draw(self, rows: Array, parts: Array, period: int, forecast: Forecast, draws: Array) -> Array:
        """An outcome for each pair of episode and part. The pairs of an episode must be independent."""
        least_odds = np.minimum(self._shares[period - 1] * _STRENGTHS, 1)
        return _draw(self._bias, np.array(rows), np.array(parts), least_odds, forecast, draws)


@compiled(error_model="numpy")
def _draw(
    bias: _Bias, rows: Array, parts: Array, least_odds: Array, forecast: Forecast, draws: Array
) -> Array:
    usual, in_danger, dangers = forecast
    outcomes = np.zeros(len(rows), np.intp)
    width = usual.shape[1]
    biased = np.empty((len(least_odds), width))
    totals = np.empty(len(least_odds))
    for place in range(len(rows)):
        row, part, danger = rows[place], parts[place], dangers[place]
        was_repaired = danger < bias.danger[row, part] / 2
        for strength in range(len(least_odds)):
            odds = 0.0 if was_repaired else bias.odds[row, part, strength]
            # Danger that is likely anyway needs no bias.
            odds = max(odds, least_odds[strength] - danger) * max(1 - danger, 0.0)
            bias.odds[row, part, strength] = odds
            totals[strength] = 0.0
            for outcome in range(width):
                lifted = usual[place, outcome] + odds * in_danger[place, outcome]
                is_possible = usual[place, outcome] > 0.0
                biased[strength, outcome] = max(lifted, least_odds[strength] / width) if is_possible else 0.0
                totals[strength] += biased[strength, outcome]

        own = bias.strength[row]
        left = draws[place] * totals[own]
        for outcome in range(width):
            if biased[own, outcome] > 0.0 and left >= 0.0:
                outcomes[place] = outcome
                left -= biased[own, outcome]

        drawn = outcomes[place]
        evidence = in_danger[place, drawn] / usual[place, drawn]
        bias.danger[row, part] = danger * evidence
        for strength in range(len(least_odds)):
            bias.odds[row, part, strength] = min(bias.odds[row, part, strength] * evidence, _MOST_ODDS)
            ratio = biased[strength, drawn] / totals[strength] / usual[place, drawn]
            bias.ratios[row, strength] = min(bias.ratios[row, strength] * ratio, _LARGEST_RATIO)
    return outcomes
