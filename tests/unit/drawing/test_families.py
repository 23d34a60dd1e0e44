"""Each branch into a hybrid is labelled with the gene families that came that way."""

from itertools import combinations
from xml.etree import ElementTree

import pytest

import arboreal_store as arb
from arboreal_store import parse
from arboreal_store.drawing.lettering import families_text
from arboreal_store.drawing.measures import Measures
from arboreal_store.phylo.graphs.graph import GraphBuilder
from arboreal_store.phylo.model.network import network_of


def families_by_root(network):
    measures = Measures(network, with_lengths=True)
    return {measures.root_names[tail]: text for (tail, _), text in measures.families.items()}


def with_attributes(first, second, length=""):
    builder = GraphBuilder()
    for tail, head in ("R1", "a"), ("R2", "b"), ("H", "c"), ("H", "d"):
        builder.arc(tail, head, {"length": length})
    builder.arc("R1", "H", {"families": first, "length": length})
    builder.arc("R2", "H", {"families": second, "length": length})
    return network_of(builder.build(ids_are_labels=True))


@pytest.mark.parametrize("length", ["", "0.5"])
@pytest.mark.parametrize("texts", [("Rep", "CP, RdRP"), ('a[1] "b" %41', ""), ("", "x=y")])
def test_families_are_read_before_and_after_newick(texts, length):
    network = with_attributes(*texts, length)
    expected = {root: text for root, text in zip(("R1", "R2"), texts, strict=True) if text}
    assert families_by_root(network) == expected
    assert families_by_root(parse(arb.to_text(network))) == expected


@pytest.mark.parametrize(
    "newick",
    [
        "(a,#H1[&families=Rep])R1,(b,(c)#H1[&rate=2,families={CP,RdRP}])R2;",
        '(a,(c)#H1:[&families=Rep]1)R1,(b,#H1[&families="CP, RdRP"]:1)R2;',
        "(a[&families=x],((c)#H1):1[&families=Rep])R1,(b,#H1:1[&&NHX:families=CP,RdRP])R2;",
    ],
)
def test_the_comment_may_stand_anywhere_on_the_branch(newick):
    assert families_by_root(parse(newick)) == {"R1": "Rep", "R2": "CP, RdRP"}


def test_a_long_list_is_shortened():
    assert families_text("CP, RdRP, methyltransferase, a, b, c") == "CP, RdRP and 4 more"
    assert len(families_text("x" * 500)) == 24


def test_families_stay_text(tmp_path):
    arb.draw(with_attributes("$\\frac$", "<b>\x1b"), path=tmp_path / "n.svg")
    texts = set(ElementTree.parse(tmp_path / "n.svg").getroot().itertext())
    assert {"$\\frac$", "<b>\\x1b"} <= texts


@pytest.mark.parametrize("style", [{}, {"rows": 3}, {"cladogram": True}, {"width": 2, "height": 2}])
def test_each_label_is_drawn_on_its_parents_side_even_on_branches_of_no_length(style):
    network = parse(
        "((a:9,b:9)90:0,((c:9,d:9)80:0)#H1:0[&families=Rep])R1,"
        '(#H1:0[&families="CP, RdRP"],(e:9,f:9)70:0)R2;'
    )
    figure = arb.draw(network, style=arb.Style(**style))
    figure.draw_without_rendering()
    texts = figure.axes[0].texts
    y = {text.get_text(): text.get_position()[1] for text in texts}
    assert (y["Rep"] < y["CP, RdRP"]) == (y["R1"] < y["R2"])
    boxes = [text.get_window_extent() for text in texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.get_points())
