"""Each declared layout of a table of distances, and what is asked of any other table."""

import re
from math import inf
from pathlib import Path

import numpy as np
import pytest
from samples import file, records

import arboreal_store as arb
from arboreal_store import errors, notices
from arboreal_store.formats.distances.layouts import LAYOUTS
from arboreal_store.formats.distances.recognition import recognise
from arboreal_store.formats.text.decoding import opened

TAXA = ("a", "b", "c", "d")
DISTANCES = np.array(
    [[0, 0.01, 0.04, inf], [0.01, 0, 0.05, inf], [0.04, 0.05, 0, 0.08], [inf, inf, 0.08, 0]]
)


def distance(no_hit="NA", times=1):
    return lambda value: f"{value * times:g}" if value < inf else no_hit


def similarity(no_hit="0", times=1):
    return lambda value: f"{(1 - value) * times:g}" if value < inf else no_hit


def pairs(header, row, spelled):
    """A row for each ordered pair. Those that are spelled as None have none."""
    rows = [header.split(",")] if header else []
    for (x, y), value in np.ndenumerate(DISTANCES):
        if spelled(value) is not None:
            rows.append(row.format(x=TAXA[x], y=TAXA[y], v=spelled(value), i=x, j=y).split(","))
    return rows


def matrix(spelled, header=None, *, lower=False, named=True):
    rows = [header] if header else []
    for at, values in enumerate(DISTANCES):
        rows.append([TAXA[at]] * named + list(map(spelled, values[: at if lower else None])))
    return [row for row in rows if row]


TABLES = {
    "dRep Mdb.csv": pairs("genome1,genome2,dist,similarity", "{x},{y},{v},0.5", distance("1.0")),
    "dRep Ndb.csv": pairs(
        "alignment_coverage,alignment_length,ani,querry,reference,primary_cluster",
        "0.8,2500,{v},{x},{y},1",
        similarity(),
    ),
    "pyANI-plus": pairs(
        "#Query,Subject,Identity,Query-Cov,Hadamard,tANI", "{x},{y},0.9,0.9,0.81,{v}", distance()
    ),
    "skani": pairs(
        "Ref_file,Query_file,ANI,Align_fraction_ref,Ref_name,Query_name",
        "{x},{y},{v},90,contig_1,contig_1",
        similarity(None, 100),
    ),
    "Vclust": pairs("query,reference,tani,gani,ani", "{x},{y},{v},0.5,0.5", similarity(None)),
    "Vclust --outfmt lite": pairs("qidx,ridx,tani,gani", "{x},{y},{v},0.5", similarity(None)),
    "CompareM": pairs(
        "#Genome A,Genes in A,Genome B,Genes in B,Mean AAI,Std AAI",
        "{x},410,{y},395,{v},9.10",
        similarity("0.00", 100),
    ),
    "EzAAI": pairs(
        "ID 1,ID 2,Label 1,Label 2,AAI", "7{i},7{j},{x},{y},{v}", similarity("NaN", 100)
    ),
    "sourmash pairwise": pairs(
        "query_name,query_md5,match_name,match_md5,containment,jaccard",
        "{x},f{i},{y},f{j},0.5,{v}",
        similarity(None),
    ),
    "PLINK --genome": pairs("FID1,IID1,FID2,IID2,PI_HAT,DST", "F,{x},F,{y},0,{v}", similarity()),
    "mash dist": pairs("", "{x},{y},{v},1.2E-30,5/1000", distance("1")),
    "FastANI": pairs("", "{x},{y},{v},1,1", similarity(None, 100)),
    "snp-dists -m": pairs("", "{x},{y},{v}", distance()),
    "mash dist -t": matrix(distance("1"), ["#query", *TAXA]),
    "snp-dists": matrix(distance(), ["snp-dists 0.8.2", *TAXA]),
    "VIRIDIC": matrix(distance("100"), ["genome", *TAXA]),
    "PLINK --distance": matrix(distance("nan"), lower=True, named=False),
    "PLINK --distance ibs": matrix(similarity("nan"), lower=True, named=False),
    "PHYLIP": matrix(distance("-1.000000"), ["4"]),
    "mash triangle": matrix(distance("1"), ["", "4"], lower=True),
    "skani triangle --distance": matrix(distance("100.00"), ["4"], lower=True),
    "FastANI --matrix": matrix(similarity("NA", 100), ["4"], lower=True),
    "sourmash compare": matrix(similarity("0.0"), list(TAXA), named=False),
}
TEXTS = {
    "Clustal": "#\n#  Percent Identity  Matrix - created by Clustal2.1\n#\n\n"
    + "".join(
        f"     {at}: {'   '.join(row)}\n"
        for at, row in enumerate(matrix(similarity("-nan", 100)), 1)
    ),
    "MEGA": "#mega\n!Title: x;\n!Format DataType=Distance DataFormat=LowerLeft NTaxa=4;\n"
    "!Description\n  No. of Taxa : 4\n;\n[1] #a_{in}\n[2] #b\n[3] #c\n[4] #d\n[ 1 2 3 4 ]\n"
    "[1]  [0.001]\n[2] 0.01\n[3] 0.04 0.05\n[4] ? n/c 0.08\n",
    "NEXUS": "#NEXUS\nbegin distances; dimensions ntax=4; matrix\n"
    "a 0\n[2] 'b' .01 0\nc .04 .05\n 0\nd ? ? .08 0;\nend;\n",
}


