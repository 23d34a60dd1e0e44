"""Tables of distances in each layout, as small files of our own."""

from itertools import combinations
from math import inf

import literal
import numpy as np
import pytest

import arboreal_store as arb
from arboreal_store import errors, notices

# a–b 0.01, a–c 0.04, b–c 0.05, c–d 0.08, and the others unrelated.
EXPECTED = [[0, 0.01, 0.04, inf], [0.01, 0, 0.05, inf], [0.04, 0.05, 0, 0.08], [inf, inf, 0.08, 0]]
SKANI = "Ref_file>Query_file>ANI>Align_fraction_ref>Align_fraction_query>Ref_name>Query_name/"
LAYOUTS = {
    "square": ",a,b,c,d/a,0,0.01,0.04,/b,0.01,0,0.05,/c,0.04,0.05,0,0.08/d,,,0.08,0",
    "write.csv": '"","a","b","c","d"/"a",0,0.01,0.04,NA/"b",0.01,0,0.05,Inf/"c",0.04,0.05,0,0.08/"d",NA,Inf,0.08,0',
    "write.table": '"a" "b" "c" "d"/"a" 0 0.01 0.04 NA/"b" 0.01 0 0.05 NA/"c" 0.04 0.05 0 0.08/"d" NA NA 0.08 0',
    "rows in any order": "id>a>b>c>d/d>NA>NA>0.08>0/a>0>0.01>0.04>NA/b>0.01>0>0.05>NA/c>0.04>0.05>0>0.08",
    "spreadsheet": "Distances;;;;//;a;b;c;d/a;0;0,01;0,04;/b;;0;0,05;/c;;;0;0,08/d;;;;0",
    "lower": ",a,b,c,d/a/b,0.01/c,0.04,0.05/d,,,0.08",
    "lower without its first row": ",a,b,c,d/b,0.01,,,/c,0.04,0.05,,/d,,,0.08,",
    "zeros above": ",a,b,c,d/a,0,0,0,0/b,0.01,0,0,0/c,0.04,0.05,0,0/d,NA,NA,0.08,0",
    "ANI": ",a,b,c,d/a,100,99,96,0/b,99,100,95,0/c,96,95,100,92/d,0,0,92,100",
    "shares": ",a,b,c,d/a,1,.99,.96,/b,.99,1,.95,/c,.96,.95,1,.92/d,,,.92,1",
    "PHYLIP": "    4/a          0 0.01 0.04/  inf/b          0.01 0 0.05 inf/c          0.04 0.05 0 0.08/d          inf inf 0.08 0",
    "PHYLIP upper": "4/a 0.01 0.04 NA/b 0.05 NA/c 0.08/d",
    "mash triangle": ">4/a/b>0.01/c>0.04>0.05/d>1>1>0.08",
    "mash dist -t": "#query>a>b>c>d/a>0>0.01>0.04>1/b>0.01>0>0.05>1/c>0.04>0.05>0>0.08/d>1>1>0.08>0",
    "skani triangle --diagonal": "4/a>100.00/b>99.00>100.00/c>96.00>95.00>100.00/d>0.00>0.00>92.00>100.00",
    "long": "first,second,distance/a,b,0.01/c,a,0.04/b,c,0.05/c,d,0.08/a,d,NA",
    "other order": "distance,note,second,first/0.01,,a,b/0.04,,a,c/0.05,,b,c/0.08,,c,d",
    "mash dist as CSV": "a,b,0.01,0,8|9/a,c,0.04,1e-9,5|9/b,c,0.05,0,4|9/c,d,0.08,0,2|9/a,d,1,1,0|9",
    "both ways": "x y dist/a b 0.0095/b a 0.0105/a c 0.04/c a 0.04/b c 0.05/c b 0.05/c d 0.08/d c 0.08",
    "melt": '"","Var1","Var2","value"/"1","a","a",0/"2","a","b",0.01/"3","a","c",0.04/"4","b","c",0.05/"5","c","d",0.08',
    "mash dist": "a>a>0>0>9|9/a>b>0.01>0>8|9/a>c>0.04>1e-9>5|9/b>c>0.05>0>4|9/c>d>0.08>0>2|9/a>d>1>1>0|9",
    "FastANI": "a>a>100>20>20/a>b>99>19>20/a>c>96>18>20/b>c>95>18>20/c>d>92>12>20/d>d>100>20>20/d>c>92>9>20/c>c>100>20>20",
    "skani": SKANI + "a>b>99.00>90>90>x>y/a>c>96.00>9>9>x>z/b>c>95.00>9>9>y>z/c>d>92.00>9>9>z>w",
    "skani -i": SKANI + "f>f>99.00>90>90>a>b/f>f>96.00>9>9>a>c/f>f>95.00>9>9>b>c/f>f>92.00>9>9>c>d",
    "Vclust": "qidx>ridx>query>reference>tani>gani>ani/0>1>a>b>0.99>0.5>0.4/0>2>a>c>0.96>0.5>0.4/1>2>b>c>0.95>0.5>0.4/2>3>c>d>0.92>0.5>0.4",
}  # fmt: skip


