import re
from itertools import combinations
from xml.etree import ElementTree

import pytest
import samples

import arboreal_store as arb
from arboreal_store import errors, parse
from arboreal_store.drawing.layout import lay_out
from arboreal_store.drawing.measures import Measures


def test_layout_has_leaves_aligned_and_every_arc_running_towards_them(random):
    for _ in range(12):
        taxa = samples.labels(random, random.randint(2, 12))
        network = random.choice((samples.arboreal, samples.cyclic))(random, taxa)
        layout = lay_out(network)
        assert sorted(layout.branches + layout.links) == sorted(network.arcs())
        assert all(layout.x[tail] < layout.x[head] for tail, head in network.arcs())
        assert not layout.x[: len(taxa)].any()
        assert all(abs(a - b) > 0.99 for a, b in combinations(layout.y[: len(taxa)], 2))


@pytest.mark.parametrize(
    "newick",
    [
        "((1,2),(3,(4)#H1)),(#H1,(5,6));",
        "((a,(d)#H1),e),((#H1,c),b);",
        "(C,D,((O,(E,#H7)),(B,(A)#H7)));",
    ],
)
def test_what_can_be_drawn_without_a_crossing_is(newick):
    assert lay_out(parse(newick)).crossings() == 0


def test_labels_do_not_overlap_and_the_moved_taxon_is_marked():
    taxa = [f"Genus_species_{n}" for n in range(12)]
    first, second = (parse(samples.caterpillar(order)) for order in (taxa, [*taxa[1:], taxa[0]]))
    figure = arb.draw(
        first, second, titles=["a title that is far wider than its own picture is" * 2, "b"]
    )
    figure.draw_without_rendering()
    texts = figure.axes[0].texts
    assert not any(
        a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(texts, 2)
    )
    assert [text.get_text() for text in texts if text.get_weight() == "bold"] == [
        "Genus species 0"
    ] * 2


def test_file_formats_and_labels_that_stay_text(tmp_path):
    network = parse("('$\\frac$','<b>&','\x1b');")
    for suffix, start in ("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF"):
        arb.draw(network, path=tmp_path / f"n.{suffix}")
        assert (tmp_path / f"n.{suffix}").read_bytes().startswith(start)
    assert {"$\\frac$", "<b>&", "\\x1b"} <= set(
        ElementTree.parse(tmp_path / "n.svg").getroot().itertext()
    )
    with pytest.raises(errors.UsageError):
        arb.draw(network, path=tmp_path / "n.gif")


def test_the_heat_map_puts_relatives_together(tmp_path):
    bases = [arb.random_network(20, seed=n) for n in (1, 2)]
    with arb.Store(tmp_path / "s.db") as store:
        for n in range(10):
            store.add(f"{n % 2}-{n}", arb.random_neighbour(bases[n % 2], seed=n), f"c{n % 2}")
        labels = arb.draw_matrix(store.matrix(), tmp_path / "m.png").axes[0].get_yticklabels()
        assert "".join(label.get_text()[0] for label in labels) in ("0000011111", "1111100000")
        one_row = arb.draw_matrix(store.matrix(arb.Filter(name="0-0"), "c1"), tmp_path / "m.svg")
        assert one_row.axes[0].images[0].get_array().shape == (1, 5)


def texts_of(figure):
    figure.draw_without_rendering()
    return [text for axes in figure.axes for text in axes.texts]


@pytest.mark.parametrize(
    ("leaves", "style"),
    [
        (4, {}),
        (40, {"width": 3.3, "height": 4, "italic": True}),
        (300, {"ladderize": True, "rows": 300}),
    ],
)
def test_no_text_overlaps_another_or_is_cut_off(random, leaves, style):
    network = arb.random_network(
        [f"Genus_{'W' * (n % 9)}{n}" for n in range(leaves)], 2, seed=random
    )
    text = re.sub(
        r"(?<=[\w)])(?=[,)])", lambda _: f":{random.expovariate(1):.3f}", arb.to_text(network)
    )
    network = parse(re.sub(r"\)(?=:)", lambda _: f"){random.randint(1, 100)}", text))
    colours = {taxon: f"kind {at % 9}" for at, taxon in enumerate(network.taxa)}
    figure = arb.draw(network, style=arb.Style(colours=colours, **style))
    boxes = [text.get_window_extent() for text in texts_of(figure)]
    assert len(boxes) > leaves and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.get_points())
    assert "width" not in style or tuple(figure.get_size_inches()) == pytest.approx((3.3, 4))


def test_lengths_supports_and_the_major_parent_are_drawn():
    network = parse("((a:1,(b:1)#H1:1::0.2)90:1,(c:4,#H1:2::0.8)75:2);")
    measures = Measures(network, with_lengths=True)
    layout = lay_out(network, None, measures.x, measures.major)
    ((minor, _),) = layout.links
    assert network.leaves_below(minor) == {"a", "b"} and list(layout.x[:3]) == [-4, -1, 0]
    assert {"90", "75", "0.2", "0.8", "1"} <= {
        text.get_text() for text in texts_of(arb.draw(network))
    }
    plain = arb.draw(network, style=arb.Style(cladogram=True, supports=False))
    assert not {"90", "1"} & {text.get_text() for text in texts_of(plain)}


def test_a_tanglegram_says_what_differs(tmp_path):
    figure = arb.draw(parse("(((a,b),c),(d,x));"), parse("(d,((c,a),b));"))
    assert {
        "triplet distance 2 (normalized 0.25) on 4 shared taxa",
        "clade that the other side lacks",
        "taxon only on this side",
    } <= {text.get_text() for text in texts_of(figure)}


def test_tips_take_their_colours_from_a_sheet(tmp_path):
    (sheet := tmp_path / "s.csv").write_text("order;species;diet\nx;a b;$meat$\ny;c;grass\n")
    with pytest.raises(errors.InputError, match="--colour-by"):
        arb.draw(parse("(a_b,c);"), style=arb.Style(colours=sheet))
    figure = arb.draw(parse("(a_b,c);"), style=arb.Style(colours=sheet, colour_by="Diet"))
    assert {"diet:", "$meat$", "grass"} <= {text.get_text() for text in texts_of(figure)}


def test_a_large_heat_map_names_its_odd_rows_and_keeps_its_colours(tmp_path):
    base = arb.random_network(30, seed=0)
    trees = [arb.random_neighbour(base, 1, seed=n) for n in range(160)]
    trees[41] = arb.random_network(30, seed=1)
    with arb.Store(tmp_path / "s.db") as store:
        store.ingest(samples.file(arb.to_text(trees), "t"))
        axes = arb.draw_matrix(matrix := store.matrix()).axes[0]
        assert "t/42" in [text.get_text() for text in axes.texts]
        assert axes.images[0].get_clim()[1] < matrix.distances[41].mean() / 2
        arb.draw_clusters(
            store.clusters(), tmp_path / "m.svg", colours={"t/1": "<1>"}, legend="run"
        )
    assert {"run", "<1>", "no value"} <= set(
        ElementTree.parse(tmp_path / "m.svg").getroot().itertext()
    )


def test_a_small_negative_support_is_not_written_as_a_bound():
    figure = arb.draw(parse("(((a,b)-0.0004,c)0.5,d);"))
    assert "-0.0004" in {text.get_text() for text in texts_of(figure)}
