"""What all figures share: style, colours, line charts and rendering."""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator

from riskplan.report.table import printable

# Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
COLOURS = {"campaign": "#56B4E9", "inspection": "#0072B2", "repair": "#E69F00", "failure": "#D55E00"}
STYLE: Any = {
    "text.parse_math": False,  # A dollar sign in a user's name is a dollar sign.
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=PALETTE),
    "font.size": 9.5,
    "legend.frameon": False,
    "svg.hashsalt": "riskplan",
}
_SMALLEST = 1e-9  # Anything less would only squeeze the rest of a logarithmic axis.
Series = tuple[str, Sequence[Any], Sequence[Any]]


def label(text: object, limit: int = 36) -> str:
    text = printable(text)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def panels(count: int = 1, columns: int = 1, height: float = 3.4) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(8.4, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def log_axis(axis: Any) -> None:
    """Plain labels, since the usual ones need the mathematical text that is switched off."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    if high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(5))
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(lambda *_: "")


def lines(
    axes: Axes, series: Iterable[Series], x: str, y: str, legend: bool = True, log: str = "", **style: Any
) -> None:
    """`log` names the logarithmic axes: "x", "y" or "xy"."""
    handles, names, whole = [], [], True
    for name, xs, ys in series:
        values = np.array(ys, float)
        handles += axes.plot(
            xs,
            np.where(values > _SMALLEST, values, np.nan) if "y" in log else values,
            markersize=3.5,
            **style,
        )
        names.append(label(name, 28))
        whole &= all(isinstance(each, int) for each in xs)
    if whole:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for name in log:
        if name == "x" or any(np.isfinite(handle.get_ydata()).any() for handle in handles):
            log_axis(getattr(axes, f"{name}axis"))
    axes.set(xlabel=label(x), ylabel=label(y, 48))
    axes.grid(alpha=0.25)
    if legend and len(handles) > 1:
        axes.legend(handles, names, loc="upper left", bbox_to_anchor=(1, 1))


def rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            buffer,
            format=kind,
            dpi=130,
            metadata={"Date": None, "Creator": None} if kind == "svg" else {"Software": None},
        )
    return buffer.getvalue()
