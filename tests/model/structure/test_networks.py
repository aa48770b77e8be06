import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph

import riskplan
from riskplan.model.problems.build import build
from riskplan.model.structure.blocks import Blocks
from riskplan.model.structure.kinds import KOutOfN
from riskplan.model.structure.network import Network

BRIDGE = {"c1": ["s", "a"], "c2": ["s", "b"], "c3": ["a", "b"], "c4": ["a", "t"], "c5": ["b", "t"]}


def assert_matches_enumeration(structure, names, stands, rng):
    order = list(structure.order(names))
    diagram = structure.diagram(len(order))
    lost = rng.random(len(order))
    expected = sum(
        np.where(up, 1 - lost, lost).prod()
        for up in itertools.product([False, True], repeat=len(order))
        if not stands(set(itertools.compress(order, up)))
    )
    assert diagram.probability(lost) == pytest.approx(expected)
    assert diagram.single_losses(len(order)).tolist() == [not stands(set(order) - {name}) for name in order]
    nodes = list(zip(diagram.member, diagram.intact, diagram.lost, strict=True))
    assert len(set(nodes)) == len(nodes) and (diagram.intact != diagram.lost).all()


@given(st.integers(0, 10_000))
def test_a_random_network_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 6))
    pairs = [(node, rng.integers(node)) for node in range(1, size)]
    pairs += [rng.choice(size, 2, replace=False) for _ in range(2)]
    links = {f"l{index}": [int(end) for end in pairs[index]] for index in rng.permutation(len(pairs))}
    terminals = rng.choice(size, rng.integers(3, size + 1) - seed % 2, replace=False).tolist()
    reliable = ["l0"] if len(terminals) > 2 and rng.random() < 0.5 else []

    def stands(up):
        joined = np.zeros((size, size))
        for name in [*up, *reliable]:
            joined[tuple(links[name])] = 1
        return len(set(csgraph.connected_components(joined, directed=False)[1][terminals])) == 1

    network = Network(kind="network", links=links, terminals=terminals, reliable=reliable)
    assert_matches_enumeration(network, [name for name in links if name not in reliable], stands, rng)


@given(st.integers(0, 10_000))
def test_random_blocks_with_repeated_members_match_enumeration(seed):
    rng = np.random.default_rng(seed)

    def random_block(depth):
        names = rng.choice(list("abcdef"), rng.integers(1, 4), replace=False).tolist()
        items = [random_block(depth - 1) if depth and rng.random() < 0.5 else name for name in names]
        counted = {"k": int(rng.integers(1, len(items) + 1)), "of": items}
        return [{"series": items}, {"parallel": items}, counted][rng.integers(3)]

    def stands(item, up):
        if isinstance(item, str):
            return item in up
        if "k" in item:
            return sum(stands(each, up) for each in item["of"]) >= item["k"]
        [(kind, items)] = item.items()
        return {"series": all, "parallel": any}[kind](stands(each, up) for each in items)

    data = random_block(2)
    blocks = Blocks(kind="blocks", **data)
    assert_matches_enumeration(blocks, list(set(blocks.mentions())), lambda up: stands(data, up), rng)


def test_large_structures_have_small_diagrams_and_match_closed_forms():
    def node(pipe, place):
        return {0: "s", 40: "t"}.get(place, f"{pipe}-{place}")

    links = {f"{pipe}{at}": [node(pipe, at), node(pipe, at + 1)] for at in range(40) for pipe in "abcdefgh"}
    pipes = [{"series": [f"{pipe}{at}" for at in range(40)]} for pipe in "abcdefgh"]
    for structure in (
        Network(kind="network", links=links, terminals=["s", "t"]),
        Blocks(kind="b", parallel=pipes),
    ):
        diagram = structure.diagram(320)
        assert len(diagram.member) < 1000
        assert diagram.probability(np.full(320, 0.01)) == pytest.approx((1 - 0.99**40) ** 8)


