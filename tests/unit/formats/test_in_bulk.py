"""The paths on whole arrays give what the loops do: records, digests, blocks and messages."""

import pickle

import pytest
import samples

import arboreal_store as arb
from arboreal_store import errors, notices
from arboreal_store.formats.newick import parser
from arboreal_store.phylo.graphs import trees
from arboreal_store.store.records.derived import prepare

ODD = ["", "a_b", "a b", "é", "e\u0301", "t1", "x" * 70, "t10_", "\U0001f600", "x" * 1001]
ODD += ["a\\b", "_a", "a__b", "t1_", "_", "a%b", "a|b", "a/b", "a\x7f", "12", "a=b", "a&b", "a}"]
NUMBERS = [
    "",
    "1.",
    ".5",
    ".",
    "-0",
    "+1E+3",
    "1e",
    "1e1234",
    "1e12345",
    "1.2.3",
    "nan",
    "1:2",
    "-",
]


def random_text(random):
    parts = samples.labels(random, random.randint(2, 40), 2000)
    for _ in range(random.choice((0, 0, 1, 2))):
        parts[random.randrange(len(parts))] = random.choice(ODD)
    lengths = random.choice(([""], [":1", ":0.5", ":1e-3"], ["", ":2", "95", "9/8:1"]))
    if random.random() < 0.3:
        parts[0] += ":" + random.choice(NUMBERS)
    while len(parts) > 1:
        random.shuffle(parts)
        cut = random.choice((1, 5, *[2] * random.choice((4, 100))))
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
    with notices.collecting() as warnings:
        try:
            network = arb.parse(text)
        except errors.InputError as error:
            return str(error), False
    known = isinstance(network._graph, trees.KnownTree)
    views = network.children, network.roots, network.triplet_count, network._keys
    written = arb.to_text(pickle.loads(pickle.dumps(network)))
    return (prepare(network), views, written, warnings), known


@pytest.mark.parametrize("as_bytes", [0, 10**9])
def test_kernels_arrays_and_loops_agree(random, monkeypatch, as_bytes):
    monkeypatch.setattr(trees, "_SORTED_AS_BYTES", (as_bytes, 64))
    refused = compiled = 0
    for _ in range(500):
        text, found = random_text(random), []
        for fewest, size in (10**9, 10**9), (1, 10**9), (1, 0):
            monkeypatch.setattr(trees, "FEWEST_VERTICES", fewest)
            monkeypatch.setattr(parser, "COMPILED_FROM", size)
            result, known = outcome(text)
            found.append(result)
        assert found[0] == found[1] == found[2], text
        refused, compiled = refused + isinstance(result, str), compiled + known
    assert 50 < refused < 300
    assert compiled > 50


@pytest.mark.parametrize(
    "options",
    [{}, {"midpoint": True}, {"outgroup": "c"}, {"collapse_below": 50}, {"without": "b"}],
)
@pytest.mark.parametrize(
    "text",
    [
        "((a_1:1,b:2)40:1,(c:1,d:9)90:1,e:1):3;",
        "#NEXUS\nbegin trees; translate 1 c, 2 b, 3 a; tree t = [&W 2] ((1:1,2:1):1,3:4); end;",
    ],
)
def test_the_compiled_reader_under_options(monkeypatch, text, options):
    expected = prepare(arb.parse(text, arb.Reading(**options)))
    monkeypatch.setattr(parser, "COMPILED_FROM", 0)
    assert prepare(arb.parse(text, arb.Reading(**options))) == expected


def test_any_numbering_of_a_tree_and_no_cycle(random):
    tree = arb.random_network(200, seed=random)
    name, arcs = dict(enumerate(tree.taxa)), list(tree.arcs())
    random.shuffle(arcs)
    arcs = [(tail, name.get(head, head)) for tail, head in arcs]
    assert arb.Network(arcs) == tree
    with pytest.raises(errors.InputError, match="directed cycle"):
        arb.Network([*arcs, ("p", "q"), ("q", "p")])
