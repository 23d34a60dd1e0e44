"""Gene families as a stored job: by command, in Python and over HTTP."""

import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import errors

# One table of all proteins. The genome x has both genes, and y has two copies of the second.
FAMILIES = ["a_1 b_1 c_1 x_1 y_1", "d_2 e_2 f_2 x_2 y_2 y_3"]
PROTEINS = "first,second,distance\n" + "".join(
    f"{one},{other},{1 if one[0] in 'xy' and other[0] in 'xy' else 3}\n"
    for family in FAMILIES
    for one in family.split()
    for other in family.split()
    if one < other
)
PATTERN = "^([a-z])_"
GENES = "((a,b),(c,(x,y)));((d,e),(f,(x,y)));(a,d);"


def test_labels_become_taxa_after_the_families_are_found(store):
    store.ingest(file(PROTEINS, "proteins.csv"), "genes")
    reading = arb.Reading(taxon_pattern=PATTERN, taxon_map={"a": "Alpha"})
    result = store.reconstruct_families("genes", "chimeras", reading, collection="results")
    network = store.get("chimeras")
    assert network == arb.parse(result.newick) and store.count("results") == 1
    assert network.leaves_below(*network.hybrids) == {"x", "y"} and "Alpha" in network.taxa
    assert result.fit["trust"][-1]["families_by_parent"] == {
        "R1": ["proteins"],
        "R2": ["proteins#2"],
    }
    (made,) = store.show("chimeras").provenance
    assert made.method["options"]["taxon_pattern"] == PATTERN
    assert "several copies" in " ".join(store.jobs.get(result.job).result["warnings"])

    assert store.reconstruct_families("genes", "chimeras", reading).network == "chimeras"
    store.replace("proteins", file(PROTEINS.replace(",3", ",4"), "proteins.csv"))
    assert store.show("chimeras").provenance[0].changed_sources == {"proteins": 1}
    with pytest.raises(errors.UsageError, match="--midpoint does not apply"):
        store.reconstruct_families("genes", "other", arb.Reading(midpoint=True))


def test_by_command_and_through_a_daemon(desk):
    desk.run("ingest", "-", "--name", "g", "-c", "genes", input=GENES)
    printed = desk.run("reconstruct", "--families", "-c", "genes", "--name", "n").stdout
    assert "call for 2 roots" in printed and "From the side of R2 came the family g/2." in printed
    assert "g/3 is a single hit between two roots: {a, d}" in printed
    assert "from the gene families of 3 records in genes" in desk.run("show", "n").stdout
    assert "--name NAME" in desk.run("reconstruct", "--families", "-c", "genes", status=2).stderr
    desk.run("draw", "n", "-o", "n.svg")
    assert ">g/2<" in (desk.folder / "n.svg").read_text()

    client = desk.daemon().client
    asked = {"kind": "families", "where": "genes", "name": "m", "reading": {"taxon_map": "a A"}}
    id = client.post("/v1/jobs", json=asked).raise_for_status().json()["id"]
    assert client.get(f"/v1/jobs/{id}", params={"wait": 60}).json()["state"] == "succeeded"
    network = arb.parse(client.get(f"/v1/jobs/{id}/result").json()["newick"])
    assert len(network.roots) == 2 and "A" in network.taxa
    assert "call for 2 roots" in desk.run("jobs", "wait", id).stdout
