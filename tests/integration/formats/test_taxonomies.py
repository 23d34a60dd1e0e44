import gzip
import shutil

import pytest

from arboreal_store import Store, errors, parse

NODES = [
    (1, 1, "no rank", "root"),
    (2, 1, "superkingdom", "Eukaryota"),
    (3, 2, "class", "Mammalia"),
    (4, 3, "clade", "Theria"),
    (5, 4, "superorder", "Euarchontoglires"),
    (6, 5, "order", "Primates"),
    (7, 6, "species", "Homo sapiens"),
    (8, 3, "species", "Ornithorhynchus anatinus"),
    (9, 2, "class", "Insecta"),
    (3_000_000_000, 9, "genus", "Platypus"),
]
OTHER_NAMES = [(7, "human", "common name"), (8, "platypus", "common name"), (7, "x", "authority")]


def rows(table):
    return "".join("\t|\t".join(map(str, row)) + "\t|\n" for row in table)


@pytest.fixture
def dump(tmp_path):
    folder = tmp_path / "dump"
    folder.mkdir()
    names = [(id, name, "scientific name") for id, _, _, name in NODES] + OTHER_NAMES
    (folder / "nodes.dmp").write_text(rows([(*node[:3], "", 0) for node in reversed(NODES)]))
    (folder / "names.dmp").write_text(rows([(id, name, "", kind) for id, name, kind in names]))
    (folder / "merged.dmp").write_text(rows([(88, 8)]))
    return folder


@pytest.fixture
def taxa(tmp_path):
    with Store(tmp_path / "store.db") as store:
        store.add("tree", parse("(Human,Platypus,x,GCF_1.1,Escherichia_coli,bin.1);"))
        yield store.taxa


@pytest.mark.parametrize("form", ["folder", "names.dmp", "gztar", "zip"])
def test_a_dump_gives_ranks_and_guesses_nothing(taxa, dump, form):
    path = {"folder": dump, "names.dmp": dump / form}.get(form)
    report = taxa.lineage(path or shutil.make_archive(dump, form, dump))
    assert (report.applied, report.known_as) == (1, {"Human": "Homo sapiens"})
    assert "x" in report.unknown
    assert report.ambiguous == {
        "Platypus": [
            "Ornithorhynchus anatinus (species in Mammalia, taxid 8)",
            "Platypus (genus in Insecta, taxid 3000000000)",
        ]
    }
    ranks = {"domain": "Eukaryota", "class": "Mammalia", "order": "Primates"}
    assert taxa.tags("Human")["Human"] == ranks | {"species": "Homo sapiens"}


def test_a_taxid_or_a_synonym_settles_a_name(taxa, dump, caplog):
    taxa.tag({"Platypus": {"taxid": 88}, "Human": {"taxid": 404}})
    taxa.add_synonyms({"Homo_sapiens": "x"})
    report = taxa.lineage(dump, ranks="class,superorder,ordre")
    assert "Human" in report.unknown and "did you mean 'order'" in caplog.text
    assert taxa.tags(["Platypus", "x"]) == {
        "Platypus": {"taxid": "88", "class": "Mammalia"},
        "x": {"class": "Mammalia", "superorder": "Euarchontoglires"},
    }


@pytest.mark.parametrize(
    ("name", "damage", "fault"),
    [
        ("names.dmp", lambda text: text[:-9], "names.dmp.*line 13.*cut short"),
        ("names.dmp", lambda text: text.partition("\n")[2], "node 1 has no scientific name"),
        ("nodes.dmp", lambda text: text.partition("\n")[2], "3000000000 is missing"),
        ("nodes.dmp", lambda text: text.replace("2\t|\t1\t", "2\t|\t3\t"), "its own ancestor"),
    ],
)
def test_a_damaged_dump_tags_nothing(taxa, dump, name, damage, fault):
    (dump / name).write_text(damage((dump / name).read_text()))
    with pytest.raises(errors.InputError, match=fault):
        taxa.lineage(dump)
    assert not any(taxon.tags for taxon in taxa.list())


def test_sheets_of_lineages(taxa, tmp_path):
    sheets = tmp_path / "sheets"
    sheets.mkdir()
    coli = "d__Bacteria;g__Escherichia;s__Escherichia coli"
    release = f"RS_GCF_1.1\t{coli}\nGB_GCA_2.1\t{coli}\n"
    (sheets / "taxonomy.tsv.gz").write_bytes(gzip.compress(release.encode()))
    (sheets / "summary.tsv").write_text(
        "user_genome\tclassification\tclosest_genome_taxonomy\n"
        f"x\tUnclassified Bacteria\t{coli}\nbin.1\td__Archaea;p__Thermoproteota;s__\t{coli}\n"
    )
    assert taxa.lineage(sheets).unknown == ["Human", "Platypus", "x"]
    ranks = {"domain": "Bacteria", "genus": "Escherichia", "species": "Escherichia coli"}
    assert taxa.tags(["GCF_1.1", "Escherichia_coli", "bin.1"]) == {
        "GCF_1.1": ranks,
        "Escherichia_coli": ranks,
        "bin.1": {"domain": "Archaea", "phylum": "Thermoproteota"},
    }
    for text, fault in ("taxon,order\nx,P\n", "taxa tag"), ("x\td__B;Bacillota\n", "line 1"):
        (sheets / "other.csv").write_text(text)
        with pytest.raises(errors.InputError, match=fault):
            taxa.lineage(sheets / "other.csv")
