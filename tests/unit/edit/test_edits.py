"""Edits leave supports on their edges and annotations at their vertices, however a tree is written."""

from decimal import Decimal

import dendropy
import networkx as nx
import pytest
from samples import records

import arboreal_store as arb
from arboreal_store import parse, to_text


def edited(text, **options):
    return to_text(records(text, **options)[0]).strip()


def random_unrooted_tree(random, taxa):
    """With polytomies, ties in length, edges of length 0, and inner edges without a support."""
    tree = nx.Graph((0, taxon) for taxon in taxa[:3])
    for vertex, taxon in enumerate(taxa[3:], 1):
        one, other = random.choice(list(tree.edges))
        if isinstance(one, int) and random.random() < 0.15:
            tree.add_edge(one, taxon)
        else:
            tree.remove_edge(one, other)
            tree.add_edges_from((vertex, end) for end in (one, other, taxon))
    for one, other, edge in tree.edges(data=True):
        is_inner = isinstance(one, int) and isinstance(other, int)
        edge["length"] = random.choice([0, 1, 1, 2, 3, 5] if is_inner else [1, 2, 3, 4])
        edge["support"] = random.choice([None, *range(10, 100, 9)]) if is_inner else None
    return tree


def written_at_random(random, tree, form):
    """From a vertex, or from a point on an edge whose support stands on one side or on both."""

    def subtree(vertex, parent, length, support):
        if isinstance(vertex, str):
            return f"{vertex}:{length}"
        children = [other for other in tree[vertex] if other != parent]
        random.shuffle(children)
        inside = ",".join(subtree(child, vertex, **tree[vertex][child]) for child in children)
        if parent is None:
            return f"({inside})"
        return f"({inside})" + (form.format(support, length) if support else f":{length}")

    if random.random() < 0.5:
        top = random.choice([vertex for vertex in tree if isinstance(vertex, int)])
        return subtree(top, None, None, None) + ";"
    one, other = random.sample(random.choice(list(tree.edges)), 2)
    length, support = tree[one][other]["length"], tree[one][other]["support"]
    part = Decimal(length) * random.choice([0, 1, 2, 4]) / 4
    first = subtree(one, other, part, support)
    second = subtree(other, one, length - part, random.choice([support, None]))
    return f"[&U]({first},{second});"


def edges_of(network):
    """The length and the supports of each split, or of each clade where the tree has a root."""
    graph, taxa = network.to_networkx(), frozenset(network.taxa)
    found = {}
    for _, head, arc in graph.edges(data=True):
        side = network.leaves_below(head)
        if network.unrooted and min(taxa) in side:
            side = taxa - side
        length, supports = found.get(side, (0, set()))
        found[side] = length + arc["length"], supports | ({arc.get("support")} - {None})
    return network.unrooted, found


def random_options(random, taxa):
    reference = arb.random_network(taxa, seed=random)
    rooting = random.choice(
        [{}, {}, {"outgroup": random.sample(taxa, 2)}, {"midpoint": True}, {"root_like": reference}]
    )
    pruning = random.choice(
        [{}, {"without": random.sample(taxa, random.randint(1, len(taxa) - 3))}]
    )
    merging = random.choice([{}, {"taxon_map": {taxa[1]: taxa[0]}, "copies": "drop"}])
    collapsing = random.choice([{}, {"collapse_below": 50}])
    shortening = random.choice([{}, {"collapse_shorter_than": random.choice([0.5, 1, 2, 2.5])}])
    return rooting | pruning | merging | collapsing | shortening


def outcome(text, options):
    try:
        return edges_of(records(text, **options)[0])
    except arb.errors.InputError as error:
        return error.cause


@pytest.mark.parametrize(
    "form", ["{}:{}", "[&h=1,posterior={}]:{}", ":{1}[&&NHX:S=x:B={0}]", ":{1}:{0}", "Node1/{}:{}"]
)
def test_an_edit_does_not_depend_on_where_an_unrooted_tree_was_written_from(form, random):
    answered = 0
    for _ in range(60):
        taxa = list("abcdefghi"[: random.randint(4, 9)])
        tree, options = random_unrooted_tree(random, taxa), random_options(random, taxa)
        texts = [written_at_random(random, tree, form) for _ in range(4)]
        first = outcome(texts[0], options)
        for text in texts[1:]:
            assert outcome(text, options) == first, (texts[0], text, options)
        answered += not isinstance(first, str)
    assert answered > 45


