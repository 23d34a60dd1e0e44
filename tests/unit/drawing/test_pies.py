import re

import pytest
from samples import records

import arboreal_store as arb
from arboreal_store import errors, notices, parse
from arboreal_store.drawing.contents import contents_of
from arboreal_store.drawing.pie_shares import pies_of
from arboreal_store.phylo.graphs.attributes import Attributes

SHAPE = "(((a,b){},c){},(d,e){},(f,g){});"
SHARES = {
    "ab": (0.5, 0.25, 0.25),
    "abc": (0.75, 0.25, 0),
    "de": (0.375, 0.5, 0.125),
    "fg": (1, 0, 0),
}
WAYS = [
    ("quartets", "0.9[&q1={0},q2={1},q3={2},pp1=0.9]:1"),
    ("quartets", "[&q1={0},q2={1},q3={2}]"),
    ("quartets", "'[pp1=0.9;q1={0};q2={1};q3={2}]':1"),
    ("concordance", "0.9[&gCF_N={0},gDF1_N={1},gDF2_N={2},gN=1]:1"),
    ("concordance", ':1[&gCF="9",gCF_N="{0}",gDF1_N="{1}",gDF2_N="{2}",gN="1",label="9"]'),
]


def annotated(way=WAYS[0][1]):
    return SHAPE.format(*(way.format(*shares) for shares in SHARES.values()))


def rooted(tree, outgroup):
    return records(arb.to_text(tree), outgroup=outgroup.split(","))[0]


def by_split(tree, kind):
    """Names each branch by its smaller side."""
    pies = {}
    for vertex, shares in pies_of([tree], kind)[0].items():
        below = tree.leaves_below(vertex)
        side = "".join(sorted(min(below, set(tree.taxa) - below, key=len)))
        assert pies.setdefault(side, shares[:3]) == shares[:3]
    return pies


def heard(*trees, **style):
    networks = [parse(tree) for tree in trees]
    messages = []
    with notices.listening(lambda _, message: messages.append(message)):
        arb.draw(*networks, style=arb.Style(**style))
    return "\n".join(messages)


@pytest.mark.parametrize(("kind", "way"), WAYS)
def test_shares_stay_with_their_branch_through_two_rootings(kind, way):
    tree = parse(annotated(way))
    assert by_split(tree, kind) == SHARES
    for first in "a", "c", "g", "a,b", "a,b,c":
        once = rooted(tree, first)
        assert by_split(once, kind) == SHARES
        for second in "b", "d,e":
            assert by_split(rooted(once, second), kind) == SHARES


def test_the_joined_counts_of_iq_tree_move_with_their_branch():
    tree = parse('(((a,b):1[&gCF="50",gCF_N/gDF1_N/gDF2_N/gDFP_N="2/1/1/0"],c),d,e);')
    turned = rooted(tree, "a")
    annotations = Attributes(turned._accepted).annotations()
    ((vertex, entries),) = [pair for pair in annotations.items() if pair[1]]
    assert turned.leaves_below(vertex) == set("cde") and len(entries) == 2


def test_slices_have_their_angles_and_a_legend_and_no_text_covers_them():
    tree = parse('((a:1,b:1)77:0.01[&gCF="50",gDF1="25",gDF2="0"],c:1,d:1);')
    figure = arb.draw(tree, style=arb.Style(pies="concordance"))
    figure.draw_without_rendering()
    axes, footer = figure.axes
    (pie,) = [each for each in axes.collections if type(each).__name__ == "PatchCollection"]
    *slices, rim = (path.get_extents() for path in pie.get_paths())
    corners = [(part.get_points() - rim.min) / rim.size for part in slices]
    right_half, lower_left, upper_left = [0.5, 0, 1, 1], [0, 0.5, 0.5, 1], [0, 0, 0.5, 0.5]
    assert [part.round(2).ravel().tolist() for part in corners] == [
        right_half,
        lower_left,
        upper_left,
    ]
    assert {"concordant", "other"} <= {text.get_text() for text in footer.texts}
    (support,) = [text for text in axes.texts if text.get_text() == "77"]
    assert not support.get_window_extent().overlaps(rim.transformed(axes.transData))


def test_the_top_branch_of_an_unrooted_tree_has_one_pie_and_a_triangle_keeps_its_own():
    halves = "((a,b){0},(c,d){0});".format("[&q1=1,q2=0,q3=0]")
    assert len(pies_of([parse("[&U]" + halves)], "quartets")[0]) == 1
    (panel,) = contents_of([parse(annotated())], arb.Style(pies="quartets", rows=3)).panels
    assert sorted(panel.measures.pies.values()) == [SHARES["de"], SHARES["abc"], SHARES["fg"]]


@pytest.mark.parametrize("text", ["((a,b):2,c,d);", "(a,(b,(c,d):2));"])
def test_tips_without_lengths_are_dotted_and_the_rest_is_to_scale(text):
    (panel,) = contents_of([parse(text)], arb.Style()).panels
    assert panel.measures.x is not None
    assert {head for _, head in panel.measures.unmeasured} >= {0, 1, 2, 3}
    assert "no tip's branch has a length" in heard(text)


def test_missing_and_wrong_values_are_reported():
    for kind, advice in ("quartets", "--quartets -o FILE"), ("concordance", "support REF -o"):
        with pytest.raises(errors.UsageError, match=advice):
            heard("((a,b)90,c,d);", pies=kind)
    with pytest.raises(errors.UsageError, match="quartets or concordance"):
        arb.Style(pies="apple")
    assert not heard(annotated(WAYS[1][1]), pies="quartets")
    lacking = re.sub(r"\[.*?\]", "", annotated(), count=1)
    assert "without quartet shares (1)" in heard(lacking, pies="quartets")
    assert "without quartet shares (2)" in heard(annotated(), "((a,b),c,(d,e));", pies="quartets")
    for wrong in "q1=NA,q2=0,q3=0", "q1=0.5,q2=0.1,q3=0.1", "q1=2,q2=-1,q3=0", "q1=1":
        text = annotated().replace("q1=1,q2=0,q3=0", wrong)
        assert "on 1 of 4 branches" in heard(text, pies="quartets")
    assert "on 1 of 1 branches" in heard("((a,b)[&gCF_N=5,gN=4],c,d);", pies="concordance")


def test_counts_replace_older_ones_and_join_other_annotations():
    reference = parse('((a,b)1[&q1=1,gCF="3",gN=1]:1,(c,d):2[&gDF1_N=8],e,f);')
    rows = [
        arb.Support("split", ["a", "b"], 8, 4, 0.5, 2, 1),
        arb.Support("split", ["c", "d"], 2.5, 2, 0.8),
    ]
    counted = arb.with_supports(reference, rows, counts=True)
    assert arb.to_text(counted).strip() == (
        "((a,b)0.5[&q1=1,gCF_N=4,gDF1_N=2,gDF2_N=1,gN=8]:1,(c,d)0.8[&gCF_N=2,gN=2.5]:2,e,f);"
    )
    (pies,) = pies_of([counted], "concordance")
    assert sorted(pies.values()) == [(0.5, 0.25, 0.125, 0.125), (0.8, 0, 0, 0.2)]
    assert "gN" not in arb.to_text(arb.with_supports(counted, rows))
