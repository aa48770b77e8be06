"""Write beliefs as sums of known ones, so as to make a concave floor as high as possible.

For each target b this solves: maximise Σ λ_j gain_j subject to Σ λ_j g_j ≤ b and λ ≥ 0. There are
tens of thousands of these tiny linear programs, too many for a general solver's overhead. Any
feasible λ gives a valid floor, so the simplex may stop early, and feasibility is enforced last.

Rows are scaled by the target and each column by its fit, min_s b(s) / g(s), so that all numbers lie
between 0 and 1 however small the probabilities.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.planners.bounds.loops import NONE, inner_loop, loop

_SHORTLIST = 160  # Most pivots look only at this many columns, those that fit best.
_FULL_PRICINGS = 4
_PIVOTS_PER_STATE = 4
_MOST_PIVOTS = 80
_GRADES = 1024  # Of the counting sort that finds the shortlist.
_PIVOT_TOLERANCE = 1e-9
_RELATIVE_PROFIT = 1e-7
_OPERATIONS_AT_ONCE = 6  # Vector units help, and most targets need far fewer pivots than are allowed.


class _Columns(NamedTuple):
    points: Array  # (states, columns)
    gains: Array
    fits: Array
    profits: Array
    numbers: Array  # Each column's place among all.

    @classmethod
    def of(cls, points: Array, gains: Array) -> "_Columns":
        count = len(gains)
        return cls(points, gains, np.empty(count), np.empty(count), np.arange(count))


class _Basis(NamedTuple):
    """The working arrays of the revised simplex method."""

    inverse: Array
    duals: Array
    entering: Array
    direction: Array


def pack(targets: Array, points: Array, gains: Array) -> tuple[Array, Array]:
    """For positive targets (k, states) and points (states, n): columns and their λ, both (k, states)."""
    states = len(points)
    listed = min(len(gains), _SHORTLIST)
    chosen = np.empty(targets.shape, np.intp)
    shares = np.empty(targets.shape)
    everything = _Columns.of(points, gains)
    shortlist = _Columns.of(np.empty((states, listed)), np.empty(listed))
    basis = _Basis(np.empty((states, states)), np.empty(states), np.empty(states), np.empty(states))
    simplex(
        1 / targets,
        everything,
        shortlist,
        basis,
        np.empty(_GRADES + 1, np.intp),
        _pivots(states),
        chosen,
        shares,
    )
    chosen = np.maximum(chosen, 0)
    used = np.einsum("ski,ki->ks", points[:, chosen], shares) / targets
    return chosen, shares / np.maximum(used.max(axis=1, keepdims=True), 1)


def _pivots(states: int) -> int:
    return min(_PIVOTS_PER_STATE * states, _MOST_PIVOTS)


def packing_work(states: int, columns: int) -> int:
    """Roughly the nanoseconds for one target."""
    return (
        states * (_FULL_PRICINGS * columns + _pivots(states) * (states + _SHORTLIST)) // _OPERATIONS_AT_ONCE
    )


@loop
def simplex(
    scales: Array,
    everything: _Columns,
    shortlist: _Columns,
    basis: _Basis,
    histogram: Array,
    pivots: int,
    chosen: Array,
    shares: Array,
) -> None:
    """Solve for each target, given as one over its probabilities. NONE in `chosen` stands for a slack."""
    states = scales.shape[1]
    for target in range(len(scales)):
        scale = scales[target]
        members = chosen[target]
        levels = shares[target]
        _measure_fits(everything, scale)
        _fill_shortlist(everything, shortlist, histogram)
        _start_from_slacks(basis, members, levels)
        objective = 0.0
        full_pricings = 0
        for _ in range(pivots):
            tolerance = _RELATIVE_PROFIT * objective
            slack = 0
            for row in range(states):
                if basis.duals[row] < basis.duals[slack]:
                    slack = row
            slack_profit = -basis.duals[slack]
            column, profit = _price(shortlist, basis.duals, scale)
            if profit <= tolerance and slack_profit <= tolerance and full_pricings < _FULL_PRICINGS:
                column, profit = _price(everything, basis.duals, scale)
                full_pricings += 1
            if slack_profit > profit:
                column = NONE
                profit = slack_profit
            if profit <= tolerance:
                break
            for row in range(states):
                if column == NONE:
                    basis.entering[row] = 1.0 if row == slack else 0.0
                else:
                    basis.entering[row] = (
                        everything.points[row, column] * scale[row] * everything.fits[column]
                    )
            leaving = _pivot(basis, levels)
            if leaving == NONE:
                break
            members[leaving] = column
            objective += profit * levels[leaving]
            for row in range(states):
                basis.duals[row] += profit * basis.inverse[leaving, row]
        for row in range(states):
            levels[row] = 0.0 if members[row] == NONE else levels[row] * everything.fits[members[row]]


@inner_loop
def _measure_fits(columns: _Columns, scale: Array) -> None:
    fits = columns.fits
    for j in range(len(fits)):
        fits[j] = 1.0
    for row in range(len(scale)):
        for j in range(len(fits)):
            ratio = columns.points[row, j] * scale[row]
            fits[j] = ratio if ratio > fits[j] else fits[j]
    for j in range(len(fits)):
        fits[j] = 1.0 / fits[j]


@inner_loop
def _fill_shortlist(columns: _Columns, shortlist: _Columns, histogram: Array) -> None:
    """Copy the columns that fit best: all above some grade of fit, and enough of that grade."""
    for grade in range(len(histogram)):
        histogram[grade] = 0
    for j in range(len(columns.fits)):
        histogram[int(columns.fits[j] * _GRADES)] += 1
    cut = _GRADES
    ties = len(shortlist.fits)
    while cut > 0 and histogram[cut] < ties:
        ties -= histogram[cut]
        cut -= 1
    taken = 0
    for j in range(len(columns.fits)):
        grade = int(columns.fits[j] * _GRADES)
        if grade < cut or (grade == cut and ties == 0):
            continue
        if grade == cut:
            ties -= 1
        shortlist.numbers[taken] = j
        shortlist.gains[taken] = columns.gains[j]
        shortlist.fits[taken] = columns.fits[j]
        for row in range(len(columns.points)):
            shortlist.points[row, taken] = columns.points[row, j]
        taken += 1


@inner_loop
def _start_from_slacks(basis: _Basis, members: Array, levels: Array) -> None:
    for row in range(len(levels)):
        basis.duals[row] = 0.0
        members[row] = NONE
        levels[row] = 1.0
        for column in range(len(levels)):
            basis.inverse[row, column] = 1.0 if row == column else 0.0


@inner_loop
def _price(columns: _Columns, duals: Array, scale: Array) -> tuple[int, float]:
    """The column with the highest reduced profit, (gain − duals·column) × fit, and that profit."""
    profits = columns.profits
    for j in range(len(profits)):
        profits[j] = columns.gains[j]
    for row in range(len(duals)):
        price = duals[row] * scale[row]
        if price != 0.0:
            for j in range(len(profits)):
                profits[j] -= price * columns.points[row, j]
    best = 0
    highest = profits[0] * columns.fits[0]
    for j in range(len(profits)):
        if profits[j] * columns.fits[j] > highest:
            best = j
            highest = profits[j] * columns.fits[j]
    return columns.numbers[best], highest


@inner_loop
def _pivot(basis: _Basis, levels: Array) -> int:
    """Bring the entering column into the basis. Returns its row, or NONE if nothing blocks it."""
    inverse = basis.inverse
    direction = basis.direction
    states = len(levels)
    leaving = NONE
    step = 1e300
    for i in range(states):
        total = 0.0
        for j in range(states):
            total += inverse[i, j] * basis.entering[j]
        direction[i] = total
        if total > _PIVOT_TOLERANCE and levels[i] < step * total:
            leaving = i
            step = levels[i] / total
    if leaving == NONE:
        return leaving
    for j in range(states):
        inverse[leaving, j] /= direction[leaving]
    for i in range(states):
        if i != leaving and direction[i] != 0.0:
            used = step * direction[i]
            levels[i] = levels[i] - used if levels[i] > used else 0.0
            for j in range(states):
                inverse[i, j] -= direction[i] * inverse[leaving, j]
    levels[leaving] = step
    return leaving
