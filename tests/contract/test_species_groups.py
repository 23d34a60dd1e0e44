"""A species tree with a sheet of groups, on both databases and through a daemon."""

import pytest
from samples import file

import arboreal_store as arb

pytestmark = pytest.mark.store_may_exist


def test_samples_are_grouped_by_a_sheet_of_the_client(store, tmp_path):
    store.ingest(file("((a1,b),(a2,c),(d,e));((a1,a2),b,(c,(d,e)));((a2,b),a1,(c,(d,e)));"), "g")
    store.taxa.add_synonyms({"old_e": "e"})
    (sheet := tmp_path / "groups.csv").write_text("a*,a\nb,b\nc,c\nd,d\nold_e,E\n")
    result = store.consensus("g", "species", method="quartet", groups=sheet, outgroup="E")
    assert store.get("species") == arb.parse("((((a,b),c),d),E);")
    assert (result.weigh, result.outgroup, result.clades[0].q1) == ("none", ["E"], 1)
    assert store.show("species").provenance[0].method["score"] == result.score

    job = store.jobs.submit_consensus("g", "queued", method="quartet", groups=sheet)
    assert job.parameters["choices"]["groups"]["a*"] == "a"
