"""The figures of a comparison."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from riskplan.evaluation.statistics import Z_95
from riskplan.report.drawing import COLOURS, label, lines, log_axis, panels
from riskplan.report.table import shown
from riskplan.studies.results import Data

Named = tuple[str, str, Figure]  # The file's name, the caption, and the figure.
_MOST_LINES = 4


def cost_split(rows: list[Data], names: list[str], floor: float | None, unit: str) -> Figure:
    figure, (axes,) = panels(height=1.3 + 0.3 * len(rows))
    places, left = np.arange(len(rows)), np.zeros(len(rows))
    for category, colour in COLOURS.items():
        if (parts := np.array([row["breakdown"][category] for row in rows])).any():
            axes.barh(places, parts, left=left, color=colour, label=category, height=0.7)
            left = left + parts
    margins = Z_95 * np.array([row["stderr"] for row in rows])
    axes.errorbar(left, places, xerr=margins, fmt="none", ecolor="black", capsize=2)
    # A plan far worse than the rest runs off the edge, so that the others can be told apart.
    edge = min((left + margins).max(), 2.5 * np.median(left)) * 1.12
    for place, total, margin in zip(range(len(rows)), left, margins, strict=True):
        beyond = 0 < edge < total
        text = f"{shown(float(total))} →" if beyond else f" {shown(float(total))}"
        axes.text(
            edge if beyond else total + margin,
            place,
            text,
            va="center",
            ha="right" if beyond else "left",
            color="white" if beyond else "black",
        )
    if floor is not None:
        axes.axvline(floor, color="black", linestyle="--", linewidth=1, label="proven floor")
    if left.min() > 0:
        axes.set_xlim(0, edge)
    axes.set_yticks(places, [label(name) for name in names])
    axes.set(
        xlabel=label(f"expected cost ({unit})" if unit else "expected cost"), ylim=(len(rows) - 0.4, -0.6)
    )
    if left.any():
        figure.legend(loc="outside upper center", ncols=5)
    return figure


def _per_period(rows: list[Data]) -> Figure:
    figure, axes = panels(3, height=2.1)
    for each, name in zip(axes, ("inspection", "repair", "failure"), strict=True):
        periods = range(1, len(rows[0]["by_period"][name]) + 1)
        series = [(row["label"], periods, row["by_period"][name]) for row in rows]
        style = {"linewidth": 0.9, "marker": "o" if len(periods) <= 40 else None}
        lines(
            each,
            series,
            "period" * (name == "failure"),
            f"expected {name}s",
            name == "inspection",
            "",
            **style,
        )
    return figure


def _tuning(rows: list[Data]) -> Figure | None:
    """For each parameter, the least cost over the others."""
    profiles = []
    for row in rows:
        points = row["curves"].get("tuning", [])
        for key in [key for key in (points[0] if points else ()) if key not in ("cost", "stderr")]:
            values = sorted({point[key] for point in points if isinstance(point[key], int | float)})
            if len(values) > 1:
                profiles.append(
                    (
                        row["label"],
                        key,
                        values,
                        [min(p["cost"] for p in points if p[key] == v) for v in values],
                    )
                )
    if not profiles:
        return None
    figure, axes = panels(min(len(profiles), 24), 3, 2.1)
    for each, (name, key, values, costs) in zip(axes, profiles, strict=False):
        lines(
            each,
            [(name, values, costs)],
            key,
            "cost",
            log="x" * (0 < 15 * values[0] < values[-1]),
            marker="o" if len(values) < 40 else None,
        )
        each.set_title(label(name, 26), fontsize=9.5)
    return figure


def _progress(rows: list[Data]) -> Figure | None:
    rows = [row for row in rows if row["curves"].get("learning") or row["curves"].get("bounds")]
    if not rows:
        return None
    figure, axes = panels(len(rows), 2, 2.8)
    for each, row in zip(axes, rows, strict=True):
        if points := row["curves"].get("bounds"):
            seconds = [point["seconds"] for point in points]
            lines(
                each,
                [(key, seconds, [p[key] for p in points]) for key in ("ceiling", "floor")],
                "seconds",
                "bound on the optimal cost",
                marker="o",
            )
        else:
            runs: dict[Any, list[Data]] = {}
            for point in row["curves"]["learning"]:
                runs.setdefault(point.get("seed"), []).append(point)
            series = [
                (f"seed {seed}", [p["step"] for p in run], [p["cost"] for p in run])
                for seed, run in runs.items()
            ]
            lines(each, series, "training step", "cost", marker="o" if len(series[0][1]) < 40 else None)
        each.set_title(label(row["label"]), fontsize=9.5)
    return figure


def _policy_map(view: Data) -> Figure:
    figure, (axes,) = panels()
    actions, colours = (
        np.ma.masked_less(view["actions"], 0),
        ["#d9d9d9", COLOURS["inspection"], COLOURS["repair"]],
    )
    axes.pcolormesh(
        np.arange(len(actions) + 1) + 0.5,
        view["edges"],
        actions.T,
        cmap=ListedColormap(colours),
        vmin=0,
        vmax=2,
        rasterized=True,
    )
    log_axis(axes.yaxis)
    axes.set(xlabel="period", ylabel="P(failed within a year)")
    axes.legend(
        [Patch(color=colour) for colour in colours],
        ["nothing", "inspect", "repair"],
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    return figure


def _life(view: Data) -> Figure:
    figure, (axes,) = panels()
    danger = np.maximum(np.array(view["danger"], float), 1e-7)
    lines(
        axes,
        [("", range(1, len(danger) + 1), danger.tolist())],
        "period",
        "P(failed within a year)",
        log="y",
        color="#555555",
    )
    for name, marker, size in (("repair", "s", 70), ("inspection", "o", 22)):
        periods = np.array(view[f"{name}s"], int)
        axes.scatter(
            periods, danger[periods - 1], s=size, color=COLOURS[name], marker=marker, label=name, zorder=3
        )
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def frame_figure(view: Data) -> Named:
    figure, (axes,) = panels(height=5.6)
    figure.set_layout_engine("compressed")
    highest = max(brace["priority"] for brace in view["braces"]) or 1
    for ends in view["beams"]:
        axes.plot(*np.transpose(ends), color="#999999", linewidth=5, linestyle="-")
    for brace in view["braces"]:
        axes.plot(
            *np.transpose(brace["ends"]),
            color=colormaps["viridis_r"](brace["priority"] / highest),
            linewidth=4,
            linestyle="-",
        )
        x, y = np.mean(brace["ends"], axis=0)
        axes.text(
            x,
            y,
            label(brace["name"], 16),
            ha="center",
            va="center",
            fontsize=7,
            bbox={"color": "white", "alpha": 0.85, "pad": 1},
        )
    axes.set(aspect="equal", xlabel="m", ylabel="m")
    figure.colorbar(
        ScalarMappable(Normalize(0, 1), "viridis_r"),
        ax=axes,
        label="priority, as a share of the highest",
        shrink=0.7,
    )
    return (
        "frame",
        "The frame, coloured by priority: single element importance × probability of failure.",
        figure,
    )


def comparison_figures(data: Data) -> Iterator[Named]:
    rows = sorted(data["results"], key=lambda row: row["cost"])
    floor = data["floor"] if data["truth"] == "model" else None
    yield (
        "cost-split",
        "The split of the expected cost, with 95% intervals.",
        cost_split(rows, [row["label"] for row in rows], floor, data["unit"]),
    )
    if "costs" in data["resolved_case"]:
        best = rows[:_MOST_LINES]
        which = f", for the {_MOST_LINES} cheapest plans" * (len(rows) > _MOST_LINES)
        figure, (axes,) = panels()
        series = [
            (row["label"], range(1, len(row["reliability_index"]) + 1), row["reliability_index"])
            for row in best
        ]
        lines(axes, series, "period", "reliability index β")
        yield "reliability", f"The reliability index in each period{which}.", figure
        yield "periods", f"Inspections, repairs and failures in each period{which}.", _per_period(best)
    if tuning := _tuning(rows):
        yield (
            "tuning",
            "The cost on the tuning episodes by each parameter, at the best of the others.",
            tuning,
        )
    if progress := _progress(rows):
        yield "progress", "Learning curves, and bounds on the optimal cost.", progress
    views = data.get("views", {})
    if "map" in views:
        yield (
            "policy-map",
            f"The commonest first decision of {views['policy']}, "
            "over time and belief. White is never visited.",
            _policy_map(views["map"]),
        )
        of = f" of {views['life']['component']}" * bool(views["life"]["component"])
        yield "one-life", f"One simulated life{of} under {views['policy']}.", _life(views["life"])
    if "frame" in views:
        yield frame_figure(views["frame"])
