"""Lengths read by kernels from packed graphs, against the graphs themselves and `float`."""

import re
from dataclasses import replace
from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arboreal_store.phylo.graphs.graph import Graph
from arboreal_store.phylo.graphs.packed import pack_graph
from arboreal_store.phylo.graphs.unpacked import unpack_graph
from arboreal_store.phylo.kernels.splits.tree_batch import read_tree_batch

AWKWARD = ["length", 'a,"length', "tails", "arc_data", '","length":["', '"arc_data":{', "\\", "]"]
TEXTS = st.sampled_from([*AWKWARD, "Homo_sapiens", "Homo_sapient", ""]) | st.text(max_size=20)
LABELS = TEXTS.map(lambda text: re.sub("[\0\r\n]", "", text))
LENGTHS = st.one_of(
    st.floats().map(repr),
    st.from_regex(r"[+-]?[0-9]{0,25}\.?[0-9]{0,25}([eE][+-]?[0-9]{0,5})?", fullmatch=True),
    st.sampled_from(["", " 1", "1\t", "1.2.3", "1e", "-", ".", "0.00000000000000000000000123"]),
    TEXTS,
)


@st.composite
def graphs(draw):
    size = draw(st.integers(2, 12))
    heads = draw(st.permutations(range(1, size)))
    tails = [draw(st.integers(0, head - 1)) for head in heads]

    def column(cells, count):
        return st.lists(cells, min_size=count, max_size=count)

    names = st.sampled_from(AWKWARD)
    vertex_data = draw(st.dictionaries(names, column(LENGTHS, size), max_size=2))
    arc_data = draw(st.dictionaries(names, column(LENGTHS, size - 1), max_size=3))
    data = draw(st.dictionaries(names, TEXTS, max_size=2))
    return Graph(draw(column(LABELS, size)), tails, heads, vertex_data, arc_data, data)


def number(text):
    try:
        return float(text)
    except ValueError:
        return nan


@given(graphs())
def test_a_packed_graph_comes_back_as_it_was(graph):
    assert repr(unpack_graph(pack_graph(graph))) == repr(graph)  # so the order of columns counts


@given(st.lists(graphs(), max_size=4))
def test_a_forest_has_what_the_graphs_have(trees):
    forest = read_tree_batch([pack_graph(tree) for tree in trees])
    measured = [place for place, tree in enumerate(trees) if "length" in tree.arc_data]
    labels, arcs, lengths = [], [], []
    for owner, tree in enumerate(trees[place] for place in measured):
        pairs = zip(tree.tails, tree.heads, strict=True)
        arcs += [(owner, len(labels) + tail, len(labels) + head) for tail, head in pairs]
        labels += [None if v in tree.tails else label for v, label in enumerate(tree.labels)]
        lengths += map(number, tree.arc_data["length"])
    assert forest.measured.tolist() == measured
    assert [[*forest.names, None][place] for place in forest.named] == labels
    assert list(zip(forest.owners, forest.tails, forest.heads, strict=True)) == arcs
    assert forest.lengths.tolist() == pytest.approx(lengths, rel=1e-15, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    "damage", [{"tails": [0, 3]}, {"heads": [1]}, {"heads": [1, 2, 2]}, {"labels": ["a", "b"]}]
)
def test_a_graph_whose_parts_do_not_fit_is_refused(damage):
    tree = Graph(["", "a", "b"], [0, 0], [1, 2], arc_data={"length": ["1", "2"]})
    with pytest.raises(ValueError, match="do not fit"):
        read_tree_batch([pack_graph(replace(tree, **damage))])
