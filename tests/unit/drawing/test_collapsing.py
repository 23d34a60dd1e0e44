"""Large networks are drawn in few rows, with triangles for their clades."""

from itertools import combinations

import pytest
import samples
from matplotlib.colors import to_hex
from matplotlib.patches import Polygon

import arboreal_store as arb
from arboreal_store import errors, notices, parse
from arboreal_store.drawing.collapsing import choose_rows, fewest_rows
from arboreal_store.drawing.colours import BLUE, PALE_GREY, VERMILION
from arboreal_store.drawing.contents import contents_of
from arboreal_store.drawing.outline import outline_of


def panel_of(network, **style):
    (panel,) = contents_of([network], arb.Style(**style)).panels
    return panel


def balanced(prefix, size):
    clades = [f"{prefix}{number}" for number in range(size)]
    while len(clades) > 1:
        clades = [*clades[2:], f"({clades[0]},{clades[1]})"]
    return clades[0]


def two_roots(size):
    first, second, below = (balanced(prefix, size) for prefix in "abc")
    return parse(f"({first},({below})#H1)R1,({second},#H1)R2;")


def deep_hybrid(depth):
    ladder = f"({balanced('c', 64)})#H1"
    for rung in range(depth):
        ladder = f"({ladder},(a{rung},z{rung}))"
    return parse(f"{ladder},(#H1,b);")


def test_the_rows_hold_each_tip_once_and_keep_every_root_and_hybrid(random):
    for _ in range(60):
        taxa = samples.labels(random, random.randint(3, 20))
        network = random.choice((samples.arboreal, samples.cyclic))(random, taxa)
        most_rows = random.randint(2, len(taxa))
        rows = choose_rows(network, most_rows, [random.choice("xy") for _ in taxa])
        outline = outline_of(network, rows)
        assert len(rows) == max(most_rows, len(fewest_rows(network)))
        assert sorted(tip for tips in outline.tips for tip in tips) == list(range(len(taxa)))
        assert {outline.vertex_of[root] for root in network.roots} == set(outline.network.roots)
        assert len(outline.network.hybrids) == len(network.hybrids)
        leaf_of = {label: leaf for leaf, label in enumerate(outline.network.taxa)}
        for original, vertex in outline.vertex_of.items():
            leaves = [leaf_of[label] for label in outline.network.leaves_below(vertex)]
            below = {network.taxa[tip] for leaf in leaves for tip in outline.tips[leaf]}
            assert below == network.leaves_below(original)


def test_large_clades_open_first_unless_a_smaller_one_is_mixed():
    tree = parse(f"({balanced('a', 8)},{balanced('b', 4)});")
    assert sorted(panel_of(tree, rows=3).labels) == ["4 taxa"] * 3
    colours = dict.fromkeys(tree.taxa, "x") | {"b0": "y", "b1": "y"}
    labels = panel_of(tree, rows=3, colours=colours).labels
    assert sorted(labels) == ["2 taxa: all x", "2 taxa: all y", "8 taxa: all x"]


def test_the_order_of_the_file_does_not_change_the_choice():
    one = panel_of(parse("(((a,b),(c,d)),((e,f),(g,h)));"), rows=3)
    other = panel_of(parse("(((h,g),(f,e)),((d,c),(b,a)));"), rows=3)
    assert (one.network, one.labels) == (other.network, other.labels)


def test_a_polytomy_opens_by_colour_and_only_as_far_as_there_is_room():
    star = parse("(a,b,c,d,e,f,g);")
    colours = dict(zip("abcdefg", "xyxyxyx", strict=True))
    panel = panel_of(star, rows=2, colours=colours)
    assert sorted(panel.labels) == ["3 taxa on 3 branches: all y", "4 taxa on 4 branches: all x"]
    assert panel.network.unrooted


