"""Parts, actions and outcomes as a user gives them: by name, or by number from 0."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from riskplan.errors import InputError, suggestion
from riskplan.model.case.inspection import Technique

Choice = str | int


def number_of(noun: str, given: Any, names: Sequence[str]) -> int:
    """None stands for the only one that there is."""
    if given is None:
        if len(names) != 1:
            raise InputError(f"the {noun} is missing; {suggestion('', names)}")
        return 0
    if isinstance(given, str):
        if given in names:
            return names.index(given)
        alike = [number for number, name in enumerate(names) if name.casefold() == given.casefold()]
        if len(alike) != 1:
            raise InputError(f"unknown {noun} '{given}'; {suggestion(given, names)}")
        return alike[0]
    if isinstance(given, np.ndarray | np.generic) and given.size == 1:
        given = given.item()
    if not isinstance(given, numbers.Integral) or not 0 <= int(given) < len(names):
        raise InputError(f"the {noun} must be a name or a whole number below {len(names)}, not {given!r}")
    return int(given)


def outcome_of(technique: Technique, outcome: Choice | None, size: float | None) -> int:
    if size is None:
        return number_of("outcome", outcome, technique.names)
    if outcome is not None:
        raise InputError("give an outcome or a size, not both")
    if technique.sizing is None:
        raise InputError("a size needs a technique with sizing; give the outcome")
    if not isinstance(size, numbers.Real) or not np.isfinite(size):
        raise InputError(f"the size must be a number, not {size!r}")
    return technique.outcome_of(size)


def by_part(noun: str, given: Any, names: Sequence[str]) -> dict[int, Any]:
    """From a mapping with some parts, or a sequence with all. Entries that are None are left out."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        entries = {number_of("part", part, names): value for part, value in given.items()}
        if len(entries) < len(given):
            raise InputError(f"{noun}: a part is given twice")
    elif _is_list(given) and len(given) == len(names):
        entries = dict(enumerate(given))
    else:
        raise InputError(
            f"{noun} must be a mapping by part, or a list with one for each of {len(names)} parts"
        )
    return {part: value for part, value in entries.items() if value is not None}


def some_parts(noun: str, given: Any, names: Sequence[str]) -> set[int]:
    """From names or numbers, or from booleans: one for all parts, or one for each."""
    if isinstance(given, bool | np.bool_):
        return set(range(len(names))) if given else set()
    listed = list(given) if _is_list(given) or isinstance(given, set | frozenset) else [given]
    if listed and all(isinstance(each, bool | np.bool_) for each in listed):
        return {part for part, marked in by_part(noun, listed, names).items() if marked}
    parts = {number_of("part", each, names) for each in listed}
    if len(parts) < len(listed):
        raise InputError(f"{noun}: a part is given twice; list parts, or give True or False for each part")
    return parts


def any_failure(failed: Any, found_failed: Any, names: Sequence[str]) -> bool:
    return bool(some_parts("failed", failed, names) or some_parts("found_failed", found_failed, names))


def _is_list(given: Any) -> bool:
    if isinstance(given, np.ndarray):
        return given.ndim == 1
    return isinstance(given, Sequence) and not isinstance(given, str)
