"""A dated tree is drawn against an axis of ages or years, with a bar for each interval."""

from datetime import date

import numpy as np
import pytest
from matplotlib.collections import PolyCollection

import arboreal_store as arb
from arboreal_store import errors, notices, parse
from arboreal_store.drawing.dates import year_of_youngest_tip
from arboreal_store.drawing.time_ticks import ticks_between
from arboreal_store.drawing.timeline import timeline_of

DATED = "((a:2,b:1)[&height=2,height_95%_HPD={1.5,3}]:3,c:4)[&height=5,height_95%_HPD={4,9}];"
PLAIN = "((a:2,b:1):3,c:4);"


def read_off(text, **style):
    """Give the texts below the tree, and the ends of the bars as the drawn axis dates them."""
    tree_axes, footer = arb.draw(parse(text), style=arb.Style(**style)).axes
    ticks = [tick for tick in footer.texts if tick.get_text().isdigit()]
    places = [tick.get_position()[0] for tick in ticks]
    time_at = np.poly1d(np.polyfit(places, [int(tick.get_text()) for tick in ticks], 1))
    _, page_width = tree_axes.get_xlim()
    bars = []
    for collection in tree_axes.collections:
        for path in collection.get_paths() if isinstance(collection, PolyCollection) else ():
            box = path.get_extents()
            assert 0 < box.x0 < box.x1 < page_width
            bars.append(time_at([box.x0, box.x1]).round(6).tolist())
    return [text.get_text() for text in footer.texts], sorted(bars)


def ages_of(text, reading=None):
    """Give the ages of the vertices, the intervals and the warnings."""
    tree = parse(text, reading)
    with notices.collecting() as warnings:
        timeline = timeline_of([tree], arb.Style())
    if timeline is None:
        return None, None, " ".join(warnings)
    bars = sorted((timeline.end - np.array(bar)).tolist() for bar in timeline.bars.values())
    return sorted(timeline.end - timeline.x), bars, " ".join(warnings)


def test_bars_span_their_intervals_on_an_axis_of_ages_even_past_the_root():
    texts, bars = read_off(DATED, ladderize=True)
    assert texts == [*"0123456789", "Age", "95% HPD interval"]
    assert bars == [[3, 1.5], [9, 4]]


def test_the_date_of_the_youngest_tip_gives_calendar_years():
    texts, bars = read_off(DATED, youngest_tip="2020-07-02")
    assert "Year" in texts
    assert bars == [[2011.5, 2016.5], [2017.5, 2019]]
    texts, bars = read_off(PLAIN, youngest_tip=2020)
    assert texts == [*map(str, range(2015, 2021)), "Year"]
    assert bars == []


def test_a_triangle_keeps_the_bar_of_its_ancestor():
    _, bars = read_off(DATED, rows=2, colours={"a": "x", "b": "y", "c": "x"})
    assert bars == [[3, 1.5], [9, 4]]


def test_the_bar_of_a_tip_may_pass_the_youngest_tip():
    text = DATED.replace("b:1", "b[&height_95%_HPD={-1,1.5}]:1")
    assert read_off(text, youngest_tip=2000)[1][-1] == [1998.5, 2001]


@pytest.mark.parametrize(
    "note",
    [
        "[&height_mean={age},height_95.0%_HPD={{{low},{high}}}]:{length}",
        ":{length}[&height={age},height_95%_HPD={{{low},{high}}}]",
        " [&95%HPD={{{low}, {high}}}]: {length}",
        "[&height_median=0.{age},height_95%HPD={{0,9}},age_median={age},age_95%HPD={{{low},{high}}}]:{length}",
    ],
)
def test_the_annotations_of_other_programs_are_read(note):
    inner = note.format(age=2, low=1.5, high=3, length=3)
    root = note.format(age=5, low=4, high=9, length=0)
    assert ages_of(f"((a:2,b:1){inner},c:4){root};") == ([0, 1, 1, 2, 5], [[3, 1.5], [9, 4]], "")


def test_nodes_keep_their_ages_when_the_youngest_tip_is_pruned():
    text = DATED.replace("a:2", "a:1,young:2")
    ages, bars, _ = ages_of(text, arb.Reading(without="young"))
    assert (ages, bars) == ([1, 1, 1, 2, 5], [[3, 1.5], [9, 4]])


def test_a_negative_length_moves_no_node_from_its_age():
    ages, _, warning = ages_of("((a:6,b:6):-1,c:5)[&height=5,height_95%_HPD={4,9}];")
    assert ages == [0, 0, 0, 5, 6]
    assert "(1 of 4) are drawn backwards" in warning


@pytest.mark.parametrize(
    ("text", "reading", "reason"),
    [
        (DATED, arb.Reading(outgroup="a"), "the root has no age"),
        ("((a:20,b:10):30,c:40)[&height_95%_HPD={4,9}];", None, "most nodes lie outside"),
        (DATED.replace("c:4", "c"), None, "a length for every branch"),
        ("(a:1,b:1)[&height_95%_HPD={x,2}];", None, "not two numbers (1 of 1)"),
    ],
)
def test_intervals_that_cannot_be_placed_are_left_out_with_a_warning(text, reading, reason):
    ages, _, warning = ages_of(text, reading)
    assert ages is None
    assert reason in warning


def test_other_annotations_do_not_date_a_tree():
    assert ages_of("((a:1,b)[&height=1,rate_95%_HPD={1,2}]:1,c:2);") == (None, None, "")


@pytest.mark.parametrize(
    ("texts", "style", "reason"),
    [
        ([PLAIN, PLAIN], {}, "tanglegram"),
        (["((a:1,(b:1)#H1:1):1,(#H1:1,c:1):1);"], {}, "has hybrids"),
        (["((a,b),c);"], {}, "a length for every branch"),
        (["((a:0,b:0):0,c:0);"], {}, "too small"),
        ([PLAIN], {"cladogram": True}, "--cladogram ignores"),
        ([PLAIN], {"youngest_tip": "2020-02-30"}, "decimal year"),
        ([PLAIN], {"youngest_tip": float("nan")}, "decimal year"),
    ],
)
def test_a_date_is_refused_where_it_cannot_apply(texts, style, reason):
    with pytest.raises(errors.UsageError, match=reason):
        arb.draw(*map(parse, texts), style=arb.Style(**{"youngest_tip": 2020} | style))


@pytest.mark.parametrize("given", [2020.5, "2020.5", "2020-07-02", "20200702", date(2020, 7, 2)])
def test_a_date_has_several_spellings(given):
    assert year_of_youngest_tip(given) == 2020.5


@pytest.mark.parametrize(
    ("low", "high", "texts"),
    [
        (2019.9, 2020.2, ["Dec 2019", "Jan 2020", "Feb 2020", "Mar 2020"]),
        (2020, 2020.006, ["1 Jan 2020", "2 Jan 2020", "3 Jan 2020"]),
        (-1500, 2020, ["−1000", "0", "1000", "2000"]),
    ],
)
def test_ticks_suit_the_span_of_the_calendar(low, high, texts):
    _, ticks = ticks_between(low, high, lambda ticks: len(ticks) <= 4, is_calendar=True)
    assert [tick.text for tick in ticks] == texts


def test_a_narrow_axis_still_has_two_ticks():
    _, ticks = ticks_between(0, 4.5, lambda ticks: len(ticks) <= 2, is_calendar=False)
    assert [tick.text for tick in ticks] == ["0", "4"]
