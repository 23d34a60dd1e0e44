"""Any legal label, name or tag comes back unchanged, through our reader and a standard parser."""

import json
from xml.etree import ElementTree

import dendropy
import networkx as nx
import pytest
import samples

import arboreal_store as arb
from arboreal_store.phylo.taxa import taxon_key

PIECES = [
    *"()[]{}<>,;:'\"#%=*_\\-&$@ \tabé12",
    *("007", "k=2", " (wild)", "[&R]", "#H1", "END;", "tree", "translate", "#NEXUS", "digraph"),
    *("//", "/*", "->", "+1", "1e5", "0.5", "NA", "&amp;", "_x0041_"),
    *("\ufffe", "\uffff", "\ufeff", "\x85", "\u2028", "\x0b", "\x1c", "\x7f", "\xa0"),
]


def awkward_text(random):
    """DendroPy takes one quoted sign, such as '(', for that sign, so there are at least two."""
    while True:
        text = "".join(random.choices(PIECES, k=random.randint(1, 4)))
        if len(text) > 1 and text.strip():
            return text


def awkward_tree(random):
    """Every other tree has a number among its labels, which makes NEXUS use a TRANSLATE table."""
    while True:
        labels = [awkward_text(random) for _ in range(4)]
        labels[0] = random.choice([labels[0], "007"])
        if len({taxon_key(label).casefold() for label in labels}) == 4:
            break
    graph = nx.DiGraph([(4, 5), (4, 6), (5, 0), (5, 1), (6, 2), (6, 3)])
    nx.set_node_attributes(graph, dict(enumerate([*labels, "", "", ""])), "label")
    return arb.Network.from_networkx(graph)


@pytest.mark.parametrize(
    "format", ["newick", "nexus", "arcs", "nexml", "phyloxml", "dot", "graphml", "json", "system"]
)
def test_labels_and_names_come_back(format, random):
    for _ in range(200):
        tree, name = awkward_tree(random), awkward_text(random)
        text = arb.to_text({name: tree, "second": tree}, format)
        (first_name, first), _ = arb.read(samples.file(text, "x")).items()
        assert first.taxa == tree.taxa
        if format != "newick":
            assert first_name == f"x/{name}"
        if format in ("newick", "nexus"):
            trees = dendropy.TreeList.get(data=text, schema=format, preserve_underscores=True)
            assert {leaf.taxon.label for leaf in trees[0].leaf_node_iter()} == set(tree.taxa)
        elif format == "graphml":
            assert len(ElementTree.fromstring(text).findall("{*}graph")) == 2
        elif format == "json":
            assert json.loads(text)["records"][0]["name"] == name


def test_a_translate_table_that_looks_like_a_tree():
    tree = arb.parse("(('007','k=2 (wild)'),z);")
    assert arb.parse(arb.to_text(tree, "nexus")).taxa == tree.taxa
