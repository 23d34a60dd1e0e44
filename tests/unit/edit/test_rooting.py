import dendropy
import pytest
import samples
from samples import records

import arboreal_store as arb
from arboreal_store import errors, parse, to_text


def edited(text, **options):
    return to_text(records(text, **options)[0]).strip()


def test_supports_and_lengths_follow_their_arcs():
    tree = "(a:1,b:2,(c:3,(d:4,e:5)70:6)90:7);"
    assert edited(tree, outgroup="e") == "(e:2.5,(((a:1,b:2)90:7,c:3)70:6,d:4):2.5);"


@pytest.mark.parametrize(
    "form",
    [
        *("{}", "{}/NA", "{}|100", "'{}%'", "'[pp1={}]'", "'[q1={};q2=3;q3=1]'", "[{}]"),
        *("[&prob={}]", '[&gCF="{}",sCF="3"]', "[&UFboot={},rate=2]", "[&&NHX:B={}]"),
    ],
)
def test_a_support_stays_with_its_split(form):
    low, high = form.format(40), form.format(99)
    assert edited(f"(a,b,((c,d){low},e){high});", outgroup="c") == f"(c,(((a,b){high},e){low},d));"
    assert (
        edited(f"((a,b),((c,d){low},e){high})Root;", outgroup="c")
        == f"(c,(((a,b){high},e){low},d));"
    )
    assert records(f"(a,b,((c,d){low},e){high});", outgroup="c", collapse_below=50) == [
        parse("(c,((a,b),e,d));")
    ]


def test_collapsing_leaves_the_root_that_was_asked_for(caplog):
    tree = "((a,b)30,((c,d)90,(e,f)60)30);"
    assert records(tree, outgroup=["a", "b"], collapse_below=70) == [parse("((a,b),((c,d),e,f));")]
    assert "not one clade" not in caplog.text


def test_a_threshold_on_another_scale_than_the_supports(caplog):
    for tree, least in (
        ("((a,b)0.9,c);", 70),
        ("((a,b)90/0.9,c);", "80/95"),
    ):
        with pytest.raises(errors.InputError, match="supports run from 0 to 1.*such as 0[.]"):
            records(tree, collapse_below=least)
    with pytest.raises(errors.InputError, match="has 2 parts"):
        records("((a,b)90,c);", collapse_below="80/95")
    assert records("((a,b)0,c);", collapse_below=70) == [parse("[&R](a,b,c);")] and not caplog.text
    records("((a,b)60,c);", collapse_below=0.7)
    assert "run to 100" in caplog.text


def test_a_midpoint_on_a_vertex_makes_up_no_clade():
    assert records("(a:1,b:1,c:1,d:1);", midpoint=True) == [parse("(a,b,c,d);")]


def test_a_root_with_two_children_is_dissolved():
    assert edited("((a:1,b:2):3,(c:4,d:5):6);", outgroup="a") == "(a:0.5,(b:2,(c:4,d:5):9):0.5);"
    assert edited("((a:1,b:2):3,c:4);", outgroup="c") == "((a:1,b:2):3,c:4);"


def test_several_outgroup_taxa(caplog):
    tree = "(a,b,(c,(d,e)));"
    assert records(tree, outgroup=["x", "a", "b"]) == [parse("((a,b),(c,(d,e)));")]
    assert "not one clade" not in caplog.text
    assert records(tree, outgroup=["d", "e", "a"]) == [parse("((d,e),(c,(a,b)));")]
    assert "not one clade" in caplog.text
    with pytest.raises(errors.InputError, match="none of the outgroup"):
        records(tree, outgroup="x")


def test_a_network_is_rerooted_unless_a_hybrid_is_in_the_way():
    network = "(c,d,((o,(e,#H1)),(b,(a)#H1)));"
    assert records(network, outgroup="o") == [parse("(o,((e,#H1),((c,d),(b,(a)#H1))));")]
    with pytest.raises(errors.InputError, match="below a hybrid"):
        records(network, outgroup="a")


def path_lengths(text):
    tree = dendropy.Tree.get(data=text, schema="newick", rooting="force-rooted")
    matrix, taxa = tree.phylogenetic_distance_matrix(), sorted(tree.taxon_namespace)
    depths = [
        max(leaf.distance_from_root() for leaf in child.leaf_iter())
        for child in tree.seed_node.child_nodes()
    ]
    return [matrix(a, b) for a in taxa for b in taxa], depths


