"""Topologies, taxon sets and labels as they are stored, and the views that show them as rows."""

from unicodedata import normalize

import numpy as np
import pytest
import samples
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Store, errors, parse
from arboreal_store.phylo.arrays import offsets
from arboreal_store.phylo.kernels.packs.from_arcs import blocks_from_arcs
from arboreal_store.phylo.systems.blocks import arboreal_blocks
from arboreal_store.store.records import arcs
from arboreal_store.store.records.derived import derive

pytestmark = pytest.mark.store_may_exist


def star(leaves):
    return parse(f"({','.join(f't{n}' for n in range(leaves))});")


def arboreal_networks(random):
    """They include each side of the sizes at which a number needs another byte."""
    small = [samples.arboreal(random, samples.labels(random, 2 + n % 12, 20)) for n in range(150)]
    edges = [arb.random_network(leaves, roots, seed=0) for leaves, roots in EDGES]
    return [*small, *edges, star(256), star(257)]


EDGES = (257, 1), (258, 1), (127, 2), (128, 2), (129, 2), (1025, 1), (1026, 1), (1400, 3)


def from_arcs(arrays, leaves):
    data = np.frombuffer(b"".join(arrays), np.uint8)
    return blocks_from_arcs(data, offsets(list(map(len, arrays))), np.array(leaves))


def test_arcs_are_packed_alike_in_bulk_and_give_the_blocks(random):
    networks = [*arboreal_networks(random), star(70_000)]
    with_cycles = [samples.cyclic(random, samples.labels(random, 6)) for _ in range(30)]
    every = networks + with_cycles
    arrays = [derive(network).topology.arcs for network in every]
    leaves = [len(network.taxa) for network in every]
    degrees = [network._degrees for network in every]
    heads = np.array([head for network in every for _, head in network.arcs()])
    counts = np.array(leaves), np.array(list(map(len, degrees)))
    assert arcs.pack_arcs(*counts, np.concatenate(degrees), heads) == arrays
    assert {array[1] for array in arrays} == {1, 2, 4}
    for network, array in zip(every, arrays, strict=True):
        assert arcs.unpack_children(array, len(network.taxa)) == list(map(list, network.children))

    stream, bounds, damaged = from_arcs(arrays, leaves)
    assert damaged == len(networks)  # the first with cycles
    for member, network in enumerate(networks):
        right = arboreal_blocks(network._keys, network.children).stream
        assert stream[bounds[member] : bounds[member + 1]].tolist() == right.tolist()
        items = network._blocks.triplets + network._blocks.duets
        unchecked = arcs.unpack_blocks(arrays[member], network._keys, items)
        assert unchecked.stream.tolist() == right.tolist()


def test_damaged_arcs_are_refused_or_stay_within_the_arrays(random):
    """Uncompiled, an index beyond an array raises an error."""
    from arboreal_store.phylo.kernels.packs import from_arcs as module

    refused = 0
    with pytest.MonkeyPatch.context() as patched:
        for name, function in vars(module).items():
            if hasattr(function, "py_func"):
                patched.setattr(module, name, function.py_func)
        for _ in range(400):
            network = samples.arboreal(random, samples.labels(random, random.randint(2, 7)))
            array = bytearray(derive(network).topology.arcs)
            array[random.randrange(len(array))] = random.choice((0, 1, 2, 3, 4, 7, 255))
            array = array[: len(array) - random.choice((0, 0, 0, 1, 2, 3, 6))]
            leaves = np.array([len(network.taxa) + random.choice((0, 0, 0, -1, 1))])
            data = np.array(array, np.uint8)
            refused += module.blocks_from_arcs(data, offsets([len(data)]), leaves)[2] == 0
    assert refused > 250


def test_the_views_show_every_arc_and_member(store, sql, random):
    networks = arboreal_networks(random)[140:]
    networks += [samples.cyclic(random, samples.labels(random, 6, 20)) for _ in range(5)]
    networks.append(parse("((a,(b)#H1,#H1),c);"))  # with two arcs side by side
    store.ingest(file(arb.to_text(networks), "n"))
    taxon_ids = dict(sql("SELECT label, id FROM taxon"))
    links = sql("SELECT topology_id, taxon_set_id FROM record ORDER BY id")
    right_arcs, right_members = set(), set()
    for network, (topology, taxon_set) in zip(networks, links, strict=True):
        tips = {tip: taxon_ids[label] for tip, label in enumerate(network.taxa)}
        right_members |= {(taxon_set, id) for id in tips.values()}
        for parent, children in enumerate(network.children):
            right_arcs |= {
                (topology, parent, position, child, tips.get(child))
                for position, child in enumerate(children)
            }
    assert sorted(sql("SELECT * FROM arc")) == sorted(right_arcs)
    assert sorted(sql("SELECT * FROM arc_to_taxon")) == sorted(arc for arc in right_arcs if arc[4])
    assert sorted(sql("SELECT * FROM taxon_set_member")) == sorted(right_members)
    assert sql("SELECT count(*) FROM topology_part") == [(4,)]

    for label in "t1", "t12", "t1300":
        having = sum(label in network.taxa for network in networks)
        assert store.count(Filter(taxa=label)) == having
    largest = f"n/{networks.index(max(networks, key=lambda network: len(network.taxa))) + 1}"
    assert store.nearest(store.get(largest), 1, where=[largest])[0].distance == 0


