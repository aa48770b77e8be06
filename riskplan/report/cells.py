"""Figures as a reader wants them in a table."""

import math
from collections.abc import Callable

from riskplan.evaluation.statistics import Z_95
from riskplan.studies.results import Data

_SPARKS = "▁▂▃▄▅▆▇█"


def interval(value: float, stderr: float, exact: str = " exact") -> str:
    """With the 95% interval, to the digits that it supports."""
    if not stderr:
        return f"{value:.5g}{exact}"
    digits = max(
        0, min(1 - math.floor(math.log10(Z_95 * stderr)), 4 - math.floor(math.log10(abs(value) or 1)))
    )
    return f"{value:.{digits}f} ± {Z_95 * stderr:.{digits}f}"


def percent(share: float | None, stderr: float = 0.0, sign: str = "") -> str | None:
    if share is None:
        return None
    digits = 0 if abs(share) >= 1 else 2 if 0 < abs(share) < 0.001 and not stderr else 1
    return f"{share:{sign}.{digits}%}" + (f" ± {100 * Z_95 * stderr:.{digits}f}" if stderr else "")


def only(row: Data, *keys: str) -> Data:
    return {key: row[key] for key in keys if key in row}


def cost_parts(rows: list[Data]) -> Callable[[Data], Data]:
    """The cost split, without the categories that are zero throughout."""
    used = [name for name in rows[0]["breakdown"] if any(row["breakdown"][name] for row in rows)]
    largest = max(abs(part) for row in rows for part in row["breakdown"].values())
    digits = max(0, 4 - math.floor(math.log10(largest or 1)) - (largest < 100))
    return lambda row: {name: f"{row['breakdown'][name]:.{digits}f}" for name in used}


def sparkline(curve: list[Data]) -> str:
    costs = [point["cost"] for point in curve]
    size = math.ceil(len(costs) / 30)
    means = [sum(part) / len(part) for part in (costs[i : i + size] for i in range(0, len(costs), size))]
    span = max(means) - min(means) or 1
    return (
        f"{means[0]:.4g} {''.join(_SPARKS[round(7 * (each - min(means)) / span)] for each in means)} "
        f"{means[-1]:.4g}"
    )
