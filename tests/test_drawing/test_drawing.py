from itertools import combinations
from xml.etree import ElementTree

import pytest
import samples

import arboreal_store as arb
from arboreal_store import errors, parse
from arboreal_store.drawing.layout import lay_out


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
    first, second = (parse(samples.caterpillar(own)) for own in (taxa, [*taxa[1:], taxa[0]]))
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
