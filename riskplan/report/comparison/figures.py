"""The figures of a comparison: what each plan costs, and when."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from riskplan.evaluation.statistics import Z_95
from riskplan.report.comparison import curves, policy
from riskplan.report.comparison.tables import by_cost
from riskplan.report.drawing import Chart, colours_of, label, lines, panels, with_unit
from riskplan.report.table import shown
from riskplan.studies.comparison import Comparison, PlanScore
from riskplan.studies.views import PolicyViews

_MOST_LINES = 4
_MOST_PANELS = 6
_MOST_MARKED = 40  # Periods.
_FAR_WORSE = 2.5  # Times the median cost.
_ROOM_FOR_TEXT = 1.12
# What an asset's ledger counts in each period.
_COUNTED = {
    "inspection": "expected inspections",
    "repair": "expected repairs",
    "downtime": "expected downtime",
    "condition": "cost of condition",
}


def figures(comparison: Comparison) -> Iterator[Chart]:
    scores = by_cost(comparison)
    split = cost_split(
        [score.label for score in scores],
        [score.breakdown for score in scores],
        [score.stderr for score in scores],
        None if comparison.truth == "physics" else comparison.floor,
        comparison.unit,
    )
    yield Chart("cost-split", "The split of the expected cost, with 95% intervals.", split)
    best = scores[:_MOST_LINES]
    which = f", for the {_MOST_LINES} cheapest plans" if len(scores) > _MOST_LINES else ""
    has_index = any(beta is not None for score in best for beta in score.reliability_index)
    if comparison.risk_measure == "probability" and has_index:
        caption = f"The reliability index in each period{which}."
        yield Chart("reliability", caption, _reliability(comparison, best))
    if comparison.risk_measure:
        failures = "expected losses" if comparison.risk_measure == "expected losses" else "expected failures"
        caption = f"Inspections, repairs and failures in each period{which}."
        yield Chart("periods", caption, _per_period(best, _COUNTED | {"failure": failures}))
    else:
        used = [name for name in best[0].by_period if any(any(score.by_period[name]) for score in best)]
        axes = {name: name if len(used) > 1 else "expected cost" for name in used[:_MOST_PANELS]}
        if axes:
            yield Chart("periods", f"Undiscounted costs in each period{which}.", _per_period(best, axes))
    yield from curves.figures(scores)
    if views := (comparison.model_extra or {}).get("views"):
        yield from policy.figures(PolicyViews.model_validate(views))


def cost_split(
    names: Sequence[str],
    splits: Sequence[Mapping[str, float]],
    stderrs: Sequence[float],
    floor: float | None = None,
    unit: str = "",
) -> Figure:
    """Costs are stacked to the right of zero, and gains such as a final value to the left."""
    figure, (axes,) = panels(height=1.3 + 0.3 * len(names))
    places = np.arange(len(names))
    costs = np.zeros(len(names))
    gains = np.zeros(len(names))
    legend: dict[str, Any] = {}
    for category, colour in colours_of(splits[0]).items():
        parts = np.array([split[category] for split in splits])
        if parts.any():
            starts = np.where(parts < 0, gains, costs)
            legend[label(category)] = axes.barh(places, parts, left=starts, color=colour, height=0.7)
            costs += np.maximum(parts, 0)
            gains += np.minimum(parts, 0)
    totals = costs + gains
    margins = Z_95 * np.array(stderrs)
    marker = "d" if gains.any() else "none"
    axes.errorbar(totals, places, xerr=margins, fmt=marker, color="black", markersize=4, capsize=2)
    ends = np.maximum(costs, totals + margins)
    # A plan far worse than the rest runs off the edge, so that the others can be told apart.
    edge = _ROOM_FOR_TEXT * min(ends.max(), _FAR_WORSE * np.median(ends)) if ends.min() > 0 else np.inf
    for place, total, end in zip(places.tolist(), totals.tolist(), ends, strict=True):
        if end > edge:
            axes.text(edge, place, f"{shown(total)} →", va="center", ha="right", color="white")
        else:
            axes.text(end, place, f" {shown(total)}", va="center", ha="left")
    if floor is not None:
        legend["proven floor"] = axes.axvline(floor, color="black", linestyle="--", linewidth=1)
    if np.isfinite(edge):
        axes.set_xlim(_ROOM_FOR_TEXT * min(gains.min(), floor or 0), edge)
    axes.set_yticks(places, [label(name) for name in names])
    axes.set(xlabel=label(with_unit("expected cost", unit)), ylim=(len(names) - 0.4, -0.6))
    if legend:
        figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=min(len(legend), 7))
    return figure


def _reliability(comparison: Comparison, scores: list[PlanScore]) -> Figure:
    figure, (axes,) = panels()
    periods = range(1, len(scores[0].reliability_index) + 1)
    lines(
        axes,
        [(score.label, periods, score.reliability_index) for score in scores],
        "period",
        "reliability index β",
    )
    limit = comparison.acceptance_limit
    if limit and limit < 1 and comparison.resolved_case.get("period") == "year":
        beta = -special.ndtri(limit)
        axes.axhline(beta, color="black", linestyle="--", linewidth=1)
        axes.text(periods[-1], beta, "acceptance limit", ha="right", va="bottom")
    return figure


def _per_period(scores: list[PlanScore], axis_names: Mapping[str, str]) -> Figure:
    categories = [name for name in axis_names if name in scores[0].by_period]
    figure, axes = panels(len(categories), height=2.1)
    periods = range(1, len(scores[0].by_period[categories[0]]) + 1)
    for panel, name in zip(axes, categories, strict=True):
        lines(
            panel,
            [(score.label, periods, score.by_period[name]) for score in scores],
            "period" if panel is axes[-1] else "",
            axis_names[name],
            legend=panel is axes[0],
            linewidth=0.9,
            marker="o" if len(periods) <= _MOST_MARKED else None,
        )
    return figure
