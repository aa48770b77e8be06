"""One pass of the search: forward with the flow of the optimistic policy, then back with its costs.

The optimistic policy takes the choice with the lowest floor. The flow through a belief is the
discounted chance of meeting it, which is how much the floor at the start gains from a gain there.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Array
from riskplan.planners.bounds.loops import NONE, inner_loop, loop, pasted
from riskplan.planners.bounds.search.graph import QUEUED, WORK, Graph, least, node_of, send
from riskplan.planners.bounds.search.sawtooth import Sawtooth, bound
from riskplan.planners.bounds.search.tables import Successor, Tables, step

_NO_FLOW = 0.0
_WORK_PER_OUTCOME = 40
_WORK_PER_STATE = 40
_FREE = -1  # The column of `Graph.waiting` for flow that is free to choose.


class Pass(NamedTuple):
    """All that a pass works on."""

    tables: Tables
    graph: Graph
    saw: Sawtooth
    successor: Successor
    corner: Successor
    floors: Array  # Room for one floor for each choice.
    to_corners: Array  # (slots + 1, states, choices): flow on its way to corners that are no nodes yet
    threshold: float  # The flow that makes a belief a node, and that gets a node visited.
    number: int
    # A state with less than this share of a belief is split off to its corner. That keeps beliefs sparse.
    negligible: float


@loop
def advance(search: Pass, done: int, work: int) -> int:
    """Go on with a pass, of which `done` steps are taken, until it is over or `work` is reached.

    A pass takes two steps for each node in its queue, which grows on the way forward.
    """
    graph = search.graph
    while done < 2 * graph.counts[QUEUED] and graph.counts[WORK] < work:
        if done < graph.counts[QUEUED]:
            _pass_flow_on(search, graph.queue[done])
        else:
            _back_up(search, graph.queue[2 * graph.counts[QUEUED] - 1 - done])
        done += 1
    return done


@inner_loop
def _choices(first_choice: Array, slot: int) -> int:
    return first_choice[slot + 1] - first_choice[slot]


@pasted
def _pass_flow_on(search: Pass, node: int) -> None:
    graph = search.graph
    floors = graph.floors[node, : _choices(search.tables.first_choice, graph.slots[node])]
    if graph.traffic[node] == 0.0 and len(floors) > 1:
        _settle(search, node, floors)
    waiting = graph.waiting[node]
    waiting[least(floors)] += waiting[_FREE]
    waiting[_FREE] = 0.0
    for choice in range(len(floors)):
        if waiting[choice] >= search.threshold:
            flow = np.float64(waiting[choice])
            waiting[choice] = 0.0
            graph.traffic[node] += flow
            _look_ahead(search, node, choice, flow)
            graph.stamps[node, choice] = -search.number  # Due on the way back.


@pasted
def _back_up(search: Pass, node: int) -> None:
    graph = search.graph
    floors = graph.floors[node, : _choices(search.tables.first_choice, graph.slots[node])]
    for choice in range(len(floors)):
        if graph.stamps[node, choice] == -search.number:
            _look_ahead(search, node, choice, _NO_FLOW)
    _settle(search, node, floors)
    graph.is_queued[node] = False


@pasted
def _settle(search: Pass, node: int, floors: Array) -> None:
    """Back up the cheapest choice until it is up to date. Floors only rise, so the others can wait."""
    while search.graph.stamps[node, least(floors)] != search.number:
        _look_ahead(search, node, least(floors), _NO_FLOW)


@inner_loop
def _look_ahead(search: Pass, node: int, choice: int, flow: float) -> None:
    """Raise the floor on Q(b, a) to b·c_a + γ Σ_o V(b K_ao), and hand `flow` to the successors."""
    tables = search.tables
    graph = search.graph
    states = graph.states[graph.starts[node] : graph.starts[node + 1]]
    masses = graph.masses[graph.starts[node] : graph.starts[node + 1]]
    own = tables.first_choice[graph.slots[node]] + choice
    cost = 0.0
    for i in range(len(states)):
        cost += masses[i] * tables.costs[own, states[i]]
    target = tables.targets[own]
    discount = tables.discounts[own]
    if _choices(tables.first_choice, target) > 0:
        for kernel in range(tables.kernels[own, 0], tables.kernels[own, 1]):
            size = step(tables, kernel, states, masses, search.successor)
            graph.counts[WORK] += _WORK_PER_OUTCOME + 2 * len(states) + _WORK_PER_STATE * size
            if size > 0:
                cost += discount * _value_of_successor(search, target, size, discount * flow)
    graph.floors[node, choice] = max(graph.floors[node, choice], cost)
    graph.stamps[node, choice] = search.number


@pasted
def _value_of_successor(search: Pass, slot: int, entries: int, flow: float) -> float:
    """A floor on V at the unnormalised belief in `search.successor`, which is then cleared."""
    graph = search.graph
    belief = search.successor
    floors = search.floors[: _choices(search.tables.first_choice, slot)]
    size, total, split_off = _trim(belief, entries, search.saw.corners[slot], len(floors), search.negligible)
    node = node_of(graph, slot, belief, size, total, flow * total >= search.threshold)
    point, share = bound(search.saw, graph.counts, slot, belief, size, floors)
    if node != NONE:
        for choice in range(len(floors)):
            graph.floors[node, choice] = max(graph.floors[node, choice], floors[choice] / total)
            floors[choice] = total * graph.floors[node, choice]
    best = least(floors)
    if flow > 0.0 and node != NONE:
        send(graph, node, len(search.floors), flow * total, search.threshold)
    elif flow > 0.0:
        # This floor rests on a point and on corners, so the flow goes on from those.
        if point != NONE:
            send(graph, point, best, flow * share, search.threshold)
        _send_to_corners(search, slot, size, best, flow)
    for i in range(size):
        belief.dense[belief.states[i]] = 0.0
    return floors[best] + split_off


@inner_loop
def _trim(
    belief: Successor, size: int, corners: Array, choices: int, negligible: float
) -> tuple[int, float, float]:
    """Split off negligible states. Returns the size and mass of the rest, and a floor on what went."""
    whole = 0.0
    for i in range(size):
        whole += belief.dense[belief.states[i]]
    kept = 0
    total = 0.0
    split_off = 0.0
    for i in range(size):
        state = belief.states[i]
        mass = belief.dense[state]
        if mass >= negligible * whole:
            belief.states[kept] = state
            kept += 1
            total += mass
        else:
            split_off += mass * corners[state, least(corners[state, :choices])]
            belief.dense[state] = 0.0
    return kept, total, split_off


@pasted
def _send_to_corners(search: Pass, slot: int, size: int, choice: int, flow: float) -> None:
    graph = search.graph
    for i in range(size):
        state = search.successor.states[i]
        arrived = search.to_corners[slot, state]
        arrived[choice] += flow * search.successor.dense[state]
        is_enough = arrived[choice] >= search.threshold
        if is_enough:
            search.corner.states[0] = state
            search.corner.dense[state] = 1.0
            node = node_of(graph, slot, search.corner, np.int64(1), 1.0, is_enough)
            if node != NONE:
                for each in range(len(arrived)):
                    graph.floors[node, each] = max(
                        graph.floors[node, each], search.saw.corners[slot, state, each]
                    )
                send(graph, node, choice, np.float64(arrived[choice]), search.threshold)
            arrived[choice] = 0.0