def test_the_arcs_of_one_record_need_no_other_topology(store, sql):
    """PostgreSQL would stumble over the others, and SQLite shows its plan."""
    store.ingest(file("((a,b),c);((a,c),b);((b,c),a);", "t"))
    query = "SELECT arc.* FROM arc JOIN record USING (topology_id) WHERE name = 't/2'"
    if store._database.location.path:
        plan = [step for *_, step in sql(f"EXPLAIN QUERY PLAN {query}")]
        assert any(step.startswith("SEARCH topology") for step in plan)
        assert not any(step.startswith(("SCAN topology", "MATERIALIZE")) for step in plan)
    else:
        sql(r"UPDATE topology SET arcs = '\x0100000200' WHERE id <> 2")  # whose width is 0
    assert len(sql(query)) == 4


def test_every_spelling_of_a_taxon_comes_back_until_it_is_purged(store, sql):
    spellings = "Homo_sapiens", "'Homo sapiens'", "Homo_sapiens"
    others = "Bé,c_d", normalize("NFD", "Bé") + ",'c d'", "Bé,'c d'"
    texts = [f"({first},({rest}));\n" for first, rest in zip(spellings, others, strict=True)]
    store.ingest(file("".join(texts * 2), "t"))
    store.taxa.add_synonyms({"c d": "e"})
    store.replace("t/1", parse("(x,y);"))
    assert [arb.to_text(store.get(f"t/{n}", revision=1)) for n in (1, 2, 3)] == texts
    assert sql("SELECT count(*) FROM label_set") == [(4,)]
    assert sql("SELECT label FROM taxon WHERE id <= 3 ORDER BY id") == [
        ("Bé",),
        ("Homo_sapiens",),
        ("c_d",),
    ]
    store.remove(["t/2", "t/4", "t/5"])
    store.trash.purge(Filter())
    assert sql("SELECT count(*) FROM label_set") == [(3,)]
    assert arb.to_text(store.get("t/1", revision=1)) == texts[0] and store.db.check().ok


def test_damaged_labels_are_an_error_until_an_ingest_mends_them(store, sql):
    store.ingest(file("(a_b,c_d);('a b',c_d);", "t"))
    sql("UPDATE label_set SET data = (SELECT data FROM label_set WHERE id = 1)")
    with pytest.raises(errors.StoreDamagedError, match="t/2 is damaged"):
        store.get("t/2")
    assert "label set 2 is damaged" in store.db.check(repair=True).damage[0].what
    store.add("again", parse("(c_d,'a b');"))
    assert arb.to_text(store.get("t/2")) == "('a b',c_d);\n" and store.db.check().ok


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE topology SET arcs = substr(arcs, 1, 10)",
        "UPDATE topology SET arcs = NULL",
        "UPDATE record SET triplets = NULL",
        "UPDATE taxon_set_part SET members = ' 1 2 '",
        "UPDATE taxon_set_part SET members = ' 1 0 3 '",
        "UPDATE taxon_set_part SET members = ' 1 -2 3 '",
    ],
)
def test_a_search_refuses_damaged_arrays(store, location, sql, damage):
    store.ingest(file("((a,b),c);"))
    sql(damage)
    with Store(location) as fresh, pytest.raises(errors.StoreDamagedError, match="db check"):
        fresh.nearest(parse("(a,(b,c));"))


def test_many_names_with_any_characters_are_found(store):
    names = [f"{n} \"\\{{,}}\t'é🌳%s NULL" for n in range(40)] + ["NULL"]
    store.ingest(file(arb.to_text(dict.fromkeys(names, parse("(a,b);")), "json")), keep_names=True)
    assert store.count(names) == len(names)
    with pytest.raises(errors.ConflictError, match="is taken"):
        text = arb.to_text(dict.fromkeys(names, parse("(a,c);")), "json")
        store.ingest(file(text, "other"), keep_names=True)
