"""A file whose trees do not all count the same must not be thinned or summed up in silence."""

import pytest
from samples import records

import arboreal_store as arb

TREES = ["((a,b),c)", "((a,c),b)", "((b,c),a)", "(a,b,c)"]
WEIGHTS = [0.9, 0.06, 0.03, 0.01]
NEWICK = "".join(f"[&W {weight}]{tree};\n" for tree, weight in zip(TREES, WEIGHTS, strict=True))
PHYLIP = "".join(f"{tree}[{weight}];\n" for tree, weight in zip(TREES, WEIGHTS, strict=True))


@pytest.mark.parametrize("format", ["newick", "phylip", "nexus", "json", "dot", "graphml"])
@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"burnin": "25%"}, "--burnin dropped 1 of 4 trees, which hold 90.0% of the weight"),
        ({"thin": 2}, "--thin dropped 2 of 4 trees, which hold 7.0% of the weight"),
    ],
)
def test_dropping_weighted_trees_says_how_much_weight_goes(format, options, said, caplog):
    text = PHYLIP if format == "phylip" else arb.to_text(records(NEWICK), format)
    records(text, **options)
    assert said in caplog.text and "needs no burn-in" in caplog.text


def test_weights_in_no_order_are_not_taken_for_a_summary(caplog):
    records("[&W 1]((a,b),c);[&W 3]((a,c),b);", burnin=1)
    assert "25.0% of the weight" in caplog.text and "needs no burn-in" not in caplog.text


def test_equal_weights_are_dropped_without_a_word(caplog):
    records("[&W 0.5]((a,b),c);[&W 0.5]((a,c),b);", burnin=1)
    assert not caplog.text


@pytest.mark.parametrize(
    ("numbers", "warned"), [((990, 10), True), ((12.5, 3), True), ((1, 2), False), ((5, 5), False)]
)
def test_the_segment_lengths_of_ms_are_pointed_out(numbers, warned, caplog):
    records("//\n[{}]((1,2),3);\n[{}]((1,3),2);\n".format(*numbers))
    assert ("every tree counts the same" in caplog.text) == warned
