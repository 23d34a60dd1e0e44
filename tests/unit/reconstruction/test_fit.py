import literal
import numpy as np
import pytest
import samples

import arboreal_store as arb
from arboreal_store import Fitting, System, best_fit, errors, parse

ITEMS = samples.all_items([f"t{n}" for n in range(1, 6)])


@pytest.fixture(scope="module")
def every():
    """For each network on five leaves, which items it induces, and its number of roots."""
    networks = list(arb.all_networks(5))
    induced = np.array(
        [[each in system for each in ITEMS] for system in map(literal.system, networks)]
    )
    return induced, np.array([len(network.roots) for network in networks])


@pytest.mark.parametrize("missing", ["absent", "ignore"])
@pytest.mark.parametrize("max_roots", [None, 1, 2])
def test_the_optimum_is_found_on_five_leaves(random, every, missing, max_roots):
    induced, roots = every
    for _ in range(25):
        given = {each: random.choice((0, 0.25, 0.75, 1)) for each in random.sample(ITEMS, 9)}
        if len((system := System(given)).taxa) < 5:
            continue
        counted = [
            missing == "absent"
            or len(each) == 2
            or any(set(stated) <= set(each) for stated in given)
            for each in ITEMS
        ]
        sums = np.abs(induced - [given.get(each, 0) for each in ITEMS]) @ counted
        fit = best_fit(system, Fitting(missing=missing, max_roots=max_roots))
        fitted = literal.system(fit.network)
        assert fit.network.encoded and len(fit.network.roots) <= (max_roots or 4)
        assert fit.distance == sums[roots <= (max_roots or 4)].min()
        assert fit.distance == sum(
            abs((e in fitted) - given.get(e, 0)) * c for e, c in zip(ITEMS, counted, strict=True)
        )


def test_a_system_that_has_a_network_gets_it(random):
    network = arb.random_network(25, 4, seed=random)
    fit = best_fit(network.system())
    assert (fit.network, fit.heuristic, fit.distance, fit.worst_taxa) == (network, False, 0, {})
    assert best_fit(network, Fitting(max_roots=2)).heuristic


@pytest.mark.parametrize("roots", [1, 2, 3, 5])
def test_a_planted_network_is_matched(random, roots):
    planted = arb.random_network(20, roots, seed=random)
    system = samples.noisy(random, planted, 0.05)
    fit = best_fit(system)
    right = arb.distance(system, fit.network)
    assert (
        fit.heuristic and fit.distance == right.distance <= arb.distance(system, planted).distance
    )
    assert (fit.unexplained_count, fit.unsupported_count) == (right.only_first, right.only_second)
    assert fit.worst_taxa == arb.explain(system, fit.network).taxa


def test_the_seed_decides(random):
    system = samples.noisy(random, arb.random_network(14, seed=random), 0.9)
    first, again, *others = (
        best_fit(system, Fitting(seed=n, restarts=2)).network for n in (1, 1, 2, 3, 4)
    )
    assert first == again and set(others) != {first}


def test_the_shortest_time_limit_still_gives_a_network(random):
    system = samples.noisy(random, arb.random_network(30, 2, seed=random), 0.3)
    network = best_fit(system, Fitting(time_limit=1e-9, restarts=10_000)).network
    assert network.encoded and network.taxa == system.taxa


def test_counts_become_shares():
    fit = best_fit(parse("a b | c : 60\na c | b : 30\nb c | a : 10"))
    assert fit.network == parse("((a,b),c);") and fit.distance == pytest.approx(0.8)


def test_too_many_taxa_are_refused():
    system = System([(f"a{n}", f"b{n}") for n in range(300)])
    with pytest.raises(errors.LimitError, match="500 taxa"):
        best_fit(system)
