"""NeXML and phyloXML come back through our readers, DendroPy's and Biopython's."""

import io

import dendropy
import pytest
import samples
from Bio import Phylo

import arboreal_store as arb
from arboreal_store import errors, notices, parse, to_text

TREE = "[&R](((Homo_sapiens:1e-06,Pan:2)95:0.50,Gorilla:3)Apes/80:1,'M&m <1>':4):0.25;\n"
TAGS = {
    "Homo sapiens": {"order": "Primates", "mass (kg)": 62},
    "M&m <1>": {"order": 'a<b & "c"\x1b]]>'},
}
both_formats = pytest.mark.parametrize("format", ["nexml", "phyloxml"])


def tags_of_tips(network):
    graph = network._graph
    tags = {graph.labels[tip]: graph.of_vertex(tip) for tip in graph.leaves()}
    return {label: values for label, values in tags.items() if values}


@both_formats
@pytest.mark.parametrize(
    "newick",
    [
        TREE,
        "[&U]((a,b)95/100,(c,d)70/NA);\n",
        "[&R][&W 1/2](a,b,(c,d)/100);\n",
        "[&R]((a[&rate=1.5]:1,b[a remark]:2)[&posterior=0.9]:1,c:1:7);\n",
        "[&R](((a)x,b)'[q1=0.6;q2=0.3]',c:nan);\n",
    ],
)
def test_a_tree_comes_back_as_it_was_written(format, newick):
    assert to_text(parse(to_text(parse(newick), format))) == newick


@both_formats
def test_the_entries_of_comments_become_attributes_and_none_is_lost(format):
    tree = parse("((a,b)[&height_95%_HPD={1,3},rate=1]:2[&rate=5,length=7],c);")
    graph = parse(to_text(tree, format))._graph
    assert graph.of_vertex(1) == {"height_95%_HPD": "1,3", "rate": "1"}
    assert graph.of_arc(0) == {"length": "2", "comment": "[&rate=5,length=7]"}


@both_formats
@pytest.mark.parametrize("other", ["nexml", "phyloxml"])
def test_taxon_tags_come_back_and_pass_on_to_another_file(format, other):
    first = parse(to_text(parse(TREE), format, taxon_tags=TAGS))
    assert tags_of_tips(first) == {
        "Homo_sapiens": {"taxon:order": "Primates", "taxon:mass (kg)": "62"},
        "M&m <1>": {"taxon:order": 'a<b & "c"\x1b]]>'},
    }
    assert tags_of_tips(parse(to_text(first, other))) == tags_of_tips(first)
    with notices.collecting() as warnings:
        text = to_text(first, other, taxon_tags={"Homo_sapiens": {"order": "Euarchonta"}})
    assert tags_of_tips(parse(text))["Homo_sapiens"]["taxon:order"] == "Euarchonta"
    assert "cannot hold a second value for one tag" in warnings[0]


@both_formats
def test_the_order_in_which_tags_were_given_changes_no_byte(format):
    turned = {taxon: dict(reversed(tags.items())) for taxon, tags in reversed(TAGS.items())}
    tree = parse(TREE)
    assert to_text(tree, format, taxon_tags=turned) == to_text(tree, format, taxon_tags=TAGS)


def test_dendropy_reads_nexml():
    text = to_text({"a & b": parse(TREE), "u": parse("(Pan,x,y);")}, "nexml", taxon_tags=TAGS)
    rooted, unrooted = dendropy.TreeList.get(data=text, schema="nexml")
    assert (rooted.label, rooted.is_rooted, bool(unrooted.is_rooted)) == ("a & b", True, False)
    tips = {tip.taxon.label: tip.edge.length for tip in rooted.leaf_node_iter()}
    assert tips == {"Homo_sapiens": 1e-06, "Pan": 2, "Gorilla": 3, "M&m <1>": 4}
    human = rooted.find_node_with_taxon_label("Homo_sapiens")
    assert human.taxon.annotations.get_value("order") == "Primates"
    assert human.parent_node.edge.annotations.get_value("has_Support_Value") == 95
    assert len(rooted.taxon_namespace) == 6


@both_formats
def test_biopython_reads_both(format):
    tree = Phylo.read(io.StringIO(to_text(parse(TREE), format, taxon_tags=TAGS)), format)
    assert tree.rooted
    assert tree.distance("Homo_sapiens", "Gorilla") == pytest.approx(3.500001)
    assert float(tree.common_ancestor("Homo_sapiens", "Pan").confidence) == 95
    apes = tree.common_ancestor("Pan", "Gorilla")
    assert float(apes.confidence) == 80
    if format == "phyloxml":
        assert apes.name == "Apes"
        assert tree.get_terminals()[-1].name == "M&m <1>"
        properties = {each.ref: each.value for each in tree.get_terminals()[0].properties}
        assert properties == {"taxon:order": "Primates", "taxon:mass_x0020__x0028_kg_x0029_": "62"}


def test_labels_that_are_alike_get_different_ids():
    trees = [parse("(('a b',_otu2),c);"), parse("((a_b,'1'),c);")]
    back = arb.read(samples.file(to_text(trees, "nexml"), "x")).values()
    assert [tree.taxa for tree in back] == [tree.taxa for tree in trees]


def test_only_nexml_holds_a_network():
    newick = "(a:1,(b:1)#H1:2::0.7)R1,(#H1:1::0.3,c:1)R2;\n"
    with notices.collecting() as warnings:
        text = to_text(parse(f"[&W 2]{newick}"), "nexml")
    assert to_text(parse(text)) == newick
    assert "nexml cannot hold comments on a whole network" in warnings[0]
    with pytest.raises(errors.UsageError, match="net has hybrids"):
        next(arb.stream({"net": parse(newick)}, "phyloxml"))


def test_a_deep_ladder_gives_phyloxml_in_step_with_its_size():
    size = 1500
    ladder = parse("(" * size + "t" + "".join(f",t{number})" for number in range(size)) + ";")
    text = to_text(ladder, "phyloxml")
    assert len(text) < 300 * size
    assert parse(text) == ladder
