"""What a figure writes is what the data say, and any legal text gives a file that opens."""

from types import SimpleNamespace
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from PIL import Image

import arboreal_store as arb
from arboreal_store import notices, parse
from arboreal_store.analysis.clusters import Clustering, Group, Placed
from arboreal_store.drawing.lettering import gamma_text, one_line, support_text, taxon_text

ACCESSIONS = "NC_001604", "GCF_000005845.2", "EPI_ISL_402124", "sp|P99999|CYC_HUMAN", "contig_12"


def texts_in(path):
    return {text.strip() for text in ElementTree.parse(path).getroot().itertext()}


def figures_with(names, folder, suffix):
    """One of each kind that has text from the data."""
    network = arb.Network([(0, f"{name}") for name in names])
    paths = [folder / f"{kind}.{suffix}" for kind in ("tanglegram", "heat", "map")]
    style = arb.Style(colours={name: name for name in names}, colour_by=names[0])
    arb.draw(network, network, path=paths[0], titles=names[:2], style=style)
    matrix = SimpleNamespace(rows=names, columns=names, distances=1 - np.eye(len(names)))
    arb.draw_matrix(matrix, paths[1])
    records = [Placed(name, 1, at, 0) for at, name in enumerate(names)]
    groups = [Group(1, len(names), 1, names[0], None, [])]
    found = Clustering("rf", "all", False, None, {}, [1, 0], None, None, groups, records)
    arb.draw_clusters(found, paths[2], colours={name: name for name in names}, legend=names[0])
    return paths


def test_accessions_stay_as_written_in_every_figure(tmp_path):
    names = [*ACCESSIONS, "_hidden"]
    for path in figures_with(names, tmp_path, "svg"):
        assert set(names) <= texts_in(path)
    network = arb.Network([(0, name) for name in names])
    arb.draw(network, path=tmp_path / "one.svg")
    assert set(names) <= texts_in(tmp_path / "one.svg")
    assert set(names) <= set(arb.sketch(network).split())


@pytest.mark.parametrize(
    ("label", "drawn"),
    [
        ("Homo_sapiens", "Homo sapiens"),
        ("Mouse_Lemur", "Mouse Lemur"),
        ("E._coli_K12", "E. coli K12"),
        ("Escherichia_phage_T7_NC_001604", "Escherichia phage T7_NC_001604"),
        ("NC_001604_Escherichia_phage", "NC_001604_Escherichia_phage"),
        ("Homo_sapiens_hsa_circ_0001946", "Homo sapiens hsa circ_0001946"),
        ("Zm_00001", "Zm_00001"),
    ],
)
def test_only_the_words_of_a_name_get_spaces(label, drawn):
    assert taxon_text(label) == drawn


def test_a_figure_never_rounds_to_full_or_no_support(tmp_path):
    newick = f"(((a,b){423 / 424},(c,(d)#H1:::0.9993)99.6)0.001,((#H1,e)1,f)0.756);"
    arb.draw(parse(newick), path=tmp_path / "n.svg")
    wanted = {"0.998", "99.6", "0.001", "1", "0.76", "0.999", "0.0007"}
    assert wanted <= texts_in(tmp_path / "n.svg")
    assert [support_text(value) for value in (0, 100, 95.2, 1.4, 999.7, 1 - 1e-12)] == [
        *("0", "100", "95", "1.4", "999.7", ">0.9999")
    ]
    assert gamma_text(1 - 1e-16) == ">0.9999"


AWKWARD = st.sampled_from(
    [*"\ufffe\uffff\x01\x1b\x7f\x85\t\u202e\U0001f333\U0010ffff$_\\<&'", "--"]
)
CHARACTERS = st.characters(exclude_categories=["Cs"], exclude_characters="\0\r\n")
LEGAL = st.lists(AWKWARD | CHARACTERS, min_size=1, max_size=8).map("".join)


@given(LEGAL)
def test_any_legal_text_is_drawn_with_characters_that_xml_has(text):
    drawn = one_line(text)
    assert ElementTree.fromstring(f"<text>{escape(drawn)}</text>").text == drawn
    assert drawn == text or not text.isprintable()


@settings(max_examples=1)
@example(["\ufffe\uffff", "$\\frac$ $", "]]>\x0b"])
@given(st.lists(LEGAL, min_size=8, max_size=12))
def test_any_legal_text_gives_files_that_open(tmp_path_factory, texts):
    names = [f"{text}{at}" for at, text in enumerate(texts)]
    folder = tmp_path_factory.mktemp("figures")
    for path in figures_with(names, folder, "svg"):
        drawn = texts_in(path)
        assert all(name.strip() in drawn for name in names if name.isprintable())
    for path in figures_with(names, folder, "png"):
        with Image.open(path) as image:
            image.verify()
    for path in figures_with(names, folder, "pdf"):
        assert path.read_bytes().rstrip().endswith(b"%%EOF")


def test_a_title_may_hold_what_no_label_can(tmp_path):
    tree = parse("((a,b),c);")
    arb.draw(tree, tree, path=tmp_path / "t.svg", titles=["caf\udce9.nwk", "a\0\r\nb"])
    assert {"caf\\udce9.nwk", "a\\x00\\r b"} <= texts_in(tmp_path / "t.svg")


def test_a_very_long_label_keeps_both_ends(tmp_path):
    with notices.collecting() as warnings:
        arb.draw(parse(f"(a,first{'x' * 900}NC_001604);"), path=tmp_path / "n.svg")
    longest = max(texts_in(tmp_path / "n.svg"), key=len)
    assert (longest[:5], longest[-9:], len(longest)) == ("first", "NC_001604", 200)
    assert "without their middle" in warnings[0]
