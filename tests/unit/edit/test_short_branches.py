"""`collapse_shorter_than` contracts the short inner edges, and says where it cannot."""

import math

import pytest
from samples import records

from arboreal_store import Reading, errors, notices, to_text


def collapsed(text, length, **options):
    with notices.collecting() as warnings:
        trees = records(text, collapse_shorter_than=length, **options)
    about_option = [warning for warning in warnings if "--collapse-shorter-than" in warning]
    return to_text(trees[0]).strip(), " ".join(about_option)


@pytest.mark.parametrize(
    ("text", "length", "right"),
    [
        ("(((a:1,b:0):0.05,c:1):1,d:2);", 0.1, "((a:1.05,b:0.05,c:1):1,d:2);"),
        ("(((a:1,b:1):0.1,c:1):1,d:2);", 0.1, "(((a:1,b:1):0.1,c:1):1,d:2);"),
        ("(((a:2,b:2):-1,c:1):1,d:2);", 1e-9, "((a:1,b:1,c:1):1,d:2);"),
        ("((((a:1,b:1):2,c:1):2,d:1):5,e:1);", 3, "((a:5,b:5,c:3,d:1):5,e:1);"),
        ("((((a:1,b:1):2):2,c:1):5,d:1);", 3, "((((a:1,b:1):2):2,c:1):5,d:1);"),
        ("((a:1,b:1):2,(c:1,d:1):4);", 3, "[&R](a:3,b:3,(c:1,d:1):4);"),
        ("[&U]((a:1,b:1):0.7,(c:1,d:1):0.1);", 0.8, "[&U]((a:1,b:1):0.7,(c:1,d:1):0.1);"),
        ("[&U](a:1,(b:1,c:1,d:1):0);", 1, "[&U](a:1,(b:1,c:1,d:1):0);"),
        ("((a:1,b:1):0,c:1,d:1);", 1, "(a:1,b:1,c:1,d:1);"),
    ],
)
def test_short_inner_edges_go_and_depths_stay(text, length, right):
    assert collapsed(text, length) == (right, "")


def test_an_unrooted_tree_loses_the_length_with_a_warning():
    tree, warning = collapsed("[&U]((a:1,b:1):1,(c:1,d:1):1);", 3)
    assert tree == "[&U](a:1,b:1,c:1,d:1);"
    assert "with their lengths from the tree (1 in all)" in warning


def test_a_short_edge_goes_even_below_a_weak_edge_that_would_lengthen_it():
    tree, _ = collapsed("((((a:1,b:1)99:1,c:1)10:5,d:1)99:5,e:1);", 2, collapse_below=50)
    assert tree == "((a:7,b:7,c:6,d:1)99:5,e:1);"


def test_a_chosen_root_stays():
    tree, _ = collapsed("((a:1,b:1):2,c:1,d:1);", 5, outgroup="a,b")
    assert tree == "((a:1,b:1):1,(c:1,d:1):1);"


def test_what_has_no_length_stays_with_a_warning():
    tree, warning = collapsed("((a,b),c);((a:1,b:1):1,c:1);", 5)
    assert tree == "((a,b),c);"
    assert "1 of 2 trees has no branch lengths" in warning
    tree, warning = collapsed("((a:1,b:1),c:1);", 5)
    assert tree == "((a:1,b:1),c:1);"
    assert "inner branches without a length (1 in all)" in warning
    assert "no effect on a set of triplets" in collapsed("ab|c", 5)[1]


@pytest.mark.parametrize("length", [0, -1, math.nan, math.inf])
def test_the_length_must_be_above_zero(length):
    with pytest.raises(errors.UsageError, match="above 0"):
        Reading(collapse_shorter_than=length)
