"""Tips and clades are coloured and collapsed by group, in rows or around a centre."""

import math

import numpy as np
import pytest
import samples
from matplotlib.colors import to_hex
from matplotlib.patches import Wedge

import arboreal_store as arb
from arboreal_store import errors, notices, parse
from arboreal_store.drawing.collapsing import group_rows
from arboreal_store.drawing.colours import BLUE, INK, VERMILION
from arboreal_store.drawing.contents import contents_of
from arboreal_store.drawing.outline import tips_of

TREE = "((((a1:1,a2:1)90:1,(b1:1,b2:1)80:1)70:1,a3:3):1,(x:2,y:2):2);"
TAGS = {
    **{taxon: {"order": "A", "diet": "meat"} for taxon in ("a1", "a2", "a3")},
    **{taxon: {"order": "B", "diet": "meat"} for taxon in ("b1", "b2")},
}


def panel_of(newick, **style):
    (panel,) = contents_of([parse(newick)], arb.Style(**style)).panels
    return panel


@pytest.fixture
def notes():
    heard = []
    with notices.listening(lambda kind, message: kind == "note" and heard.append(message)):
        yield heard


def texts_of(figure):
    return {text.get_text(): text for axes in figure.axes for text in axes.texts}


@pytest.mark.parametrize("circular", [False, True])
def test_a_branch_is_coloured_if_all_tips_below_it_have_one_value(circular):
    style = arb.Style(colour_by="order", taxon_tags=TAGS, circular=circular)
    with notices.collecting() as warnings:
        figure = arb.draw(parse(TREE), style=style)
    assert warnings == ["the taxon tag 'order' has no value for {x, y}"]
    assert {"order:", "A", "B", "90", "80", "70"} <= texts_of(figure).keys()
    # Each branch is two lines, of which the second leads to its lower end.
    colours = [to_hex(colour).upper() for colour in figure.axes[0].collections[0].get_colors()]
    assert [colours[1::2].count(colour) for colour in (BLUE, VERMILION, INK)] == [4, 3, 5]


def test_related_groups_differ_in_hue_when_the_hues_repeat():
    # By the alphabet, the sisters g0 and g11 would share a hue.
    others = ",".join(f"g{number}" for number in range(1, 11))
    tags = {f"g{number}": {"k": f"g{number}"} for number in range(12)}
    panel = panel_of(f"((g0,g11),({others}));", colour_by="k", taxon_tags=tags)
    hue_of = {key.text: key.colour for key in panel.marks.values()}
    assert hue_of["g0"] != hue_of["g11"]


def test_a_group_that_is_not_one_clade_says_so(notes):
    panel = panel_of(TREE, collapse_by="order", taxon_tags=TAGS)
    assert sorted(panel.labels) == ["2 taxa with no order", "A (2 of 3)", "B (2)", "a3 (A, 1 of 3)"]
    assert "not one clade each: {A}" in notes[0]


def test_collapsing_goes_with_other_colours_and_with_fewer_rows():
    panel = panel_of(TREE, collapse_by="order", colour_by="diet", rows=2, taxon_tags=TAGS)
    assert sorted(panel.labels) == ["2 taxa with no order", "A (3) and 2 other taxa"]
    assert [key.text for key in panel.marks.values()] == ["meat"]


def test_children_of_a_polytomy_are_not_passed_off_as_a_clade(notes):
    panel = panel_of("(a1,a2,(b1,b2),a3);", collapse_by="order", taxon_tags=TAGS)
    assert sorted(panel.labels) == ["A (3 on 3 branches)", "B (2)"]
    assert "{A}. The tree is unrooted" in notes[0]


def test_a_tree_of_one_group_keeps_two_rows(notes):
    panel = panel_of("((a1,a2),a3);", collapse_by="order", taxon_tags=TAGS)
    assert (sorted(panel.labels), notes) == (["A (2 of 3)", "a3 (A, 1 of 3)"], [])


def test_a_sheet_can_take_the_place_of_tags(tmp_path):
    sheet = tmp_path / "groups.csv"
    sheet.write_text("taxon,order,diet\na1,A,meat\na2,A,meat\nb1,B,hay\nb2,B,hay\n")
    panel = panel_of("((a1,a2),(b1,b2));", colours=sheet, collapse_by="order", colour_by="diet")
    marks = {label: panel.marks[leaf].text for leaf, label in enumerate(panel.labels)}
    assert marks == {"A (2)": "meat", "B (2)": "hay"}


