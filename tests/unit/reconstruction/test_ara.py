from collections import Counter
from itertools import combinations

import literal
import pytest
import samples

import arboreal_store as arb
from arboreal_store import System, parse, reconstruct


def items(texts):
    return literal.items(parse("\n".join(texts))) if texts else set()


def test_the_stages_on_figure_5():
    found = reconstruct(parse(samples.FIGURE_5).system())
    assert found.network == parse(samples.FIGURE_5)
    assert list(found.stages) == ["partition", "scaffold", "refine", "verify"]
    assert found.stages["partition"]["regions"] == [list("123456789"), ["10"]]
    assert sorted(map("".join, found.stages["scaffold"]["components"])) == [
        "10",
        "12",
        "34567",
        "8",
        "9",
    ]
    assert found.stages["verify"] == {"triplets": 28, "duets": 1}


def test_every_system_on_four_leaves_with_up_to_four_items():
    known = {frozenset(literal.system(x)): x for x in arb.all_networks(list("abcd"))}
    answered = 0
    for size in range(1, 5):
        for chosen in combinations(samples.all_items("abcd"), size):
            if len((system := System(chosen)).taxa) == 4:
                network = reconstruct(system).network
                assert network == known.get(frozenset(chosen))
                answered += network is not None
    assert answered == 77


def test_near_misses_are_refused_unless_they_have_a_network(random):
    networks = list(arb.all_networks(5))
    known = {frozenset(literal.items(x.system())): x for x in networks}
    outcomes = Counter()
    for _ in range(3000):
        system = samples.near_miss(random, random.choice(networks), random.randint(1, 2))
        if len(system.taxa) == 5:
            network = reconstruct(system).network
            assert network == known.get(frozenset(literal.items(system)))
            outcomes[network is None] += 1
    assert min(outcomes[True], outcomes[False]) > 50


def test_witnesses_are_true_of_the_system(random):
    kinds = Counter()
    small = [literal.items(x.system()) for x in arb.all_networks(list("01234"))]
    for _ in range(2500):
        network = samples.arboreal(random, samples.labels(random, random.randint(4, 12)))
        system = samples.near_miss(random, network, random.randint(0, 3))
        if not system.taxa:
            continue
        found, given = reconstruct(system), literal.items(system)
        if found.network:
            assert found.network.encoded and literal.system(found.network) == given
            continue
        witness = found.witness
        kinds[witness.kind] += 1
        assert witness.items or witness.missing or witness.groups
        present, absent = items(witness.items), items(witness.missing)
        assert present <= given and absent.isdisjoint(given)
        if witness.kind == "pieces":
            assert all(any(set(each) <= set(group) for group in witness.groups) for each in given)
        named = {label: str(n) for n, label in enumerate({x for t in present | absent for x in t})}
        if (
            len(named) <= 4
            and "could fit" not in found.reason
            and witness.kind in ("conflict", "missing")
        ):
            present, absent = (
                literal.items([[named[x] for x in t] for t in side]) for side in (present, absent)
            )
            assert not any(present <= induced and absent.isdisjoint(induced) for induced in small)
    assert set(kinds) == {"conflict", "cycle", "pieces", "missing"}


@pytest.mark.parametrize(
    ("text", "kind", "words", "present", "missing"),
    [
        ("ab|c, ac|b", "conflict", "one way only", "ab|c, ac|b", ""),
        ("ab|, ab|c", "conflict", "a root of their own", "ab|, ab|c", ""),
        ("ab|, bc|, ac|, cd|", "cycle", "close a cycle", "ab|, bc|, ac|", ""),
        ("ab|c, de|f", "pieces", "2 pieces", "", ""),
        ("ab|c, ad|c", "missing", "which is missing", "ab|c, ad|c", "bd|c"),
        ("ab|c, cd|e, ef|a", "cycle", "roots close a cycle", "ab|c, cd|e, ef|a", ""),
    ],
)
def test_refusals(text, kind, words, present, missing):
    found = reconstruct(parse(text))
    assert found.network is None and words in found.reason
    assert found.witness.kind == kind
    assert items(found.witness.items) == items([present] * bool(present))
    assert items(found.witness.missing) == items([missing] * bool(missing))


def test_heavy_noise_gives_a_refusal_and_no_error(random):
    for roots in range(1, 6):
        for _ in range(30):
            system = samples.noisy(random, arb.random_network(20, roots, seed=random), 0.1)
            found = reconstruct(system)
            assert found.reason or found.network.system() == system


def test_large_networks_are_rebuilt(random):
    for network in (
        arb.random_network(120, 6, seed=random),
        parse(samples.caterpillar(range(120))),
        arb.random_network(5000, 4999, seed=random),
        arb.random_network(3000, 2000, seed=random),
    ):
        assert reconstruct(network.system()).network == network


def test_an_item_of_weight_zero_is_absent():
    assert reconstruct(parse("a b | c : 0.4\na c | b : 0")).network == parse("((a,b),c);")
