"""The figures of each kind of result."""

from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np

from riskplan.evaluation.statistics import Z_95
from riskplan.report.drawing import COLOURS, STYLE, Series, label, lines, panels, rendered
from riskplan.report.policy_figures import Named, comparison_figures, cost_split, frame_figure
from riskplan.report.table import shown
from riskplan.studies.results import Data

_MOST_LINES = 8
_MOST_PANELS = 12


def _series(rows: list[Data], by: str, x: str, y: str, name: str = "{}") -> list[Series]:
    groups: dict[Any, list[Data]] = {}
    for row in rows:
        groups.setdefault(row[by], []).append(row)
    return [
        (name.format(shown(key)), [row[x] for row in own], [row[y] for row in own])
        for key, own in groups.items()
    ]


def _bars(names: list[str], values: list[float], stderrs: list[float], axis: str) -> Any:
    figure, (axes,) = panels(height=1.0 + 0.28 * len(names))
    axes.barh(
        range(len(names)),
        values,
        xerr=Z_95 * np.array(stderrs),
        color=COLOURS["inspection"],
        height=0.65,
        capsize=2,
    )
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.axvline(0, color="black", linewidth=0.8, linestyle="-")
    axes.set(xlabel=axis, ylim=(len(names) - 0.4, -0.6))
    return figure


def _advice(data: Data) -> Iterator[Named]:
    worst = sorted(data["components"], key=lambda row: -row["failed_in_5_years"])[:_MOST_LINES]
    curves = [(row["name"], row["failure_ahead"]) for row in worst]
    curves += (
        [(f"system, {data['system_risk']}", data["system_failure_ahead"])] if "system_risk" in data else []
    )
    figure, (axes,) = panels()
    lines(
        axes,
        [(name, range(data["period"], data["period"] + len(c)), c) for name, c in curves],
        "period",
        "P(failed)",
        log="y",
    )
    yield "failure-ahead", "The probability of failure if nothing is done, for those most at risk.", figure
    figure, (axes,) = panels()
    lines(
        axes,
        [(row["name"], row["depths"], np.cumsum(row["damage"][::-1])[::-1].tolist()) for row in worst],
        "depth",
        "P(at least this deep)",
        log="y",
    )
    yield "condition", "The present damage.", figure
    options = [[row[key] for row in data["alternatives"]] for key in ("option", "cost", "stderr")]
    yield (
        "alternatives",
        "The expected cost from now on, with 95% intervals.",
        _bars(options[0], options[1], options[2], "expected cost"),
    )
    if "frame" in data.get("views", {}):
        yield frame_figure(data["views"]["frame"])


def _information(data: Data) -> Iterator[Named]:
    if "values" in data:
        values = [[row[key] for row in data["values"]] for key in ("information", "value", "stderr")]
        yield (
            "values",
            "The value of each kind of information, with 95% intervals.",
            _bars(values[0], values[1], values[2], "value"),
        )
        return
    for name, x, caption in (
        ("by_year", "period", "of one inspection, by its period"),
        ("by_count", "inspected", "by the number inspected"),
    ):
        figure, (axes,) = panels()
        series = _series(data[name], "fdf", x, "evsi", "FDF {}" if data["target_fdf"] else "EVSI")
        perfect = _series(data[name], "fdf", x, "evpi", "EVPI")[:1] * (name == "by_count")
        lines(axes, series + perfect, x, "EVSI", log="x" * (name == "by_count"), marker="o")
        yield (
            name.replace("_", "-"),
            f"The expected value of sample information for {data['target']}, {caption}.",
            figure,
        )
    figure, (axes,) = panels()
    counts = [row["inspected"] for row in data["coverage"]]
    lines(
        axes,
        [(key, counts, [row[key] for row in data["coverage"]]) for key in ("evsi", "cost", "net")],
        "hot spots inspected",
        "value for the group",
    )
    yield (
        "coverage",
        f"The value and cost of inspection coverage in period {data['coverage'][0]['period']}.",
        figure,
    )
    figure, (axes,) = panels()
    lines(
        axes,
        _series(data["indicator"], "fdf", "period", "net", "FDF {}"),
        "period",
        "net value for the group",
        marker="o",
    )
    yield "indicator", "The net value of inspecting one indicator hot spot.", figure


def _reproduction(data: Data) -> Iterator[Named]:
    for paper in data["papers"]:
        if rows := paper["rows"]:
            differences = [100 * row["difference"] for row in rows]
            stderrs = [100 * row["stderr"] / row["paper"] for row in rows]
            yield (
                paper["name"],
                paper["title"] + ".",
                _bars([row["row"] for row in rows], differences, stderrs, "ours less the paper's, %"),
            )
        for grid in paper["grids"]:
            points, best = grid["points"], grid["best"]
            figure, axes = panels(2, height=3.0)
            plain = [
                point | {"rule": f"ΔT {point['interval']}, threshold {point['threshold']}"}
                for point in points
                if point["eta"] == 0
            ]
            lines(axes[0], _series(plain, "rule", "count", "cost"), "hot spots inspected", "cost at η = 0")
            near = [
                point
                for point in points
                if (point["interval"], point["threshold"]) == (best["interval"], best["threshold"])
            ]
            lines(
                axes[1],
                _series(near, "eta", "count", "cost", "η = {}"),
                "hot spots inspected",
                "cost at the paper's ΔT and threshold",
            )
            yield f"{grid['case']}-grid", "The strategy grid, and the effect of η.", figure
            names = [row["strategy"] for row in grid["findings"]]
            yield f"{grid['case']}-split", "The cost split.", cost_split(grid["findings"], names, None, "")


def _study(data: Data) -> Iterator[Named]:
    rows, varied = [row for row in data["rows"] if not row["error"]], data["study"]["vary"]
    cases = list(dict.fromkeys(row["case"] for row in rows))
    charts = [(key, case) for case in cases for key in varied][:_MOST_PANELS] or [("case", None)]
    if not rows:
        return
    figure, axes = panels(len(charts), height=3.0)
    for each, (key, case) in zip(axes, charts, strict=True):
        values = varied.get(key, cases)
        numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
        values, series = sorted(values) if numeric else values, list[Series]()
        for planner in data["study"]["planners"]:
            own = [row for row in rows if row["planner"] == planner and case in (None, row["case"])]
            costs = [[row["cost"] for row in own if row[key] == value] for value in values]
            series.append(
                (
                    planner,
                    values if numeric else range(len(values)),
                    [np.mean(each) if each else np.nan for each in costs],
                )
            )
        lines(
            each,
            series,
            key,
            "expected cost",
            log="x" * (numeric and 0 < 15 * values[0] < values[-1]),
            marker="o",
        )
        if not numeric:
            each.set_xticks(range(len(values)), [label(shown(value), 22) for value in values])
        each.set_title(label(case or ""), fontsize=9.5)
    yield (
        "sensitivity",
        "The expected cost against each varied value, averaged over seeds and the other values.",
        figure,
    )


_BY_KIND = {
    "compare": comparison_figures,
    "advise": _advice,
    "voi": _information,
    "reproduce": _reproduction,
    "study": _study,
}


def figures_of(data: Data) -> list[tuple[str, str, bytes, bytes]]:
    """Each figure's name, caption, SVG and PNG."""
    with matplotlib.rc_context(STYLE):
        return [
            (name, caption, rendered(figure, "svg"), rendered(figure, "png"))
            for name, caption, figure in _BY_KIND[data["kind"]](data)
        ]
