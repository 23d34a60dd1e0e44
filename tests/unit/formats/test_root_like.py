"""Rooting like a reference, against trying every edge."""

import literal
import networkx as nx
import pytest
import samples

import arboreal_store as arb
from arboreal_store import Reading, errors, parse


def random_tree(random, taxa):
    parts = list(taxa)
    while len(parts) > 1:
        random.shuffle(parts)
        cut = random.choice((2, 2, 2, 3, 4))
        parts = [f"({','.join(parts[:cut])})", *parts[cut:]]
    return parts[0] + ";"


def rootings(tree):
    graph, name = nx.Graph(tree.arcs()), dict(enumerate(tree.taxa))
    for one, other in graph.edges:
        rooted = nx.Graph(nx.restricted_view(graph, [], [(one, other)]))
        rooted.add_edges_from([("root", one), ("root", other)])
        arcs = nx.bfs_edges(rooted, "root")
        yield arb.Network((name.get(a, f"v{a}"), name.get(b, f"v{b}")) for a, b in arcs)


def test_the_root_is_the_best_and_does_not_depend_on_the_writing(random, caplog):
    for _ in range(120):
        text = random_tree(random, samples.labels(random, random.randint(3, 8), 9))
        make = samples.cyclic if random.random() < 0.2 else samples.arboreal
        reference = make(random, samples.labels(random, random.randint(3, 9), 9))
        every = {x: literal.distance(x, reference, "shared") for x in rootings(parse(text))}
        caplog.clear()
        rooted = parse(text, reading := Reading(root_like=reference))
        assert every[rooted] == min(every.values()) and not rooted.unrooted
        tied = "equally close" in caplog.text or "means nothing" in caplog.text
        assert tied == (list(every.values()).count(every[rooted]) > 1)
        assert parse(arb.to_text(random.choice(list(every))), reading) == rooted


def test_a_reference_of_several_tiles(random):
    reference = arb.random_network(150, seed=random)
    for outgroup in random.sample(reference.taxa, 3):
        moved = arb.to_text(parse(arb.to_text(reference), Reading(outgroup=[outgroup])))
        assert parse(moved, Reading(root_like=reference)) == reference


def test_lengths_supports_and_weights_stay_on_their_edges():
    reading = Reading(root_like=parse("((a,b),(c,(d,e)));"))
    rooted = parse("(((a:1,b:2)70:4,c:3)90:6,d:5,e:7)[0.7500];", reading)
    assert arb.to_text(rooted) == "[&W 0.7500]((a:1,b:2)70:2,((d:5,e:7)90:6,c:3)70:2);\n"
    assert rooted.weight == 0.75


def test_what_cannot_be_rooted_so_is_refused(caplog):
    tree = parse("((a,b),c);")
    with pytest.raises(errors.InputError, match="roots trees"):
        parse("((a,(b)#H1),(#H1,c));", Reading(root_like=tree))
    for options in (
        {"root_like": tree, "midpoint": True},
        {"root_like": tree.system()},
        {"root_like": "name"},
    ):
        with pytest.raises(errors.UsageError):
            parse("(a,b,c);", Reading(**options))
    parse("(a,b,c);", Reading(root_like=parse("(a,b,(c,d));")))
    assert "reference} is unrooted" in caplog.text
