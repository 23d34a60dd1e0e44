"""Stored tables of distances and partial systems: by command, in Python and over HTTP."""

import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import errors

TABLE = "first,second,distance\na,b,1\na,c,2\nb,c,2\nc,d,3\nx,y,1\nx,z,9\nq,q,0\n"


def test_a_table_is_kept_whole_and_each_cut_off_is_traced(store):
    store.ingest(file(TABLE, "t.csv"))
    assert [(record.name, record.pairs) for record in store.list(arb.Filter(classes="table"))] == [
        ("t", 6)
    ]
    result = store.reconstruct("t", collection="nets")
    assert [group.network for group in result.groups] == ["t.network/1", "t.network/2"]
    assert (result.network, result.unrelated) == ("t.network/1", ["q"])
    assert store.get("t.network/1") == arb.parse("((a,b),(c)#H1),(#H1,d);")
    assert store.reconstruct("t").network == "t.network/1"
    cut = store.reconstruct("t", unrelated_above=2.5)
    assert (cut.network, cut.unrelated) == ("t.network.2/1", ["d", "q", "z"])
    made, read = store.show(cut.network).provenance
    assert made.method["options"] == {"unrelated_above": 2.5, "tie": 0} and read.file == "t.csv"
    assert (
        store.reconstruct("t", unrelated_above=0.5).reason == "no two taxa of the table are related"
    )
    store.taxa.add_synonyms({"a": "A"})
    assert store.get("t").taxa[0] == "A" and store.db.check().ok
    assert store.distance("t", "t.network/1", "shared").distance == 0


def test_a_group_without_a_network_does_not_stop_the_others(store):
    store.ingest(file(TABLE + "d,e,1\ne,f,1\nf,c,1\n", "t.csv"))
    result = store.reconstruct("t")
    assert (result.network, result.witness.groups) == (None, [list("cdef")])
    assert [group.network for group in result.groups] == [None, "t.network/2"]
    with pytest.raises(errors.UsageError, match="--partial"):
        store.reconstruct("t", partial=True, best_fit=True)


def test_by_command(lab):
    (lab.folder / "t.csv").write_text(TABLE)
    printed = lab.run("reconstruct", "t.csv", "--best-fit", "--clock").stdout
    assert "t.network/2" in printed and "Related to nothing:\n  q" in printed
    assert "2 unrelated pairs, such as a–d" in printed
    assert (
        lab.json("reconstruct", "t.csv", "--unrelated-above", 2)["newick"]
        == "((a:0.5,b:0.5):0.5,c:1);"
    )
    assert "unrelated_above=2.0" in lab.run("show", "t.network.2/1").stdout
    steps = lab.json(
        "reconstruct", "t", "--sweep", "--clock", "--cut-offs", "1:3:1", "--plot", "sweep.svg"
    )
    assert [(step["cut_off"], step["roots"], step["groups"]) for step in steps] == [
        (1, 2, 2),
        (2, 2, 2),
        (3, 3, 2),
    ]
    assert "cut-off" in (lab.folder / "sweep.svg").read_text()
    printed = lab.run("reconstruct", "t", "--best-fit").stdout
    assert "just those of 2 roots" in printed and "in that tree, are a–d (5), b–d (5)" in printed
    (lab.folder / "s.txt").write_text("ab|c, ad|c")
    assert "--partial" in lab.run("reconstruct", "s.txt", status=3).stdout
    assert "cannot show a second root" in lab.run("reconstruct", "s", "--partial").stderr
    lab.run("reconstruct", "-", "--partial", input="ab|c, bc|d, cd|a, ad|b", status=3)


def test_over_http(lab):
    client = lab.daemon().client

    def result(**asked):
        id = client.post("/v1/jobs", json=asked).raise_for_status().json()["id"]
        assert client.get(f"/v1/jobs/{id}", params={"wait": 60}).json()["state"] == "succeeded"
        return client.get(f"/v1/jobs/{id}/result")

    client.post("/v1/ingest", params={"name": "t", "values": "distances"}, content=TABLE)
    client.post("/v1/ingest", params={"name": "s"}, content="ab|c, ad|c")
    found = result(kind="reconstruct", system="t", unrelated_above=2.5, tie=1)
    assert found.json()["newick"] == "(a:0.83333333,b:0.83333333,c:0.83333333);"
    assert "2 unrelated groups" in found.headers["arboreal-warning"]
    assert result(kind="reconstruct", system="s", partial=True).json()["added"] == 1
    assert result(kind="sweep", table="t", cut_offs=[1, 20]).json()[1]["roots"] == 4
    assert client.post("/v1/jobs", json={"kind": "sweep", "table": "s"}).status_code == 400
    assert arb.parse(client.get("/v1/export", params={"record": "t"}).text).pairs == 6
