"""When plain simulation would miss outcomes that matter, so that they need importance sampling."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from riskplan.model.deterioration.laws import Matrices
from riskplan.model.part import Part

# An event of this probability may not come up in a few thousand episodes.
RARE = 2e-3
# A loss of this many times the usual costs matters even where it is rare.
DEAR = 100


def has_rare_entry(tables: Iterable[Any]) -> bool:
    """Whether any of these arrays of probabilities holds one that is rare, and not zero."""
    return any(((table > 0) & (table < RARE)).any() for table in map(np.asarray, tables))


def has_rare_step(part: Part) -> bool:
    """In the tables that the case gives. Those made from a law always have thin tails, and many of them."""
    tables: list[Any] = [sensor.table or () for sensor in (*part.techniques.values(), part.monitor) if sensor]
    for repair in part.repairs.values():
        tables += [repair.table or (), 1 - repair.success]
    if isinstance(law := part.law, Matrices):
        tables += [law.initial, law.transitions, law.parameter.prior, law.parameter.drift or ()]
    return has_rare_entry(tables)
