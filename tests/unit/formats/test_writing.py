import csv
import gzip
import io
from xml.etree import ElementTree

import networkx as nx
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import records

import arboreal_store as arb
from arboreal_store import Network, System, errors, parse, to_text
from arboreal_store.phylo.taxa import taxon_key

NETWORK_FORMATS = ["newick", "nexus", "nexml", "arcs", "csv", "tsv", "dot", "graphml", "json"]
SYSTEM_FORMATS = ["system", "csv", "tsv", "json"]
RICH = "[&R]((a:1e-06[&&NHX:S=x],(b[&k={1,2}])n#H1:[&r=2]0.50:90:0.7)95/100:-2,(n#H1:1::0.3,('c_d':3)one))top:0.0; [-loglik 3]\n"

AWKWARD = [
    "=1+1",
    "-",
    "'",
    "''",
    " a",
    "b ",
    "#H1",
    "a#H1",
    "v3",
    "\x1b[31m",
    "<b>&amp;",
    "\\N",
    "_x0041_",
    "\t",
    "parent",
    "x",
    "1",
    "a,b",
    "(a,b);",
    "%",
    "->",
    "{}",
    '"',
    "//",
    "\ufeff",
    "\x1a",
    "sep=,",
    ">",
]
LABELS = st.one_of(
    st.sampled_from(AWKWARD),
    st.text(st.characters(codec="utf-8", exclude_characters="\0\r\n"), min_size=1, max_size=6),
    st.text("ab '\"\\|:;,#()[]_", min_size=1, max_size=4),
)
TAXA = st.lists(LABELS, min_size=3, max_size=6, unique_by=taxon_key)


@pytest.mark.parametrize("format", NETWORK_FORMATS)
@settings(max_examples=60)
@given(taxa=TAXA, random=st.randoms(use_true_random=True))
def test_any_network_comes_back(format, taxa, random):
    shape = (
        samples.cyclic(random, samples.labels(random, len(taxa)), 1)
        if random.random() < 0.3
        else samples.arboreal(random, samples.labels(random, len(taxa)))
    )
    graph = shape.to_networkx()
    nx.set_node_attributes(graph, dict(enumerate(taxa)), "label")
    network = Network.from_networkx(graph)
    back = parse(to_text(network, format))
    assert (back, back.taxa) == (network, network.taxa)


@pytest.mark.parametrize("format", SYSTEM_FORMATS)
@settings(max_examples=60)
@given(taxa=TAXA, random=st.randoms(use_true_random=True))
def test_any_system_comes_back(format, taxa, random):
    weights = random.choice([[1], [0, 1, 1 / 3, 1e-9, 250]])
    system = System(
        {each: random.choice(weights) for each in random.sample(samples.all_items(taxa), 4)}
    )
    back = parse(to_text(system, format))
    assert (back, back.taxa) == (system, system.taxa)


def test_newick_comes_back_as_it_came():
    assert (
        to_text(parse(RICH)) == RICH == to_text(parse(RICH.replace(" [-loglik 3]", ", -loglik 3")))
    )
    assert to_text(parse(to_text(parse(RICH), "json"))) == RICH


@pytest.mark.parametrize("format", ["nexus", "csv", "tsv", "dot", "graphml"])
def test_annotations_survive_other_formats(format):
    back = to_text(parse(to_text(parse(RICH), format)))
    for part in (
        "a:1e-06[&&NHX:S=x]",
        "b[&k={1,2}]",
        "n#H1:[&r=2]0.50:90:0.7",
        ")95/100:-2",
        "n#H1:1::0.3",
        ":3)one",
        "top:0.0",
    ):
        assert part in back


def test_attributes_that_newick_has_no_place_for_become_comments():
    network = parse('digraph { r -> a [label="6%", length=far]; r -> b; b [note="x]y"] }')
    assert to_text(network) == '(a[&label="6%",length=far],b[&note="x%5Dy"])r;\n'


def test_what_a_format_cannot_hold_is_said(caplog):
    assert "0.50 90 0.7" in to_text(parse(RICH), "arcs")
    assert "arcs cannot hold" in caplog.text and "annotations" in caplog.text
    with pytest.raises(errors.UsageError, match="is a set of triplets, which dot cannot hold"):
        to_text(parse("ab|c"), "dot")


@pytest.mark.parametrize("format", [*NETWORK_FORMATS[1:], "system"])
def test_a_collection_keeps_its_names(format):
    named = {"set/tree one": parse("((a,b),c);"), "set/2": parse(samples.FIGURE_5)}
    back = arb.read(samples.file(to_text(named, format), "x"))
    assert back == {
        f"x/{name}": x.system() if format == "system" else x for name, x in named.items()
    }


def test_parallel_arcs_survive_a_list_of_arcs():
    network = parse("(((a)#H1,#H1),b);")
    assert not network.arboreal and parse(to_text(network, "arcs")) == network


def test_labels_stay_text():
    network = Network([("r", "=cmd|' /C calc'!A0"), ("r", "</data><x>"), ("r", "@a")])
    cells = [cell for row in csv.reader(io.StringIO(to_text(network, "csv"))) for cell in row]
    assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert "</data><x>" in "".join(ElementTree.fromstring(to_text(network, "graphml")).itertext())
    assert set(network.taxa) < set(nx.parse_graphml(to_text(network, "graphml")))
    assert "\\x1b[2J" in arb.sketch(parse("('\x1b[2J',b);"))


def test_a_file_is_written_whole_or_not_at_all(tmp_path):
    target, tree = tmp_path / "out.nex.gz", parse("((a,b),c);")
    arb.write(tree, target)
    before = target.read_bytes()
    assert records(before) == [tree] and gzip.decompress(before).startswith(b"#NEXUS")
    with pytest.raises(errors.UsageError):
        arb.write([tree, tree.system()], target, "newick")
    assert target.read_bytes() == before and list(tmp_path.iterdir()) == [target]


def test_nexus_writes_the_extra_numbers_of_a_tree_in_a_fixed_order():
    text = to_text(parse("((a:1:90:0.5 #1,b),c);"), format="nexus")
    assert '(a:1[&Gamma=0.5,Mark="#1",Support=90],b)' in text