def test_the_rows_are_the_largest_clades_of_one_group(random):
    for _ in range(100):
        taxa = samples.labels(random, random.randint(3, 14))
        network = samples.arboreal(random, taxa)
        groups = [random.choice("xxxy") for _ in taxa]
        group_of = dict(zip(network.taxa, groups, strict=True))
        rows = group_rows(network, len(taxa), groups)
        assert sorted(tip for row in rows for tip in tips_of(network, row)) == list(
            range(len(taxa))
        )
        places = [(row.parent, *{groups[tip] for tip in tips_of(network, row)}) for row in rows]
        assert all(len(place) == 2 for place in places)
        if not network.hybrids and len(set(groups)) > 1:
            assert len(set(places)) == len(places)
            for row in rows:
                assert len({group_of[taxon] for taxon in network.leaves_below(row.parent)}) == 2


def test_in_a_circle_the_rays_are_as_long_as_their_branches():
    figure = arb.draw(parse("((a:1,b:2):3,c:5);"), style=arb.Style(circular=True))
    rays = figure.axes[0].collections[0].get_segments()[1::2]
    lengths = np.sort([math.dist(*ray) for ray in rays])
    assert lengths / lengths[0] == pytest.approx([1, 2, 3, 5])
    for label in "abc":  # none is upside down
        assert math.cos(math.radians(texts_of(figure)[label].get_rotation())) > -1e-9


def test_a_circle_has_a_time_axis_with_bars_and_pies():
    ages = "[&height={0},height_95%_HPD={{{1},{2}}},q1=0.6,q2=0.3,q3=0.1]".format
    tree = parse(f"((a1:2,a2:2){ages(2, 1, 3)}:3,b1:5){ages(5, 4, 7)};")
    style = arb.Style(circular=True, youngest_tip=2020, pies="quartets")
    figure = arb.draw(tree, style=style)
    texts = texts_of(figure)
    assert {"Year", "95% HPD interval"} <= texts.keys()
    points_per_year = (texts["2018"].get_position()[1] - texts["2020"].get_position()[1]) / 2
    _, bars, pies, *_ = figure.axes[0].collections
    years = sorted(math.dist(*bar) / points_per_year for bar in bars.get_segments())
    assert years == pytest.approx([2, 3])
    assert len(pies.get_paths()) == 4  # three slices and the rim


def test_a_thousand_tips_fit_a_page_as_a_ring_of_groups():
    clades = [",".join(f"g{group}_{tip}" for tip in range(25)) for group in range(40)]
    tree = parse(f"(({'),('.join(clades)}));")
    tags = {taxon: {"genus": taxon.split("_")[0]} for taxon in tree.taxa}
    with notices.collecting() as messages:
        figure = arb.draw(tree, style=arb.Style(circular=True, colour_by="genus", taxon_tags=tags))
    assert "the names of the 1,000 tips are left out" in messages[0]
    assert (figure.get_size_inches() <= (7, 9.5)).all()
    assert sum(isinstance(patch, Wedge) for patch in figure.axes[0].patches) == 40
    assert {text.get_text() for text in figure.axes[0].texts} == {f"g{n}" for n in range(40)}


@pytest.mark.parametrize(
    ("newicks", "style", "cause"),
    [
        ([TREE, TREE], {"circular": True}, "--circular cannot be used in a tanglegram"),
        ([TREE, TREE], {"collapse_by": "order", "taxon_tags": TAGS}, "--collapse-by cannot"),
        (["(a,(b)#H1),(#H1,c);"], {"circular": True}, "draws only trees"),
        ([TREE], {"collapse_by": "order"}, "give the tags"),
        ([TREE], {"collapse_by": ""}, "needs the key"),
        ([TREE], {"taxon_tags": TAGS}, "needs colour_by or collapse_by"),
        ([TREE], {"colour_by": "ordre", "taxon_tags": TAGS}, "their tags are {diet, order}"),
        ([TREE], {"colour_by": "a", "collapse_by": "b", "colours": {}}, "one value for each"),
        ([TREE], {"circular": True, "height": 1}, "do not fit"),
    ],
)
def test_what_cannot_be_drawn_is_refused(newicks, style, cause):
    with pytest.raises((errors.UsageError, errors.NotFoundError), match=cause):
        arb.draw(*map(parse, newicks), style=arb.Style(**style))
