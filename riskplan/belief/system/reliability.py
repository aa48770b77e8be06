"""Compiled system failure probabilities, conditional on the common factors.

Components are given as `nodes` (episodes, components), which are rows of a table `failed` (nodes,
factor states). Work is laid out in *lanes*, one for each episode and factor state, so that the pass
over the structure's diagram is a vector operation.
"""

import numpy as np

from riskplan.arrays import Array, read_only
from riskplan.compiled import compiled
from riskplan.model.problems.system import Wiring
from riskplan.model.structure.diagram import Diagram

_LANES = 64
_LANES_WITHOUT_FACTORS = 256
_MOST_VALUES = 2**23  # Lanes times nodes. A large diagram gets fewer lanes.
_TINY = 1e-30  # Gives a component that cannot have failed a sensitivity all the same.


def as_nodes(failed: Array) -> tuple[Array, Array]:
    """Nodes and their table, for probabilities (episodes, components) or (..., factor states)."""
    episodes, components = failed.shape[:2]
    nodes = np.arange(episodes * components, dtype=np.int32).reshape(episodes, components)
    return read_only(nodes), read_only(np.ascontiguousarray(failed).reshape(nodes.size, -1))


def failure_of_independent(failed: Array, wiring: Wiring, diagram: Diagram) -> Array:
    """P(system fails) for independent components failed with probabilities (episodes, components)."""
    return failure_by_factor(*as_nodes(failed), wiring, diagram)[:, 0]


@compiled(fastmath=True)
def marginals(nodes: Array, failed: Array, weights: Array, group: Array) -> Array:
    """P(component failed) = Σ P(f) P(failed | f), shape (episodes, components)."""
    result = np.empty(nodes.shape)
    for episode in range(nodes.shape[0]):
        for component in range(nodes.shape[1]):
            node = nodes[episode, component]
            own = group[component]
            total = 0.0
            for f in range(failed.shape[1]):
                total += weights[episode, own, f] * failed[node, f]
            result[episode, component] = total
    return result


@compiled(fastmath=True)
def _evaluate(
    nodes: Array, failed: Array, wiring: Wiring, diagram: Diagram, lost: Array, values: Array
) -> None:
    """Fill `lost` (members, lanes) and `values` (diagram nodes, lanes) for a few episodes."""
    states = failed.shape[1]
    leaves = len(diagram.leaves)
    lost[:] = 0.0
    for component in range(nodes.shape[1]):
        member = lost[wiring.member[component]]
        severity = wiring.severity[component]
        if states == 1:
            for lane in range(len(nodes)):
                # An unsigned index spares the check for negative ones.
                own = np.uint64(nodes[lane, component])
                member[lane] += (1.0 - member[lane]) * severity * failed[own, 0]
            continue
        for episode in range(len(nodes)):
            lanes = member[episode * states : (episode + 1) * states]
            by_factor = failed[nodes[episode, component]]
            for f in range(states):
                lanes[f] += (1.0 - lanes[f]) * severity * by_factor[f]
    for leaf in range(leaves):
        values[leaf, :] = diagram.leaves[leaf]
    for node in range(len(diagram.member)):
        value = values[leaves + node]
        chance = lost[diagram.member[node]]
        loss = diagram.loss[node]
        low, high = values[diagram.intact[node]], values[diagram.lost[node]]
        for lane in range(len(value)):
            value[lane] = low[lane] + chance[lane] * (high[lane] + loss - low[lane])


@compiled(inline="always")
def _episodes_at_once(states: int, diagram: Diagram) -> int:
    lanes = _LANES if states > 1 else _LANES_WITHOUT_FACTORS
    return max(1, min(lanes, _MOST_VALUES // (len(diagram.member) + 1)) // states)


@compiled(fastmath=True)
def failure_by_factor(nodes: Array, failed: Array, wiring: Wiring, diagram: Diagram) -> Array:
    """P(system fails | factor state), shape (episodes, factor states)."""
    states = failed.shape[1]
    block = _episodes_at_once(states, diagram)
    lost = np.empty((wiring.members, block * states))
    values = np.empty((len(diagram.leaves) + len(diagram.member), block * states))
    result = np.empty((len(nodes), states))
    for start in range(0, len(nodes), block):
        _evaluate(nodes[start : start + block], failed, wiring, diagram, lost, values)
        for episode in range(min(block, len(nodes) - start)):
            for f in range(states):
                result[start + episode, f] = values[-1, episode * states + f]
    return result


@compiled(fastmath=True)
def _differentiate(diagram: Diagram, lost: Array, values: Array, reach: Array, slopes: Array) -> None:
    """Fill `slopes` (members, lanes) with ∂P(system fails) / ∂P(member lost), by a pass from the root."""
    leaves = len(diagram.leaves)
    reach[:] = 0.0
    reach[-1, :] = 1.0
    slopes[:] = 0.0
    for node in range(len(diagram.member) - 1, -1, -1):
        here = reach[leaves + node]
        chance = lost[diagram.member[node]]
        slope = slopes[diagram.member[node]]
        loss = diagram.loss[node]
        low, high = values[diagram.intact[node]], values[diagram.lost[node]]
        to_low, to_high = reach[diagram.intact[node]], reach[diagram.lost[node]]
        # Separate loops, because both children may be one node, and each loop then stays a vector operation.
        for lane in range(len(here)):
            slope[lane] += here[lane] * (high[lane] + loss - low[lane])
        for lane in range(len(here)):
            to_high[lane] += here[lane] * chance[lane]
        for lane in range(len(here)):
            to_low[lane] += here[lane] - here[lane] * chance[lane]


@compiled(fastmath=True, error_model="numpy")
def sensitivities(nodes: Array, failed: Array, weights: Array, wiring: Wiring, diagram: Diagram) -> Array:
    """What each component's failure adds to P(system fails), averaged over the factors given that failure."""
    states = failed.shape[1]
    block = _episodes_at_once(states, diagram)
    lost = np.empty((wiring.members, block * states))
    slopes = np.empty(lost.shape)
    values = np.empty((len(diagram.leaves) + len(diagram.member), block * states))
    reach = np.empty(values.shape)
    result = np.empty(nodes.shape)
    for start in range(0, len(nodes), block):
        _evaluate(nodes[start : start + block], failed, wiring, diagram, lost, values)
        _differentiate(diagram, lost, values, reach, slopes)
        for episode in range(min(block, len(nodes) - start)):
            first_lane = np.uint64(episode * states)
            for component in range(nodes.shape[1]):
                node = np.uint64(nodes[start + episode, component])
                member = np.uint64(wiring.member[component])
                group = np.uint64(wiring.group[component])
                total = 0.0
                mass = 0.0
                for f in range(states):
                    weight = weights[start + episode, group, f] * (failed[node, f] + _TINY)
                    total += weight * slopes[member, first_lane + np.uint64(f)]
                    mass += weight
                result[start + episode, component] = wiring.severity[component] * total / mass
    return result