def read(text, **options):
    text = text.replace("/", "\n").replace(">", "\t").replace("|", "/") + "\n"
    return arb.parse(text, arb.Reading(**options))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_known_without_a_flag(layout):
    table = read(LAYOUTS[layout])
    assert table.taxa == tuple("abcd")
    np.testing.assert_allclose(table.distances, EXPECTED)
    assert read(LAYOUTS[layout], format="distances") == table


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("4/a/b>99.00/c>96.00>95.00/d>0.00>0.00>92.00", "similarities"),
        ("4/a/b>99.000/c>96.000>95.000/d>NA>NA>92.000", "similarities"),
        ("one,other,score/a,b,0.01/a,c,0.04/b,c,0.05/c,d,0.08", "distances"),
    ],
)
def test_what_could_be_either_needs_an_option(text, values):
    with pytest.raises(errors.InputError, match="--values distances or --values similarities"):
        read(text)
    np.testing.assert_allclose(read(text, values=values).distances, EXPECTED)


def test_skani_marks_no_distance_with_a_hundred():
    table = read("4/a/b>1.00/c>4.00>5.00/d>100.00>100.00>8.00")
    np.testing.assert_allclose(table.distances, 100 * np.array(EXPECTED))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,b,c/a,0,1,2/b,1,0,-3/c,2,3,0", "line 3, column 4: -3 is negative"),
        (",a,b,c/a,0,1,2/b,1,0/c,2,3,0", "line 3: the table is ragged"),
        (",a,b,c/a,0,1,2/b,1,0,3,4/c,2,3,0", "line 3: the table is ragged"),
        (",a,b,c/a,0,1,2/b,1,0,x/c,2,3,0", "line 3, column 4: 'x' is not a number"),
        (",a,b,a/a,0,1,2/b,1,0,3/a,2,3,0", "line 1: the name a appears twice"),
        (",a,b,c/a,0,1,2/b,1,0,3/b,2,3,0", "line 4: the name b appears twice"),
        (",a,b,c/a,0,1,2/b,1,0,3/x,2,3,0", "line 4: the row x has no column"),
        (",a,b,c/a,0,1,2/b,1,0,3", "line 1: the column c has no row"),
        ("4/a/b 1/c 2 3", "announces 4 taxa, and has rows for 3"),
        ("3/a 0 1 2/b 1 0/c 2 3 0", "line 3: the table is ragged"),
        ("first,second,distance/a,b,1/a,c,-1", "line 3: -1 is negative"),
        ("first,second,distance/a,b,1/a,c/b,c,1", "line 3: the table is ragged"),
        ("first,second,distance/a,b,1/a,,2", "line 3: a name is missing"),
        ("first,second,similarity/a,b,300/a,c,2", "300 is neither"),
    ],
)
def test_a_fault_has_its_place(text, cause):
    with pytest.raises(errors.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("first,second,distance/a,b,1/b,a,2", "differ by more than a tenth"),
        ("first,second,distance/a,b,1/a,b,2", "differ by more than a tenth"),
        (",a,b,c/a,0,1,/b,1,0,2/c,3,2,0", "one direction only"),
        ("2/a 0 9.0000000/b 9.0000000 0", "IQ-TREE writes 9"),
        (
            LAYOUTS["Vclust"],
            "the values from tani; the columns qidx, ridx, gani, ani were passed over",
        ),
    ],
)
def test_a_doubt_is_said(text, said):
    with notices.collecting() as warnings:
        read(text)
    assert said in "".join(warnings)


def test_arcs_and_systems_read_as_they_did():
    for text in (
        "from,to,distance/r,a,1/r,b,2",
        "r a 0.2/r b 0.2",
        "r 1 0.2/1 2 0.2/1 3 0.2/r 4 0.2",
    ):
        assert isinstance(read(text), arb.Network)
        assert isinstance(read(text, format="distances"), arb.DistanceTable)
    for text in "1 2 3/1 2 4/2 3 4", "x,y,z/a,b,c/a,b,d", "a b c 0.5/b c d 0.5":
        assert type(read(text)) is arb.System


def test_seeded_networks_come_back_from_both_layouts(random):
    for roots in [*range(1, 9)] * 5:
        network = arb.random_network(random.randint(9, 40), roots, seed=random)
        distances, taxa = literal.distances(network, random), network.taxa
        square = [["", *taxa]]
        square += [
            [x, *(distances.get(frozenset((x, y)), "" if x != y else 0) for y in taxa)]
            for x in taxa
        ]
        long = [["first", "second", "distance"]]
        long += [
            [*p, distances[frozenset(p)]]
            for p in combinations(taxa, 2)
            if frozenset(p) in distances
        ]
        for rows in square, long:
            table = read("/".join(",".join(map(str, row)) for row in rows))
            assert arb.reconstruct(table).network == network


def test_options_shape_a_table_and_exports_keep_it():
    table = read(
        LAYOUTS["square"], without="b", taxon_map={"a": "=z, y"}, unrelated_above=0.05, tie=0.5
    )
    assert (table.taxa, table.pairs, table.tie) == (("=z, y", "c", "d"), 1, 0.5)
    assert arb.parse(arb.to_text(table, "json")) == table
    for format in None, "csv", "tsv":
        with notices.collecting() as warnings:
            assert arb.parse(arb.to_text(table, format)).pairs == 1
        assert "cut-off" in warnings[0]
    assert arb.to_text(table, "system") == "'=z, y' c |\n"
