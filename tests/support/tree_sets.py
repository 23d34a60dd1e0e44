"""Collections of trees for the tests of analyses."""

from samples import file

import arboreal_store as arb
from arboreal_store import parse


def put(store, name, networks, weights=None):
    texts = [network if isinstance(network, str) else arb.to_text(network) for network in networks]
    if weights:
        texts = [f"[&W {weight}]{text}" for weight, text in zip(weights, texts, strict=True)]
    store.ingest(file("\n".join(texts), name), name)
    return name


def collapsed(random, tree, share=0.2):
    """With some inner arcs contracted."""
    arcs, name = list(tree.arcs()), dict(enumerate(tree.taxa))
    for vertex in range(len(name), len(tree.children) - 1):
        if random.random() < share:
            (parent,) = (a for a, b in arcs if b == vertex)
            arcs = [(parent if a == vertex else a, b) for a, b in arcs if b != vertex]
    return arb.Network((a, name.get(b, b)) for a, b in arcs)


def pruned(random, tree, least):
    kept = random.sample(tree.taxa, random.randint(least, len(tree.taxa)))
    return parse(arb.to_text(tree), arb.Reading(only=kept))


def camps(random, count, size=20):
    bases = [arb.random_network(20, seed=random) for _ in range(count)]
    return [arb.random_neighbour(bases[at % count], 3, seed=random) for at in range(count * size)]