def text_of(rows, delimiter="\t", end=""):
    return "".join(delimiter.join(row) + end + "\n" for row in rows)


def spellings(rows):
    width = max(map(len, rows))
    padded = [row + [""] * (width - len(row)) for row in rows]
    yield text_of(rows)
    yield text_of(rows, ",")
    yield text_of(rows, ";").replace("0.", "0,")
    yield text_of(rows, end="\t")
    yield text_of([[f'"{cell}"' for cell in row] for row in rows], ",")
    yield text_of([[cell + " " * (at % 2) for cell in row] for at, row in enumerate(rows)])
    yield text_of(padded, ",", end=",,")
    yield "Table 2\nAll against all\n\n" + text_of(rows)
    yield text_of([["Table 2", *[""] * width], *(["", *row] for row in padded)], ",")


def read(text, name="file", **options):
    (table,) = records(text.replace("|", "\n") + "\n", name, **options)
    return table


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.name)
def test_each_layout_is_known_however_it_is_saved(layout):
    name = "table" + "".join(getattr(layout, "suffixes", ())[:1])
    reading = arb.Reading(names=TAXA if getattr(layout, "names", "") == "elsewhere" else None)
    texts = [TEXTS[layout.name]] if layout.name in TEXTS else spellings(TABLES[layout.name])
    for text in texts:
        (table,) = arb.read(file(text, name), reading).values()
        assert table.taxa == TAXA and table.uncompared is None, text
        np.testing.assert_allclose(table.distances, DISTANCES, err_msg=text)
        if layout.name != "NEXUS":
            with opened(file(text, name), None) as opened_text:
                found = recognise(opened_text, reading._table_options, sure=False)()
            assert found.layout == layout, text


def test_the_manual_lists_every_layout():
    manual = (
        (Path(__file__).parents[3] / "docs" / "reference" / "tables.md")
        .read_text()
        .replace("`", "")
    )
    listed = {row.split("|")[1].strip() for row in re.findall(r"(?m)^\|.*", manual)}
    assert {layout.name for layout in LAYOUTS} <= listed


@pytest.mark.parametrize(
    "text",
    [
        "x,,y,distance|a,,b,.01|a,,c,.04|b,,c,.05|c,,d,.08",
        "n1,n2,genome1,genome2,dist|7,8,a,b,.01|7,9,a,c,.04|8,9,b,c,.05|9,5,c,d,.08",
        "length,left,right,identity|9,a,b,99|9,a,c,96|9,b,c,95|9,c,d,92",
        "a|b,.01|c,.04,.05|d,?,?,.08||Table. Estimates of divergence between sequences",
        "a 100 99 96 0|b 99 100 95 0|c 96 95 100 92|d 0 0 92 100",
        "a,b,c,d|0,.01,.04,1|.01,0,.05,1|.04,.05,0,.08|1,1,.08,0",
        "a a NaN 9 9|a b 99 9 9|a c 96 9 9|b c 95 9 9|c d 92 9 9|d c 92 9 9",
        "4,,,|a,.01,.04,NA|b,.05,NA,|c,.08,,|d,,,",
        "4|a|0 .01 .04 NA|b|.01 0 .05 NA|c|.04 .05 0 .08|d|NA NA .08 0",
        "#mega|TITLE: old style|!Format DataFormat=UpperRight;|#a|#b|#c|#d|.01 .04 ?|.05 ?|.08",
        "#nexus|begin taxa; taxlabels a b c d; end; begin distances;|"
        "format labels=no nodiagonal triangle=upper missing=x; matrix .01 .04 x .05 x .08; end;",
        "#nexus|begin distances; dimensions ntax=4; format interleave; matrix|"
        "a 0|b .01 0|c .04 .05|d ? ?|c 0|d .08 0|; end;",
    ],
)
def test_other_tables_are_read_where_they_are_plain(text):
    table = read(text)
    assert table.taxa == TAXA
    np.testing.assert_allclose(table.distances, DISTANCES)


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (",a,b,c|a,,96,42|b,96,,43|c,42,43,", "--values"),
        (",a,b,c|a,,.96,.42|b,.96,,.43|c,.42,.43,", "--values"),
        ("3|a|b 96|c 42 71", "--values"),
        ("query,subject,tANI|a,b,.1|a,c,.4|b,c,.4", "--values"),
        ("x,y,distance|a,a,100|a,b,90|b,b,100", "--values"),
        ("x,y,ani,aai|a,b,90,80|a,c,80,70|b,c,80,70", "--columns"),
        ("one,two,three,distance|a,b,p,1|c,d,q,2", "--columns"),
        ("a b 91.5 300 12 0 1 300|a c 81.5 300 52 0 1 300", "--columns"),
        ("0\t.1\t.4|.1\t0\t.5|.4\t.5\t0", "--names"),
        ("3|35\t32|34\t43\t33", "--names"),
    ],
)
def test_what_is_not_plain_is_asked(text, option):
    with pytest.raises(errors.InputError, match=option):
        read(text)


