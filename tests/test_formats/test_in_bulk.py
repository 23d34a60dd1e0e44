"""The paths on whole arrays give what the loops do: records, digests, blocks and messages."""

import pytest
import samples

import arboreal_store as arb
from arboreal_store import errors
from arboreal_store.formats.newick import parser
from arboreal_store.phylo import trees
from arboreal_store.store.records.derived import prepare

ODD = ["", "a_b", "a b", "é", "e\u0301", "t1", "x" * 70, "t10_", "\U0001f600", "x" * 1001]


def random_text(random):
    parts = samples.labels(random, random.randint(2, 40), 2000)
    for _ in range(random.choice((0, 0, 1, 2))):
        parts[random.randrange(len(parts))] = random.choice(ODD)
    lengths = random.choice(([""], [":1", ":0.5", ":1e-3"], ["", ":2", "95"]))
    while len(parts) > 1:
        random.shuffle(parts)
        cut = random.choice((1, 2, 2, 2, 2, 5))
        parts = [f"({','.join(parts[:cut])}){random.choice(lengths)}", *parts[cut:]]
    text = random.choice(("{}", "{}", "({})")).format(parts[0])
    if random.random() < 0.3:
        at = random.randrange(1, len(text))
        text = (
            text[:at]
            + random.choice("(),:x") * random.randrange(2)
            + text[at + random.randrange(2) :]
        )
    return text + ";"


def outcome(text):
    try:
        network = arb.parse(text)
    except errors.InputError as error:
        return str(error)
    return prepare(network), network.children, network.roots, network.triplet_count, network._keys


@pytest.mark.parametrize("as_bytes", [0, 10**9])
def test_arrays_and_loops_agree(random, monkeypatch, as_bytes):
    monkeypatch.setattr(trees, "_SORTED_AS_BYTES", (as_bytes, 64))
    refused = 0
    for _ in range(500):
        text, found = random_text(random), []
        for fewest in 1, 10**9:
            monkeypatch.setattr(trees, "FEWEST_VERTICES", fewest)
            monkeypatch.setattr(parser, "FEWEST_COMMAS", fewest)
            found.append(outcome(text))
        assert found[0] == found[1], text
        refused += isinstance(found[0], str)
    assert 50 < refused < 300


def test_any_numbering_of_a_tree_and_no_cycle(random):
    tree = arb.random_network(200, seed=random)
    name, arcs = dict(enumerate(tree.taxa)), list(tree.arcs())
    random.shuffle(arcs)
    arcs = [(tail, name.get(head, head)) for tail, head in arcs]
    assert arb.Network(arcs) == tree
    with pytest.raises(errors.InputError, match="directed cycle"):
        arb.Network([*arcs, ("p", "q"), ("q", "p")])
