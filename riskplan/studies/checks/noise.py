"""When two figures differ by more than chance."""

import numpy as np

from riskplan.evaluation.statistics import Evaluation

STDERRS = 5.0
_ROUNDING = 1e-12


def differ(first: Evaluation, second: Evaluation, tolerance: float) -> bool:
    """`tolerance` is a share of the first cost."""
    noise = STDERRS * np.hypot(first.stderr, second.stderr)
    return bool(abs(first.cost - second.cost) > noise + (tolerance + _ROUNDING) * abs(first.cost))
