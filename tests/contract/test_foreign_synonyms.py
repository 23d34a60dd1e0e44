"""A store derives its index from the graph that it holds and from its own synonyms."""

import pytest

import arboreal_store as arb
from arboreal_store import parse

WRITTEN, RENAMED = "(((A,B),C),(D,E));", "(((A,B),C),(Z,E));"


@pytest.fixture
def foreign(tmp_path):
    """A network whose tip D has the accepted name Z in the store that it came from."""
    with arb.Store(tmp_path / "other.db") as other:
        other.add("t", parse(WRITTEN))
        other.taxa.add_synonyms({"D": "Z"})
        return other.get("t")


def test_a_network_from_another_store_is_indexed_as_it_is_stored(store, foreign, caplog):
    store.add("t", foreign)
    assert "{D} are synonyms in the store that this network came from" in caplog.text
    store.add("u", parse("((A,B),(C,D));"))
    store.replace("u", foreign)
    assert store.get("t") == store.get("u") == parse(WRITTEN)
    for query in parse(WRITTEN), foreign:
        assert [found.distance for found in store.nearest(query)] == [0, 0]
        assert store.distance("t", query).distance == 0
    assert store.db.check().ok


def test_the_receiving_store_applies_its_own_synonyms(store, foreign):
    store.taxa.add_synonyms({"D": "Y", "Z": "A"})
    assert store.add("t", foreign).digest == parse(WRITTEN.replace("D", "Y")).digest
    assert store.nearest(foreign)[0].distance == 0
    store.taxa.withdraw("D")
    assert store.show("t").digest == parse(WRITTEN).digest
    assert store.db.check().ok


def test_a_query_keeps_an_accepted_name_where_the_label_means_nothing(store, foreign):
    store.add("t", parse(RENAMED))
    store.taxa.add_synonyms({"A": "First"})
    assert store.nearest(foreign)[0].distance == store.distance("t", foreign).distance == 0


def test_a_client_cannot_have_another_tree_indexed(store):
    forged = parse("((A,(B,(C,D))),E);")
    forged._graph = parse(WRITTEN)._graph
    assert store.add("t", forged).digest == parse(WRITTEN).digest
    assert store.db.check().ok
