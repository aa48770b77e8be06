"""The cost of a decision rule without simulation, by carrying probability down its tree of outcomes.

The tree doubles with every observation, so after each period branches with nearly the same belief
are merged: their unnormalised beliefs are added. The result is the exact cost of a rule that forgets
those small differences, and what it knew before a failure. It has no noise, and it comes close to the
rule's own cost as the cells shrink. A rule that does not look at the belief loses nothing, and is
costed exactly with a single cell.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.single import apply_kernel
from riskplan.compiled import compiled
from riskplan.model.problems.kernel import PackedKernels
from riskplan.model.problems.staged import StagedProblem

NEVER, TIMES, ALARM, OUTCOME, BELIEF = range(5)  # What a trigger looks at.
INSPECT, REPAIR = range(2)  # The order of a rule's triggers.
_SHOWS_NOTHING, _SHOWS_READING, _SHOWS_OUTCOME, _SHOWS_FAILURE = range(4)
_STAGE, _READING, _OUTCOME = range(3)
_SHOWS = {"reading": _SHOWS_READING, "inspection": _SHOWS_OUTCOME, "failure": _SHOWS_FAILURE}
_SMALLEST_SHARE = 1e-9  # Summaries below this share of their largest value fall into one cell.
_MOST_ENTRIES = 2**22
_NEGLIGIBLE = 1e-20  # A branch of less probability is dropped.
# The loops allocate nothing, so they need no counting of references, which would double their time.
_loop = compiled(fastmath=True, _nrt=False)
_helper = compiled(fastmath=True, _nrt=False, forceinline=True)


class Tree(NamedTuple):
    """A staged problem as arrays. Moves are numbered through all stages, and kernels through all moves."""

    initial: Array
    move_of: Array  # (periods, stages, actions): the move, or -1 where the action is not allowed
    follow_up: Array  # (stages,)
    next_stage: Array  # (moves,)
    shows: Array  # (moves,)
    first_kernel: Array  # (moves + 1,)
    expected_counts: Array  # (moves, states, items)
    kernels: PackedKernels

    @classmethod
    def of(cls, problem: StagedProblem) -> "Tree":
        moves = problem.all_moves
        number = {move: place for place, move in enumerate(moves)}
        move_of = np.full((problem.horizon, len(problem.stages), len(problem.actions)), -1)
        for period, stage in np.ndindex(move_of.shape[:2]):
            for move in problem.moves(period + 1, stage):
                move_of[period, stage, move.action] = number[move]
        nothing = np.zeros((problem.states, problem.ledger.items))
        return cls(
            np.array(problem.initial),
            move_of,
            np.array([stage.name == "follow-up" for stage in problem.stages]),
            np.array([move.next_stage for move in moves]),
            np.array([_SHOWS.get(move.reveals or "", _SHOWS_NOTHING) for move in moves]),
            np.cumsum([0] + [len(move.kernels) for move in moves]),
            np.array([move.expected_counts if move.kernels else nothing for move in moves]),
            PackedKernels.of([kernel for move in moves for kernel in move.kernels]),
        )


class Triggers(NamedTuple):
    """A decision rule as arrays, with a row for inspecting and one for repairing."""

    kind: Array
    level: Array
    action: Array
    times: Array  # (2, periods)
    quantity: Array  # (2, states): a belief trigger fires when the expectation of this reaches its level
    repairs_uninspected: bool


class Cells(NamedTuple):
    """Beliefs share a cell if they agree in ⌊`fineness` × ln(expected summary)⌋ for both summaries."""

    summaries: Array  # (2, states), between 0 and 1
    fineness: Array  # (2,)
    side: int  # The most cells along one summary.

    @classmethod
    def of(cls, summaries: Array, fineness: Array) -> "Cells":
        return cls(summaries, fineness, int(-np.log(_SMALLEST_SHARE) * fineness.max()) + 2)


class _Workspace(NamedTuple):
    branches: Array  # (rows, states): unnormalised beliefs at the start of the period
    merged: Array  # (rows, states): those at its end
    flow: Array  # (moves, states): what passes through each move in this period
    waiting: Array  # A stack of the branches that are part of the way through the period.
    notes: Array  # For each of those, its stage and what this period has shown it.
    mass: Array  # (1, states): the branch in hand
    between: Array  # What lies between a kernel's two factors.
    row_of_cell: Array  # Plus one; zero while the cell is empty.
    cell_of_row: Array


def expected_counts(tree: Tree, rule: Triggers, cells: Cells) -> Array:
    """What the ledger counts (periods, items).

    Where the cells would not fit into memory, they are made coarser.
    """
    moves, states, items = tree.expected_counts.shape
    rows = max(min(cells.side**2, _MOST_ENTRIES // states), 4)
    depth = tree.first_kernel[-1] + 1
    work = _Workspace(
        branches=np.empty((rows, states)),
        merged=np.empty((rows, states)),
        flow=np.zeros((moves, states)),
        waiting=np.zeros((depth, states)),
        notes=np.zeros((depth, 3), np.intp),
        mass=np.zeros((1, states)),
        between=np.zeros(tree.kernels.offsets[-1] + 1),
        row_of_cell=np.zeros(cells.side**2, np.intp),
        cell_of_row=np.empty(rows, np.intp),
    )
    work.branches[0] = tree.initial
    counts = np.zeros((len(tree.move_of), items))
    if not _carry(tree, rule, cells, work, counts):
        return expected_counts(tree, rule, Cells.of(cells.summaries, cells.fineness / 2))
    return counts


@_helper
def _expectation(masses: Array, row: int, values: Array, which: int) -> float:
    total, weighted = 0.0, 0.0
    for state in range(masses.shape[1]):
        total += masses[row, state]
        weighted += masses[row, state] * values[which, state]
    return weighted / total


@_helper
def _put(source: Array, row: int, target: Array, target_row: int, add: bool) -> None:
    for state in range(source.shape[1]):
        target[target_row, state] = source[row, state] + (target[target_row, state] if add else 0.0)


@_loop
def _carry(tree: Tree, rule: Triggers, cells: Cells, work: _Workspace, counts: Array) -> bool:
    """Fill `counts`. Returns False if the workspace has too few rows."""
    periods, stages = tree.move_of.shape[:2]
    moves, states, items = tree.expected_counts.shape
    branches, merged, flow, waiting, notes, mass, between, row_of_cell, cell_of_row = work
    alive = 1

    for period in range(periods):
        used = 0
        # One turn for each branch, and a last one for the failures of them all.
        for turn in range(alive + 1):
            pooling = turn == alive
            _put(
                flow if pooling else branches,
                tree.move_of[period, 0, 0] if pooling else turn,
                waiting,
                0,
                False,
            )
            notes[0, _STAGE], notes[0, _READING], notes[0, _OUTCOME] = 0, -1, -1
            top = 1
            while top:
                top -= 1
                stage, reading, outcome = notes[top, _STAGE], notes[top, _READING], notes[top, _OUTCOME]

                if stage == stages:
                    cell = 0
                    for axis in range(2):
                        share = min(
                            max(_expectation(waiting, top, cells.summaries, axis), _SMALLEST_SHARE), 1.0
                        )
                        cell = cell * cells.side + int(-np.log(share) * cells.fineness[axis])
                    taken = row_of_cell[cell] > 0
                    if not taken:
                        if used == len(merged):
                            return False
                        cell_of_row[used] = cell
                        used += 1
                        row_of_cell[cell] = used
                    _put(waiting, top, merged, row_of_cell[cell] - 1, taken)
                    continue

                move = tree.move_of[period, stage, 0]
                for trigger in range(2):
                    kind = rule.kind[trigger]
                    wanted = tree.move_of[period, stage, rule.action[trigger]]
                    if kind == NEVER or rule.action[trigger] == 0 or wanted < 0:
                        continue
                    if trigger == REPAIR and not (tree.follow_up[stage] or rule.repairs_uninspected):
                        continue
                    if kind == TIMES:
                        fires = rule.times[trigger, period]
                    elif kind == BELIEF:
                        fires = _expectation(waiting, top, rule.quantity, trigger) >= rule.level[trigger]
                    else:
                        fires = (reading if kind == ALARM else outcome) >= rule.level[trigger]
                    if fires:
                        move = wanted
                        break

                first, last = tree.first_kernel[move], tree.first_kernel[move + 1]
                if first == last:
                    notes[top, _STAGE] = tree.next_stage[move]
                    top += 1
                    continue
                shows = tree.shows[move]
                _put(waiting, top, mass, 0, False)
                if stage > 0 or not pooling:
                    _put(mass, 0, flow, move, True)
                for kernel in range(first, last):
                    is_failure = shows == _SHOWS_FAILURE and kernel > first
                    if stage == 0 and is_failure != pooling:
                        continue
                    if apply_kernel(tree.kernels, kernel, mass, 0, between, waiting, top) > _NEGLIGIBLE:
                        notes[top, _STAGE] = tree.next_stage[move]
                        notes[top, _READING] = kernel - first if shows == _SHOWS_READING else reading
                        notes[top, _OUTCOME] = kernel - first if shows == _SHOWS_OUTCOME else outcome
                        top += 1

        for move in range(moves):
            for state in range(states):
                for item in range(items):
                    counts[period, item] += flow[move, state] * tree.expected_counts[move, state, item]
                flow[move, state] = 0.0
        for row in range(used):
            row_of_cell[cell_of_row[row]] = 0
        branches, merged = merged, branches
        alive = used
    return True