def test_columns_choose_the_taxa_and_the_value():
    rows = pairs("from,ani,to,aai", "{x},50,{y},{v}", similarity(None, 100))
    for columns in "from,to,AAI", "1,3,4", [1, "to", 4]:
        table = read("A title|" + text_of(rows, ","), columns=columns)
        np.testing.assert_allclose(table.distances, DISTANCES)
    bare = read(text_of(rows[1:], " "), columns="1,3,4")
    np.testing.assert_allclose(bare.distances, DISTANCES)
    identities = read(
        text_of(TABLES["pyANI-plus"]), columns="Query,Subject,Identity", values="similarities"
    )
    assert identities.distances[0, 1] == pytest.approx(0.1)
    with pytest.raises(errors.InputError, match="from, ani, to, aai"):
        read(text_of(rows), columns="from,to,gani")
    with pytest.raises(errors.UsageError, match="three different columns"):
        arb.Reading(columns="from,to")


@pytest.mark.parametrize(
    ("content", "taxa"),
    [
        ("Homo sapiens\nb\n\nc\n", ("Homo sapiens", "b", "c")),
        ("F\ta\nF\tb\nG\tc\n", ("a", "b", "c")),
        ("#FID\tIID\nF\t1\nF\t2\nG\t1\n", ("F:1", "F:2", "G:1")),
    ],
)
def test_names_come_from_a_file(content, taxa, tmp_path):
    (path := tmp_path / "names").write_text(content)
    for text in "0 1 4|1 0 5|4 5 0", "0|1 0|4 5 0", "0 0 0|1 0 0|4 5 0", "1|4 5":
        table = read(text, "x.dist", names=path)
        assert table.taxa == taxa and table.distances[2].tolist() == [4, 5, 0]


def test_names_must_fit_and_are_never_passed_over_in_silence():
    for text in "0 1|1 0", "1|4 5|6 7 8", "0|1 0":
        with pytest.raises(errors.InputError, match="--names gives 3 taxa"):
            read(text, names=["a", "b", "c"], values="distances")
    with pytest.raises(errors.InputError, match="twice"):
        arb.Reading(names=["a b", "a_b"])
    for text in text_of(TABLES["VIRIDIC"]), "(a,b);", TEXTS["NEXUS"]:
        with notices.collecting() as warnings:
            read(text, names=TAXA)
        assert re.search("--names.* had no effect", "".join(warnings))


@pytest.mark.parametrize("shape", ["square", "lower", "upper"])
def test_phylip_names_may_hold_blanks_and_numbers(shape):
    names = ["Tomato 1", "Potato 2", "Sp 3 x", "Long name4"]
    text = "    4\n"
    for at, name in enumerate(names):
        columns = {"square": range(4), "lower": range(at), "upper": range(at + 1, 4)}[shape]
        cells = [f"{abs(at - other) / 10:10.6f}" for other in columns]
        text += f"{name:<10}" + "".join(cells[:2]) + "\n" + "".join(cells[2:]) + "\n"
    table = read(text)
    assert table.taxa == tuple(sorted(names))
    assert table.distances[table.taxa.index("Tomato 1"), table.taxa.index("Sp 3 x")] == 0.2


@pytest.mark.parametrize("text", ["a,b,c|1,.5,x|.5,1,.2|.3,.2,1", "3|a 0 .5 x|b .5 0 .2|c .3 .2 0"])
def test_one_bad_cell_does_not_hide_the_layout(text):
    with pytest.raises(errors.InputError, match=r"line 2, column .: 'x' is not a number"):
        read(text)


