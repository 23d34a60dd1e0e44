"""What we write, as other programs read it."""

import shutil
import subprocess

import dendropy
import networkx as nx
import numpy as np
import pytest
from samples import records

import arboreal_store as arb
from arboreal_store import Network, parse, to_text

LABELS = [
    ["HIV-1", "a b", "it's", "x/y", "1.5"],
    ["3", "1", "10", "007", "a"],
    ["5", "4", "3", "2", "1"],
    ["a+b", "<x>", "{y}", "é*", "a=b"],
]


def tree_of(labels):
    a, b, c, d, e = labels
    arcs = [(0, 1), (1, a), (1, b), (0, 2), (2, c), (2, 3), (3, d), (3, e)]
    graph = nx.DiGraph(arcs)
    nx.set_node_attributes(graph, dict.fromkeys(range(4), ""), "label")
    return Network.from_networkx(graph)


def clades(network):
    return {network.leaves_below(vertex) for vertex in range(len(network.children))}


@pytest.mark.parametrize("format", ["newick", "nexus"])
def test_dendropy_reads_awkward_and_numeric_labels(format):
    trees = [tree_of(labels) for labels in LABELS]
    for some in trees, *([tree] for tree in trees):
        text = to_text(some, format)
        assert records(text) == some
        for theirs, ours in zip(dendropy.TreeList.get(data=text, schema=format), some, strict=True):
            found = {frozenset(leaf.taxon.label for leaf in node.leaf_iter()) for node in theirs}
            assert found == clades(ours) and (format == "newick" or theirs.is_rooted)


def test_networkx_reads_awkward_and_numeric_labels():
    for labels in LABELS:
        graph = nx.parse_graphml(to_text(tree_of(labels), "graphml"))
        assert Network.from_networkx(graph).taxa == tuple(sorted(labels))


@pytest.mark.skipif(not shutil.which("NEXUSvalidator"), reason="NCL is not installed")
def test_ncl_accepts_our_nexus(tmp_path):
    marked = parse("((p{Test}:1,q #1:1):1:90,r:2);")
    for trees in [marked, *map(tree_of, LABELS)], *([tree_of(labels)] for labels in LABELS):
        arb.write(trees, tmp_path / "x.nex")
        done = subprocess.run(["NEXUSvalidator", tmp_path / "x.nex"], capture_output=True)
        assert done.returncode == 0 and b"Error" not in done.stdout + done.stderr


def test_nexus_spells_a_taxon_one_way_and_marks_rooted_trees():
    text = to_text(records("((HIV-1,b):1:90,c);(HIV-1,b,c);[&U]((b,c),HIV-1);"), "nexus")
    assert [line.partition("= ")[2] for line in text.splitlines() if "TREE " in line] == [
        "[&R] (('HIV-1',b)90:1,c);",
        "('HIV-1',b,c);",
        "[&U] ((b,c),'HIV-1');",
    ]
    assert "TRANSLATE\n        1 1,\n        2 9" in to_text(parse("(9,1);"), "nexus")


def test_graphml_grows_in_step_with_the_records():
    tree = parse("((a:1,b:2)90:3,c:4);")
    assert len(to_text([tree] * 60, "graphml")) < 61 * len(to_text(tree, "graphml"))


def test_dot_quotes_attributes_that_are_keywords():
    text = to_text(parse("parent,child,edge,child_node\nr,a,1,2\nr,b,3,4\n"), "dot")
    assert '"edge"="1"' in text and '"node"="2"' in text


def test_a_phylip_matrix_says_what_other_programs_will_not_take(caplog):
    def write(names, value):
        caplog.clear()
        list(arb.Matrix(names, names, lambda: iter([np.full((2, 2), value)])).stream("phylip"))
        return caplog.text

    assert not write(["a", "0123456789"], 1)
    assert "more than 10 characters" in write(["a", "0123456789x"], 1)
    assert "some are now alike" in write(["a b", "a_b"], 1)
    assert "written as nan" in write(["a", "b"], np.nan)
