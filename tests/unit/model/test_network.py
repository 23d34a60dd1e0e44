from collections import Counter

import literal
import networkx as nx
import pytest
import samples

import arboreal_store as arb
from arboreal_store import Network, System, errors, parse


@pytest.mark.parametrize(
    ("newick", "roots", "hybrids", "classes"),
    [
        ("((a,b),c);", 1, 0, "arboreal stack_free encoded"),
        ("((1,2),3,4);", 1, 0, "arboreal stack_free"),
        ("(3,((1,2))#H1),(4,#H1);", 2, 1, "arboreal stack_free encoded"),
        ("(2,((1)#H2)#H1),(3,#H1),(#H2,4);", 3, 2, "arboreal"),
        ("(2,(1)#H1),(3,#H1),(#H1,4);", 3, 1, "arboreal stack_free banyan encoded"),
        ("((a,(b)#H1),(#H1,c));", 1, 1, "stack_free"),
    ],
)
def test_classes(newick, roots, hybrids, classes):
    network = parse(newick)
    assert (len(network.roots), len(network.hybrids)) == (roots, hybrids)
    flags = ("arboreal", "stack_free", "banyan", "encoded")
    assert [flag for flag in flags if getattr(network, flag)] == classes.split()


def test_cherries_underlying_tree_and_component_graph():
    network = parse(samples.FIGURE_5)
    assert set(network.cherries()) == {frozenset("12"), frozenset("345")}
    assert network.reticulated_cherries() == [("10", "9")]
    assert sorted(len(network.leaves_below(root)) for root in network.roots) == [2, 4, 5, 6]
    tree = network.underlying_tree()
    assert nx.is_tree(tree)
    assert sorted(degree for _, degree in tree.degree) == [1] * 10 + [3, 3, 4, 4, 4]
    joined = {
        frozenset("".join(sorted(end)) for end in edge) for edge in network.component_graph().edges
    }
    assert joined == set(
        map(frozenset, [("12", "34567"), ("8", "34567"), ("9", "34567"), ("9", "10")])
    )
    with pytest.raises(errors.InputError, match="has cycles"):
        parse("((a,(b)#H1),(#H1,c));").underlying_tree()


def test_normalisation():
    assert parse("((((a),b),c));") == parse("((a,b),c);")
    assert parse("(a,b#H1),(b#H1,c);") == parse("(a,(b)#H1),(#H1,c);")
    assert parse("(a,(b,d)#H1),(#H1,c);") == parse("(a,((b,d))#H1),(#H1,c);")
    assert parse("((a,(b)#H1),c),(#H1);") == parse("((a,b),c);")


def test_taxa_are_the_same_after_nfc_and_underscores_but_not_case():
    assert parse("(('Homo sapiens',e\u0301),x);") == parse("((Homo_sapiens,\u00e9),x);")
    assert parse("((007,7),A,a);").taxa == ("007", "7", "A", "a")


def test_system_follows_the_definition(random):
    for _ in range(400):
        taxa = samples.labels(random, random.randint(2, 9))
        network = (
            samples.cyclic(random, taxa)
            if random.random() < 0.4
            else samples.arboreal(random, taxa)
        )
        right = literal.system(network)
        assert literal.items(network.system()) == right
        assert sorted([*network.triplets(), *network.duets()]) == sorted(right)
        assert network.triplet_count + network.duet_count == len(right)


def test_digest_depends_on_the_topology_alone(random):
    seen = {}
    for _ in range(600):
        taxa = samples.labels(random, random.randint(2, 4))
        network = (
            samples.cyclic(random, taxa, random.randint(1, 4))
            if random.random() < 0.5
            else samples.arboreal(random, taxa)
        )
        names = [*network.taxa, *(f"v{random.random()}" for _ in network.children)]
        arcs = [(names[tail], names[head]) for tail, head in network.arcs()]
        assert Network(random.sample(arcs, len(arcs))).digest == network.digest
        assert literal.isomorphic(seen.setdefault(network.digest, network), network)


def test_digest_tells_apart_what_only_the_parents_do():
    shape = "({},((x)#H0)#H1),({},#H1),({},(#H0)#H2),({},#H2);"
    assert parse(shape.format(*"abcd")) == parse(shape.format(*"dcba"))
    assert parse(shape.format(*"abcd")).digest != parse(shape.format(*"acbd")).digest


def test_a_symmetric_network_with_cycles_has_one_digest(random):
    arcs = [("r", "u"), ("r", "v"), ("u", "a"), ("u", "b"), ("v", "a"), ("v", "b")]
    assert len({Network(random.sample(arcs, 6)).digest for _ in range(20)}) == 1