def test_rooting_keeps_every_path_length(random):
    for _ in range(60):
        parts = (
            to_text(arb.random_network(random.randint(2, 9), seed=random))
            .replace(",", "@,")
            .replace(")", "@)")
            .split("@")
        )
        tree = "".join(f"{part}:{random.randint(1, 9)}" for part in parts[:-1]) + parts[-1]
        right, _ = path_lengths(tree)
        assert path_lengths(edited(tree, outgroup="t1"))[0] == pytest.approx(right)
        found, depths = path_lengths(edited(tree, midpoint=True))
        assert found == pytest.approx(right) and sorted(depths)[-2:] == pytest.approx(
            [max(right) / 2] * 2
        )


@pytest.mark.parametrize(
    "support", ["{}:1", ":1:{}", ":1[{}]", "{}/100:1", ":1[&&NHX:B={}]", "[&h=2,posterior={}]:1"]
)
def test_collapsing_finds_the_support_wherever_it_stands(support):
    tree = f"(((a:1,b:2){support.format(40)},c){support.format(70)},d);"
    assert records(tree, collapse_below=70) == [parse("((a,b,c),d);")]
    assert edited(tree, collapse_below=70).startswith("((a:2,b:3,c)")


def test_two_supports_take_two_thresholds():
    assert records("(((a,b)99/90,c)85/96,d);", collapse_below="80/95") == [parse("((a,b,c),d);")]


def test_joined_roots_split_again(random):
    for _ in range(30):
        network = samples.arboreal(random, list("abcdefg"))
        joined = to_text(network, join_roots=True)
        assert len(
            dendropy.Tree.get(
                data=joined, schema="newick", suppress_leaf_node_taxa=True
            ).seed_node.child_nodes()
        ) == len(network.roots)
        assert records(joined, split_root=True) == [network]


def test_a_mistyped_outgroup_is_pointed_out(caplog):
    records("(Chicken,b,c);", outgroup="Chicken, Platypuss")
    assert "no record has {Platypuss}" in caplog.text
    with pytest.raises(errors.InputError, match="did you mean 'Chicken'"):
        records("(Chicken,b,c);", outgroup="chicken")


def test_a_vertex_keeps_its_id_while_its_support_moves_on():
    tree = "(((a,b)Node3/40,e)Node2/90,c,d)Node1;"
    assert edited(tree, outgroup="a") == "(a,(((c,d)Node1/90,e)Node2/40,b)Node3);"
    for options in {}, {"outgroup": "a"}:
        (weak,) = records(tree, collapse_below=50, **options)
        assert len(weak.children) == len(records(tree, **options)[0].children) - 1


def test_the_name_of_a_clade_that_is_broken_up_goes_with_a_word(caplog):
    tree = "((a,b)'90.0:g__X',(c,e)'80:g__Z',d)d__Y;"
    assert edited(tree, outgroup="a") == "(a,(((c,e)'80:g__Z',d)90.0,b));"
    assert "breaks up the clades {d__Y, g__X}" in caplog.text


def test_marks_and_attributes_follow_their_arc_and_unknown_ones_are_pointed_out(caplog):
    assert edited("((a,b){Test},c,d);", outgroup="a") == "(a,((c,d){Test},b));"
    dot = 'digraph { node [label=""]; r -> {v c d}; v -> {a b}; v [bootstrap=70] }'
    assert edited(dot, outgroup="a") == "(a,((c,d)[&bootstrap=70],b));"
    assert "rerooting reversed branches" not in caplog.text
    assert edited("((a,b)[&host=bat],c,d);", outgroup="a") == "(a,((c,d),b)[&host=bat]);"
    assert "rerooting reversed branches" in caplog.text


def test_a_tree_that_was_rooted_is_no_longer_unrooted():
    for tree, options in (
        ("[&U]((a,b),c);", {"outgroup": "c"}),
        ("(a:1,b:1,c:1);", {"midpoint": True}),
    ):
        (rooted,) = records(tree, **options)
        assert parse(tree).unrooted and not rooted.unrooted and not parse(to_text(rooted)).unrooted