@pytest.mark.parametrize(
    ("text", "options", "right"),
    [
        ("(((a,b)99,x)20,(c,d)80,e);", {"without": "x"}, "((a,b)20,(c,d)80,e);"),
        ("(a,b,(x,((c,d)80,e)20)99);", {"without": "x"}, "(a,b,((c,d)80,e)20);"),
        ("((a,b)70,x,(c,d)30);", {"without": "x"}, "[&U]((a,b)30,(c,d)30);"),
        ("(((a,b)99/60,x)70/90,c,d);", {"without": "x"}, "((a,b)70/60,c,d);"),
        ("(((a,b)'99:g__A',x)20,c,d);", {"without": "x"}, "((a,b)'20:g__A',c,d);"),
        ("(((a,b)[&S=1,B=9],x)[&S=2,B=5],c,d);", {"without": "x"}, "((a,b)[&S=1,B=5],c,d);"),
        ("((a:1,b:1):1[&&NHX:S=ab],x:1);", {"without": "x"}, "(a:1,b:1)[&&NHX:S=ab];"),
        ("[&U](((a,b)90,c)40,((d,e)90,f));", {"collapse_below": 50}, "[&U]((a,b)90,c,(d,e)90,f);"),
        ("((((a,b)90)40,c),d);", {"collapse_below": 50}, "((a,b,c),d);"),
        ("((a:1,b:1)40:5,c:1,d:1);", {"collapse_below": 50}, "(a:1,b:1,c:1,d:1);"),
        (
            "[&U]((a:1,b:1)9:1,(c:1,d:1):3);",
            {"outgroup": "a,b"},
            "[&R]((a:1,b:1)9:2,(c:1,d:1)9:2);",
        ),
        ("((a:3,a:1):1,b:1,c:1);", {"copies": "drop"}, "(a:2,b:1,c:1);"),
    ],
)
def test_right_values(text, options, right):
    assert edited(text, **options) == right


@pytest.mark.parametrize(
    "form", [":1[&&NHX:S={}]", ':1[&mutations="A1T",S={}]', ":[&S={}]1", "[&S={}]:1"]
)
def test_an_annotation_stays_with_its_vertex_wherever_it_was_written(form, caplog):
    template = "(((a{},b{})n3{},c{})n2{},(d{},e{})n4{},f{})n1{};"
    tree = template.format(
        *map(form.format, ["a", "b", "n3", "c", "n2", "d", "e", "n4", "f", "n1"])
    )
    for outgroup in "a", "c", "d,e":
        read = dendropy.Tree.get(data=edited(tree, outgroup=outgroup), schema="newick")
        assert len(read.nodes()) == 11
        for node in read:
            name = node.taxon.label if node.taxon else node.label
            assert [note.value for note in node.annotations.findall(name="S")] == [name] * bool(
                name
            )
    assert "stay with their nodes" in caplog.text


def test_one_comment_is_divided_between_the_vertex_and_the_edge():
    tree = "((a:2,b:1)n2:3[&&NHX:S=ab:B=70],c:1,d:1)n1[&&NHX:S=all];"
    assert edited(tree, outgroup="a") == (
        "(a:1,((c:1,d:1)n1:3[&&NHX:S=all:B=70],b:1)n2:1[&&NHX:S=ab]);"
    )
    tree = "((a:2,b:1)[&prob=0.7,date=1990]:3[&length_95%HPD={2,4}],c:1,d:1);"
    assert edited(tree, outgroup="a") == (
        "(a:1,((c:1,d:1)[&prob=0.7]:3[&length_95%HPD={2,4}],b:1)[&date=1990]:1);"
    )


def test_the_annotations_of_a_root_that_is_dissolved_go_with_a_word(caplog):
    assert edited("((a,b),(c,d))[&date=1990];", outgroup="a") == "(a,(b,(c,d)));"
    assert "removed that node and its annotations" in caplog.text


def test_a_b_that_repeats_the_length_is_no_support(caplog):
    lengths = [0.2, 0.1, 0.02, 0.3, 0.4, 0.05]
    notes = [f":{length}[&&NHX:D=N:B={length}]" for length in lengths]
    tree = "((a{},b{}){},(c{},d{}){});".format(*notes)
    assert edited(tree, collapse_below=0.5) == tree
    assert "found no support values" in caplog.text
    assert not nx.get_edge_attributes(parse(tree).to_networkx(), "support")
    # Once the lengths have changed, it must still be known for what it is.
    changed = edited(tree, outgroup="a", without="d")
    assert (
        changed
        == "(a:0.1[&&NHX:D=N:B=0.1],(b:0.1[&&NHX:D=N:B=0.1],c:0.37[&&NHX:D=N:B=0.37]):0.1[&&NHX:D=N:B=0.1]);"
    )
    without_lengths = "((a{0},b{0}){0},c{0});".format("[&&NHX:S=x:D=N:H=N:B=0.1]")
    assert edited(without_lengths, collapse_below=0.5) == without_lengths


def test_a_true_support_of_zero_on_an_edge_of_length_zero_counts():
    assert edited("(((a:1,b:1):0[&&NHX:B=0],c:1):1,d:1);", collapse_below=50) == (
        "((a:1,b:1,c:1):1,d:1);"
    )


def test_what_depends_on_the_writing_or_is_dropped_is_said(caplog):
    records("((a,b),(a,c));", copies="first")
    assert "depends on the order" in caplog.text and "samples of populations" in caplog.text
    records("((a:1,b:1)40:5,c:1,d:1);", collapse_below=50)
    assert "removed weak branches with their lengths" in caplog.text
