"""All the parameters of a rule: which are fixed, which are searched, and how to step between them."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskplan.errors import InputError
from riskplan.evaluation.planning import find_planner
from riskplan.evaluation.tuning.axes import Axis, Choice, Scale
from riskplan.model.problem import Problem

Parameters = dict[str, Any]
# A place in a space. It remembers the values of parameters that have no effect there, and holds
# thresholds as rates; `Space.parameters` turns it into what the rule is given.
Point = dict[str, Any]
MAX_CANDIDATES = 20_000


def listed_values(problem: Problem, planner: str, given: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    """What the user allows for a parameter: the one value given, else the case's `tuning` list."""
    case = problem.asset
    listed = {}
    for name, values in (case.tuning.get(planner, {}) if case else {}).items():
        try:
            checked = (find_planner(planner).validated(planner, {name: value})[name] for value in values)
            listed[name] = tuple(dict.fromkeys(checked))
        except InputError as error:
            raise InputError(f"{problem.name}: tuning.{planner}: {error}") from error
    return listed | {name: (value,) for name, value in given.items() if value is not None}


def are_fixed(names: Collection[str], listed: Mapping[str, Sequence[Any]]) -> bool:
    return all(len(listed.get(name, ())) == 1 for name in names)


def grid(ranges: Mapping[str, Collection[Any]]) -> list[Parameters]:
    if math.prod(map(len, ranges.values())) > MAX_CANDIDATES:
        raise InputError(f"tuning: the ranges hold more than {MAX_CANDIDATES} combinations; shorten them")
    return [dict(zip(ranges, values, strict=True)) for values in itertools.product(*ranges.values())]


def edge_warnings(
    listed: Mapping[str, Sequence[Any]], axes: Mapping[str, Axis], best: Parameters
) -> tuple[str, ...]:
    """Warn where the best is the first or last of a user's list, and other values lie beyond it."""
    warnings = []
    for name, values in listed.items():
        numbers = [value for value in values if Choice(tuple(values)).position(value) is not None]
        if len(numbers) < 2 or name not in axes:
            continue
        if best.get(name) in {min(numbers), max(numbers)} - axes[name].limits:
            warnings.append(
                f"the best {name}, {best[name]:g}, lies on the edge of its range "
                f"({min(numbers):g} to {max(numbers):g}); remove the range from tuning in the case, "
                "and the search will go further"
            )
    return tuple(warnings)


@dataclass(frozen=True, eq=False)
class Space:
    """A rule's own axes, narrowed to what the user has `listed`."""

    own: Mapping[str, Axis]
    listed: Mapping[str, tuple[Any, ...]]
    held: Collection[str] = ()  # These stay at their defaults unless they are listed.
    # Drops the parameters that have no effect, so that one rule is not scored under many names.
    tidy: Callable[[Parameters], Parameters] = dict
    starts: Sequence[Point] = ()  # Guesses to score first. What they leave out is at its default.
    triggers: Collection[str] = ()  # Each of these can set off work alone, and so makes a family of rules.

    @cached_property
    def axes(self) -> dict[str, Axis]:
        held = {name: Choice((self.own[name].default,)) for name in self.held if name in self.own}
        listed = {}
        for name, values in self.listed.items():
            if name in self.own and self.own[name].default is not None and None in values:
                raise InputError(f"tuning: {name} cannot be switched off; remove null from its list")
            listed[name] = Choice(values)
        return {**self.own, **held, **listed}

    @cached_property
    def open(self) -> list[str]:
        """The parameters that are searched."""
        values = {name: axis.every_value() for name, axis in self.axes.items()}
        return [name for name, each in values.items() if each is None or len(each) > 1]

    def parameters(self, point: Point) -> Parameters:
        chosen = dict(point)
        for name, axis in self.axes.items():
            if isinstance(axis, Scale) and axis.per and point[name] is not None:
                chosen[name] = axis.fitted(point[name] * (point[axis.per] or 1))
        return {
            name: point[name] if name in self.listed else value for name, value in self.tidy(chosen).items()
        }

    def family(self, parameters: Parameters) -> str | None:
        """The trigger of a rule that has just one."""
        used = [name for name in self.triggers if name in self.open and parameters.get(name)]
        return used[0] if len(used) == 1 else None

    def first_points(self) -> list[Point]:
        axes = self.axes
        free = [name for name in axes if name not in self.listed and name not in self.held]
        defaults = {name: axis.default for name, axis in axes.items()}
        return [
            defaults | {name: start[name] for name in free if name in start} for start in self.starts or [{}]
        ]

    def every_point(self, at_most: int) -> list[Point] | None:
        """None if there are more. A grid that the user has listed in full is always given."""
        ranges = {}
        for name, axis in self.axes.items():
            if (values := axis.every_value()) is None:
                return None
            ranges[name] = values
        all_listed = set(self.open) <= set(self.listed)
        return grid(ranges) if all_listed or math.prod(map(len, ranges.values())) <= at_most else None

    def drawn(self, rng: np.random.Generator) -> Point:
        return {name: axis.drawn(rng) for name, axis in self.axes.items()}

    def moved(self, point: Point, distances: Mapping[str, float]) -> Point:
        axes = self.axes
        return point | {name: axes[name].moved(point[name], each) for name, each in distances.items()}

    def simpler(self, point: Point) -> list[Point]:
        """The point with each of its optional parts switched off in turn."""
        optional = {
            name: axis for name, axis in self.axes.items() if isinstance(axis, Scale) and axis.optional
        }
        return [point | {name: axis.default} for name, axis in optional.items()]

    def between(self, first: Point, second: Point) -> dict[str, float]:
        """How far each parameter moves from one point to the other. A switch counts as infinitely far."""
        distances = {}
        for name, axis in self.axes.items():
            if first[name] != second[name]:
                start, end = axis.position(first[name]), axis.position(second[name])
                distances[name] = math.inf if start is None or end is None else end - start
        return distances
