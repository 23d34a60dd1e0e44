"""Seeded random inputs of every class."""

import io
from itertools import combinations

from arboreal_store import Network, Reading, System, random_network, read
from arboreal_store.errors import InputError

FIGURE_5 = "((1,2),((3,4,5))#H1),(#H1,(9)#H2),(#H2,10),((#H1,6,7),8);"


def labels(random, count, pool=None):
    return random.sample([f"t{n}" for n in range(pool or count)], count)


def arboreal(random, taxa):
    """Any arboreal network: with polytomies, wide roots and stacked hybrids."""
    base = random_network(taxa, random.randint(1, max(1, min(4, len(taxa) - 1))), seed=random)
    arcs = list(base.arcs())
    for tail, head in list(arcs):
        parents = [a for a, b in arcs if b == head]
        children = [b for a, b in arcs if a == head]
        if len(children) > 1 and len(parents) == 1 and random.random() < 0.2:
            if sum(a == parents[0] for a, _ in arcs) > 1:
                arcs = [(parents[0] if a == head else a, b) for a, b in arcs if b != head]
        elif len(parents) > 2 and tail == parents[0] and random.random() < 0.5:
            stack = f"stack{len(arcs)}"
            arcs = [(a, stack if b == head and a in parents[:2] else b) for a, b in arcs]
            arcs.append((stack, head))
    name = dict(enumerate(base.taxa))
    return Network((name.get(a, f"v{a}"), name.get(b, f"v{b}")) for a, b in arcs)


def cyclic(random, taxa, reticulations=3):
    """An arboreal network with further arcs, each from the middle of one arc to another's."""
    base = arboreal(random, taxa)
    name = dict(enumerate(base.taxa))
    arcs = [(name.get(a, f"v{a}"), name.get(b, f"v{b}")) for a, b in base.arcs()]
    while reticulations:
        (a, b), (c, d) = chosen = random.sample(arcs, 2)
        up, down = f"up{reticulations}", f"down{reticulations}"
        trial = [arc for arc in arcs if arc not in chosen]
        trial += [(a, up), (up, b), (c, down), (down, d), (up, down)]
        try:
            network = Network(trial)
        except InputError:
            continue
        arcs, reticulations = trial, reticulations - 1
    return network


def noisy(random, network, share):
    """Its system, with a share of the triplets turned or dropped."""
    kept = []
    for each in network.system():
        if len(each) == 2 or random.random() >= share:
            kept.append(each)
        elif random.random() < 0.5:
            kept.append(random.choice([(each.x, each.z, each.y), (each.y, each.z, each.x)]))
    return System(kept)


def near_miss(random, network, changes):
    """Its system, with so many triplets or duets added, dropped or turned."""
    present = list(network.system())
    for _ in range(changes):
        way = random.randrange(4)
        if way < 2 and len(present) > 1:
            gone = present.pop(random.randrange(len(present)))
            present += [(*gone[1:], gone[0])] * way
        else:
            present.append(random.sample(network.taxa, random.choice((2, 3, 3))))
    return System(present)


def subject(random, taxa):
    """A network or a system of any kind."""
    way = random.randrange(5)
    if way == 0 and len(taxa) > 2:
        return near_miss(random, arboreal(random, taxa), 4)
    return cyclic(random, taxa, 2) if way == 1 else arboreal(random, taxa)


def caterpillar(taxa):
    return "(" * (len(taxa) - 1) + f"{taxa[0]}," + "),".join(map(str, taxa[1:])) + ");"


def all_items(taxa):
    pairs = list(combinations(sorted(taxa), 2))
    return pairs + [(x, y, z) for x, y in pairs for z in taxa if z not in (x, y)]


def file(content, name="file"):
    """An in-memory file, as `read` and `Store.ingest` take one."""
    return name, io.BytesIO(content.encode() if isinstance(content, str) else content)


def records(content, name="file", **options):
    return list(read(file(content, name), Reading(**options)).values())
