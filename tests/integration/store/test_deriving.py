"""New records from stored ones."""

import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Reading, errors, parse

GENES = "(a1,b1,(c1,d1));(a1,b1,((a2,b2),c1));(c1,d1,x1);"
TAXA = Reading(taxon_pattern="(.)")


def test_new_records_keep_their_tags_and_are_traced(store):
    store.ingest(file(GENES, "g"), "genes", tags={"lab": "x"})
    store.add("species", parse("(((a,b),c),d);"))
    before, reading = (
        list(store.items()),
        Reading(taxon_pattern="(.)", copies="first", root_like="species"),
    )
    result = store.derive("genes", "rooted", reading)
    assert (result.added, result.names) == (3, ["rooted/g/1", "rooted/g/2", "rooted/g/3"])
    assert any("means nothing" in warning for warning in result.warnings)
    assert list(store.items())[:4] == before and store.get("rooted/g/1") == store.get("species")
    record = store.show("rooted/g/2")
    assert (record.tags, record.collections, record.unrooted) == ({"lab": "x"}, ["rooted"], False)
    derived, source = record.provenance
    assert (source.record, source.file, store.jobs.get(derived.job).kind) == ("g/2", "g", "derive")
    assert (
        derived.method["options"]["root_like"] == f"species (digest {store.show('species').digest})"
    )

    again = store.derive(Filter(tags="lab"), "rooted", reading)
    assert (again.added, again.unchanged) == (0, result.names) and "left out 3" in again.warnings[0]
    with pytest.raises(errors.JobError, match="made in another way"):
        store.derive("genes", "rooted", Reading(outgroup="c1"))
    store.remove(Filter(collection="genes"))
    store.trash.purge(Filter())
    assert store.count("rooted") == 3 and store.db.check().ok


def test_a_bad_record_stops_all_or_is_skipped(store):
    store.ingest(file(GENES, "g"))
    with pytest.raises(errors.JobError, match="g/2: a1 and a2 are both a.*--skip-bad"):
        store.derive(None, "new", TAXA)
    assert store.count() == 3 and not store.collections.list()
    result = store.derive(None, "new", Reading(taxon_pattern="(.)", skip_bad=True))
    assert result.names == ["new/g/1", "new/g/3"] and result.skipped[0].startswith("g/2: ")
    for useless in Reading(), Reading(thin=2, midpoint=True):
        with pytest.raises(errors.UsageError):
            store.derive(None, "other", useless)


def test_families_split_in_the_order_of_their_sources(store):
    store.ingest(file("(((a1,b1),c1),((a2,b2),c2));((a1,b1),c1);", "g"))
    result = store.derive(None, "o", reading := Reading(taxon_pattern="(.)", copies="split"))
    assert result.names == ["o/g/1/1", "o/g/1/2", "o/g/2"]
    with pytest.raises(errors.UsageError, match="splits into 2"):
        store.get("g/1", reading=reading)


def test_synonyms_count_and_the_labels_stay_as_written(store):
    store.add("species", parse("(((a,b),c),Dog);"))
    store.taxa.add_synonyms({"d": "Dog"})
    store.ingest(file("(a,b,(c,d));", "rooted"), reading=Reading(root_like="species"))
    assert store.get("rooted") == store.get("species")
    store.derive(Filter(name="rooted"), "few", Reading(only="a,b,d"))
    assert sorted(parse(arb.to_text(store.get("few/rooted"))).taxa) == ["a", "b", "d"]
    store.taxa.withdraw(["d"])
    assert "d" in store.get("few/rooted").taxa and store.db.check().ok


def test_from_the_command_line_through_a_daemon(lab):
    (lab.folder / "g.nwk").write_text(GENES)
    (lab.folder / "species.nwk").write_text("(((a,b),c),d);")
    (lab.folder / "map.txt").write_text("a:a1,a2\nb:b1,b2\nc:c1\nd:d1\n")
    (lab.folder / "unwanted").write_text("x1\n")
    lab.run("ingest", "g.nwk")
    options = "--taxon-map map.txt --copies first --without unwanted --root-like species.nwk"
    job = lab.json("derive", "--into", "r", "--background", *options.split())["job"]
    (lab.folder / "map.txt").unlink()
    lab.run("daemon", "--drain")
    assert lab.json("jobs", "wait", job)["names"] == ["r/g/1", "r/g/2", "r/g/3"]
    assert lab.run("jobs", "wait", job, "--format", "newick").stdout.count(";") == 3
    shown = lab.run("show", "r/g/1").stdout
    assert (
        "r/g/1: derived" in shown and "copies=first" in shown and "g/1: record 1 of g.nwk" in shown
    )
    done = lab.run("distance", "./g.nwk#1", "g/1")
    assert done.stderr.count("--metric quartet") == 1
    assert "--root-like" not in lab.run("nearest", "./g.nwk", "--metric", "quartet").stderr