@pytest.mark.parametrize(
    ("values", "label", "mark"),
    [
        ("xxxx", "4 taxa: all x", "x"),
        ("xxxy", "4 taxa: 3 x, 1 y", "mixed clade"),
        ("xxyz", "4 taxa: 2 x, 2 others", "mixed clade"),
        ("xxx", "4 taxa: 3 x, 1 other", "mixed clade"),
        ("x", "4 taxa: 1 x, 3 others", "mixed clade"),
        ("7778", "4 taxa: 3 × 7, 1 × 8", "mixed clade"),
    ],
)
def test_a_triangle_tells_its_make_up(values, label, mark):
    colours = dict(zip("abcd", values, strict=False))
    panel = panel_of(parse("(((a,b),(c,d)),e);"), rows=2, colours=colours)
    assert panel.labels == [label, "e"]
    assert panel.marks[0].text == mark


def test_the_bands_of_a_triangle_have_the_shares_of_their_values():
    style = arb.Style(rows=2, colours={"a": "x", "b": "x", "c": "y"})
    figure = arb.draw(parse("(((a,b),(c,d)),e);"), style=style)
    bands = [patch for patch in figure.axes[0].patches if patch.get_fill()]
    heights = {to_hex(band.get_fc()).upper(): band.xy[2, 1] - band.xy[1, 1] for band in bands}
    assert heights[BLUE] == pytest.approx(2 * heights[VERMILION])
    assert heights[PALE_GREY] == pytest.approx(heights[VERMILION])


def test_a_triangle_reaches_its_farthest_tip_and_keeps_its_support():
    figure = arb.draw(parse("((a:1,b:7)93:1,(c:1,d:2):2);"), style=arb.Style(rows=2))
    axes = figure.axes[0]
    shapes = [patch.xy for patch in axes.patches if isinstance(patch, Polygon) and not patch.fill]
    (apex, base), other = (shape[:2, 0] for shape in shapes)
    unit = (base - apex) / 7
    assert list(other) == pytest.approx([apex + unit, apex + 3 * unit])
    assert base < axes.get_xlim()[1]
    assert "93" in {text.get_text() for text in axes.texts}


def test_only_a_large_network_with_several_roots_is_collapsed_by_default():
    told = []
    with notices.listening(lambda *notice: told.append(notice)):
        assert not panel_of(parse(balanced("a", 300) + ";")).triangles
        assert not panel_of(two_roots(33)).triangles
        assert not panel_of(two_roots(34), rows=102).triangles
        assert not told
        assert len(panel_of(two_roots(34)).labels) == 50
    ((kind, message),) = told
    assert kind == "note" and "--rows" in message


def test_the_paths_to_a_hybrid_get_the_rows_that_they_need():
    with notices.collecting() as warnings:
        assert len(panel_of(deep_hybrid(10), rows=5).labels) == 12
    assert len(warnings) == 1 and "12 rows in place of 5" in warnings[0]
    assert "64 taxa" not in panel_of(deep_hybrid(55)).labels


@pytest.mark.parametrize("network", [two_roots(300), deep_hybrid(70)])
def test_the_default_fits_a_page_and_can_be_read(network):
    colours = {taxon: f"family {taxon[-1]}" for taxon in network.taxa}
    figure = arb.draw(network, style=arb.Style(colours=colours))
    figure.draw_without_rendering()
    width, height = figure.get_size_inches()
    assert width <= 7.01 and height <= 9.51
    texts = figure.axes[0].texts
    assert min(text.get_size() for text in texts) >= 6
    boxes = [text.get_window_extent() for text in texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.get_points())


def test_the_limit_counts_rows_and_not_tips():
    tree = parse(balanced("a", 5_000) + ";")
    assert sum(triangle.size for triangle in panel_of(tree, rows=20).triangles.values()) == 5_000
    with pytest.raises(errors.LimitError, match="--rows"):
        arb.draw(tree)
    with pytest.raises(errors.LimitError, match="2,001"):
        arb.draw(tree, style=arb.Style(rows=2_001))


def test_rows_are_refused_where_they_cannot_apply():
    tree = parse("((a,b),c);")
    with pytest.raises(errors.UsageError, match="tanglegram"):
        arb.draw(tree, tree, style=arb.Style(rows=2))
    for rows in 1, 0, 2.5:
        with pytest.raises(errors.UsageError, match="at least 2"):
            arb.Style(rows=rows)
