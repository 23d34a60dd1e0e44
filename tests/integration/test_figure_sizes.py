"""A small input gives a picture of bounded size, or a refusal."""

from types import SimpleNamespace

import numpy as np
import pytest
import samples
from capped import run_capped

import arboreal_store as arb
from arboreal_store import errors, notices, parse
from arboreal_store.drawing import heat_map


def test_a_huge_page_gets_fewer_dots_or_is_refused(tmp_path):
    (tmp_path / "four.nwk").write_text("((a,b),(c,d));")
    huge = "draw", "four.nwk", "--width", 200, "--height", 200
    _, told = run_capped(tmp_path, *huge, "-o", "a.png")
    assert "50 dpi in place of 200" in told
    assert int.from_bytes((tmp_path / "a.png").read_bytes()[16:20]) == 10_000  # its width
    _, told = run_capped(tmp_path, *huge, "-o", "b.png", "--dpi", 100, status=1)
    assert "--dpi 50 or less" in told and not (tmp_path / "b.png").exists()


def test_long_names_do_not_blow_up_a_heat_map(tmp_path):
    with arb.Store(tmp_path / "capped.db") as store:
        for seed in range(3):
            store.add(f"{seed}{'W' * 990}", arb.random_network(5, seed=seed))
    _, told = run_capped(tmp_path, "matrix", "--plot", "m.png")
    assert "without their middle" in told


def test_a_figure_for_a_notebook_is_bounded_too():
    figure = arb.draw(parse("(a,b);"), style=arb.Style(width=200, height=200))
    assert figure.bbox.width * figure.bbox.height <= 10**8


def test_too_many_reticulations_or_characters_are_refused():
    arcs = [(root, leaf) for root in range(1_002) for leaf in "ab"]
    with pytest.raises(errors.LimitError, match="reticulations"):
        arb.draw(arb.Network(arcs))
    wordy = parse(samples.caterpillar([f"{'x' * 190}{at}" for at in range(800)]))
    with pytest.raises(errors.LimitError, match="characters in all"):
        arb.draw(wordy)


@pytest.mark.parametrize("newick", ["((a:1e308,b:1):1e308,c:1);", "((a:1e-323,b:0):0,c:0);"])
def test_lengths_that_no_scale_can_show_are_left_out(newick):
    with notices.collecting() as warnings:
        arb.draw(parse(newick))
    assert warnings == ["the lengths are too large or too small to be drawn to scale"]


def test_neighbours_in_a_very_large_heat_map_share_a_cell(monkeypatch):
    monkeypatch.setattr(heat_map, "_MOST_CELLS", 2)
    distances = np.array([[0, 8, 2, 8], [8, 0, np.nan, 2], [2, np.nan, 0, 5], [8, 2, 5, 0]])
    matrix = SimpleNamespace(rows=[*"abcd"], columns=[*"abcd"], distances=distances)
    assert arb.draw_matrix(matrix).axes[0].images[0].get_array().tolist() == [[1, 7], [7, 1]]