def test_a_self_dual_grid_fails_half_the_time():
    """Bond percolation across an n by n + 1 grid at p = 1/2."""

    def node(row, column):
        return {0: "s", 5: "t"}.get(column, f"{row}-{column}")

    links = {f"h{r}{c}": [node(r, c), node(r, c + 1)] for r in range(5) for c in range(5)}
    links |= {f"v{r}{c}": [node(r, c), node(r + 1, c)] for r in range(4) for c in range(1, 5)}
    diagram = Network(kind="network", links=links, terminals=["s", "t"]).diagram(41)
    assert diagram.probability(np.full(41, 0.5)) == pytest.approx(0.5)


def system(structure):
    law = {"law": "matrices", "initial": [1, 0], "transitions": [[0.9, 0.1], [0, 1]]}
    changes = {"deterioration": law, "system.structure": structure, "system.count": 5}
    return build(riskplan.load_case("k-out-of-n-3", changes))


def test_a_case_takes_a_bridge_network():
    problem = system({"kind": "network", "links": BRIDGE, "terminals": ["s", "t"]})
    p = 0.9
    assert 1 - problem.diagram.probability(np.full(5, 1 - p)) == pytest.approx(
        2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5
    )


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"links": BRIDGE, "terminals": ["s", "T"]}, "no link reaches the terminal 'T'"),
        ({"links": BRIDGE, "terminals": ["s", "s"]}, "two different terminals"),
        ({"links": BRIDGE | {"c6": ["x", "y"]}, "terminals": ["s", "x"]}, "cut off"),
        ({"links": BRIDGE | {"c6": ["s", "t"]}, "terminals": ["s", "t"]}, "'c6' has no part"),
        ({"links": BRIDGE, "terminals": ["s", "t"], "reliable": ["c3"]}, "has a part that can fail"),
        ({"series": ["c1", {"parallel": ["c2", "c3", "c4"]}]}, "'c5' is no member"),
        ({"series": ["c1", {"k": 3, "of": ["c2", "c3"]}]}, r"series\[1\]: k is 3"),
        ({"series": ["c1"], "parallel": ["c2"]}, "exactly one"),
        ({"series": ["c1", ["c2", "c3"]]}, r"series\[1\]: must be a mapping"),
    ],
)
def test_faults_in_a_structure_are_named(structure, message):
    with pytest.raises(riskplan.InputError, match=message):
        system({"kind": "network" if "links" in structure else "blocks"} | structure)


def grid(size):
    ends = [((r, c), (r + d, c + 1 - d)) for r in range(size) for c in range(size) for d in (0, 1)]
    inside = [[str(start), str(end)] for start, end in ends if max(end) < size]
    links = {f"c{number}": pair for number, pair in enumerate(inside, 1)}
    return {"kind": "network", "links": links, "terminals": ["(0, 0)", str((size - 1, size - 1))]}


@pytest.mark.parametrize(
    ("count", "structure", "horizon", "message"),
    [
        (264, grid(12), 5, "too interwoven.*split it"),
        (5000, {"k": 2500}, 5, "6252500 nodes.*split the system"),
        (2000, {"kind": "blocks", "k": 1000, "of": [f"c{n + 1}" for n in range(2000)]}, 5, "too interwoven"),
        (5000, {"kind": "series"}, 10_000, "100000000 prices.*longer periods"),
    ],
    ids=["network", "k-out-of-n", "blocks", "ledger"],
)
def test_what_cannot_be_run_is_refused_before_it_is_built(count, structure, horizon, message):
    law = {"law": "matrices", "initial": [1, 0, 0], "transitions": [[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 1]]}
    changes = {"deterioration": law, "system.structure": structure, "system.count": count, "horizon": horizon}
    with pytest.raises(riskplan.InputError, match=message):
        build(riskplan.load_case("k-out-of-n-3", changes))


@pytest.mark.parametrize("k", [1, 4990, 5000])
def test_many_members_with_a_small_diagram_are_not_refused(k):
    assert len(KOutOfN(kind="k-out-of-n", k=k).diagram(5000).member) == k * (5001 - k)