def test_values_say_that_bare_columns_are_a_table():
    assert read("a b 99|a c 96|b c 95", values="similarities").distances[0, 1] == 0.01


def test_contigs_that_share_a_name_stay_apart():
    header = "Ref_file,Query_file,ANI,Ref_name,Query_name|"
    table = read(header + "f,g,99,c1,c1|f,h,97,c1,c1|g,h,97,c1,c1|f,g,98,c2,c3")
    assert (table.taxa, table.pairs) == (("f:c1", "f:c2", "g:c1", "g:c3", "h:c1"), 4)


def test_a_nexus_file_with_trees_gives_its_table_on_request():
    text = TEXTS["NEXUS"] + "begin trees; tree t = ((a,b),(c,d)); end;"
    with notices.collecting() as warnings:
        assert isinstance(read(text), arb.Network)
    assert "DISTANCES block was passed over" in warnings[0]
    np.testing.assert_allclose(read(text, format="distances").distances, DISTANCES)


def test_a_likely_mark_for_no_hit_is_pointed_out():
    with notices.collecting() as warnings:
        assert read(",a,b,c|a,0,9.5,100|b,9.5,0,100|c,100,100,0").pairs == 3
    assert "--unrelated-above 99.99" in warnings[0]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("q r 99 9 9|q s 98 9 9", 1),
        ("q q 100 9 9|q p 99 9 9|p p 100 9 9|q r 98 9 9|p s 97 9 9", 1),
        ("query,reference,distance|q,r,1|q,s,2|p,r,2", 2),
        ("first,second,distance|q,r,1|q,s,2|p,r,2|p,s,1", 2),
        ("#query\tr\ts|q\t0.1\t1", 1),
        ("Query,Subject,Hadamard,tANI|q,r,1,.1|r,s,1,.1", 1),
        ("querry,reference,ani,primary_cluster|q,r,.99,1|r,s,.99,1|x,y,.99,2", 1),
        ("first,second,distance|a,b,1|b,c,1|a,c,uncompared", 1),
    ],
)
def test_pairs_that_were_never_compared_give_no_network(text, count):
    table = read(text)
    assert table.uncompared.sum() == 2 * count
    for method in arb.reconstruct, arb.best_fit, arb.sweep:
        with pytest.raises(errors.InputError, match="never compared"):
            method(table.cut(tie=0.1))
    for format in "json", "distances", "csv":
        assert arb.parse(arb.to_text(table, format)) == table
    assert table != arb.DistanceTable(table.taxa, table.distances)


def test_a_sparse_table_of_all_pairs_is_not_taken_for_a_search():
    assert read("query,reference,distance|a,b,1|b,c,2|c,d,1").uncompared is None
    with notices.collecting() as warnings:
        assert arb.reconstruct(read("first,second,distance|a,b,1|a,c,2")).network
    assert "never compared" in warnings[0]


def test_the_files_that_were_misread(reference):
    def table(name, **options):
        path = reference / "cases" / "faults" / name
        (found,) = arb.read(path, arb.Reading(**options)).values()
        return found

    for name, newick in {
        "pyani_plus.tsv": "((gA,gB),(gC,gD));",
        "drep_ndb.csv": "((gA.fna,gB.fna),gC.fna);",
        "drep_mdb.csv": "((p1,p2),(m)#H1),(#H1,(q1,q2));",
        "mega.meg": "((Aa,Bb),(Cc,Dd));",
        "distances_block.nex": "((R._alpha,R._beta),(R._gamma,R._delta));",
        "clustal.pim": "((sA,sB),sC);",
        "comparem.tsv": "((gA,gB),gC);",
        "sourmash_compare.csv": "((gA,gB),gC);",
        "snp_dists_molten.csv": "((isoA,isoB),isoC);",
    }.items():
        assert arb.best_fit(table(name)).network == arb.parse(newick), name
    for name, sizes in {
        "skani_contigs.tsv": (5, 4),
        "phylip_numbered_names.dist": (9, 36),
        "dnadist_saturated.dist": (8, 12),
        "fastani_small_genomes.tsv": (8, 12),
        "viridic_distances.tsv": (4, 2),
    }.items():
        assert (len(table(name).taxa), table(name).pairs) == sizes, name
    assert table("fastani_queries.txt").uncompared.sum() == 8
    for name, option in ("plink.mdist", "--names"), ("identities_no_diagonal.csv", "--values"):
        with pytest.raises(errors.InputError, match=option):
            table(name)