def test_networkx_round_trip(random):
    network = samples.cyclic(random, list("abcdef"))
    assert Network.from_networkx(network.to_networkx()) == network
    with pytest.raises(errors.InputError, match="undirected"):
        Network.from_networkx(nx.path_graph(3))


def test_a_deep_caterpillar_needs_no_recursion():
    n = 20_000
    first, second = (parse(samples.caterpillar(taxa)) for taxa in (range(n), range(n)[::-1]))
    assert first.triplet_count == n * (n - 1) * (n - 2) // 6
    assert arb.distance(first, second).distance == 2 * first.triplet_count
    assert len(next(first.triplets())) == 3
    for format in "newick", "arcs", "dot":
        assert parse(arb.to_text(first, format)) == first
    with pytest.raises(errors.LimitError, match="too many to list"):
        first.system()


def test_system_as_a_set():
    system = System({("b", "a", "c"): 0.5, ("c", "d"): 1})
    assert (system.triplet_count, system.duet_count, system.weighted) == (1, 1, True)
    assert ("a", "b", "c") in system and ("d", "c") in system
    assert ("a", "c", "b") not in system and ("a", "q") not in system
    assert system.weight(("a", "b", "c")) == 0.5
    assert list(map(str, system)) == ["a b | c", "c d |"]
    assert system != System(list(system))
    with pytest.raises(errors.InputError, match="twice"):
        System([("a b", "a_b", "c")])


def test_random_networks_have_what_was_asked(random):
    for _ in range(200):
        leaves = random.randint(2, 15)
        roots = random.randint(1, leaves - 1)
        network = arb.random_network(leaves, roots, seed=random)
        near = arb.random_neighbour(network, 3, seed=random)
        for each in network, near:
            assert (len(each.taxa), len(each.roots), each.encoded) == (leaves, roots, True)
    assert arb.random_network(9, 3, seed=1) == arb.random_network(9, 3, seed=1)
    assert arb.random_network(9, 3, seed=1) != arb.random_network(9, 3, seed=2)


def test_one_interchange_changes_one_clade(random):
    tree = arb.random_network(12, seed=random)
    clades = [
        {each.leaves_below(v) for v in range(len(each.children))}
        for each in (tree, arb.random_neighbour(tree, seed=random))
    ]
    assert len(clades[0] ^ clades[1]) == 2


@pytest.mark.parametrize(
    ("leaves", "by_roots", "banyan"),
    [
        (3, [3, 3], 3),
        (4, [19, 42, 16], 16),
        (5, [170, 645, 580, 125], 125),
        (6, [1966, 11175, 17300, 8955, 1296], 1296),
    ],
)
def test_every_small_network_is_listed_once_and_rebuilt_from_its_system(leaves, by_roots, banyan):
    networks = list(arb.all_networks(leaves))
    assert len({network.digest for network in networks}) == len(networks) == sum(by_roots)
    assert Counter(len(network.roots) for network in networks) == dict(enumerate(by_roots, 1))
    assert sum(network.banyan for network in networks) == banyan
    assert all(network.encoded for network in networks)
    for network in networks[:: 1 if leaves < 6 else 13]:
        assert arb.reconstruct(network.system()).network == network


def test_networkx_gets_lengths_supports_and_names(random):
    network = parse("(((a:1,(b:2):0.5)90/99:3,(c:4)x#H1:5::0.7)top:6,(#H1:7::0.3,d:8)[&prob=0.8]);")
    graph = network.to_networkx()
    found = {
        "".join(sorted(network.leaves_below(tail)))
        + ">"
        + "".join(sorted(network.leaves_below(head))): data
        for tail, head, data in graph.edges(data=True)
    }
    assert found == {
        "ab>a": {"length": 1},
        "ab>b": {"length": 2.5},
        "abc>ab": {"length": 3, "support": 90},
        "abc>c": {"length": 5, "gamma": 0.7},
        "cd>c": {"length": 7, "gamma": 0.3},
        "c>c": {"length": 4},
        "cd>d": {"length": 8},
        "abcd>abc": {"length": 6},
        "abcd>cd": {"support": 0.8},
    }
    assert set(nx.get_node_attributes(graph, "name").values()) == {"x", "top"}
    assert ":2.5" in arb.to_text(Network.from_networkx(graph))
    for _ in range(100):
        network = samples.cyclic(random, list("abcdef"), 2)
        assert sorted(network.to_networkx().edges()) == sorted(network.arcs())
