"""The comparison of MCMC runs: against literal definitions, known truths and other programs."""

from dataclasses import asdict
from itertools import combinations
from statistics import mean, stdev

import literal
import numpy as np
import pytest
from samples import file
from tree_sets import collapsed, put

import arboreal_store as arb
from arboreal_store import notices
from arboreal_store.analysis import convergence, tree_ess
from arboreal_store.errors import InputError, LimitError, NotFoundError, UsageError

AB = "(((a,b),c),(d,e));"
AC = "(((a,c),b),(d,e));"
BC = "(((b,c),a),(d,e));"
REROOTED_AB = "((a,b),(c,(d,e)));"


@pytest.fixture
def local(tmp_path):
    with arb.Store(tmp_path / "store.db") as opened:
        yield opened


def compared(store, runs, **options):
    for number, trees in enumerate(runs, 1):
        put(store, f"run{number}", trees)
    return store.convergence(**options)


def draws(random, count, weights=(6, 3, 1)):
    return random.choices([AB, AC, BC], weights, k=count)


def failed(result):
    return [check.name for check in result.checks if not check.passed]


def literal_deviations(runs):
    """The runs are lists of sets of splits."""
    every_split = {split for run in runs for tree in run for split in tree}
    table = [[mean(split in tree for tree in run) for run in runs] for split in every_split]
    return [stdev(frequencies) for frequencies in table if max(frequencies) >= 0.1]


def literal_ess(run):
    def variance(trees):
        return mean(len(one ^ other) ** 2 for one, other in combinations(trees, 2)) / 2

    def correlation(lag):
        first, last = run[: len(run) - lag], run[lag:]
        if not variance(first) or not variance(last):
            return 1
        apart = mean(len(one ^ other) ** 2 for one, other in zip(first, last, strict=True))
        covariance = (variance(first) + variance(last) - apart) / 2
        return covariance / (variance(first) * variance(last)) ** 0.5

    time, least = -1, 2
    for lag in range(0, len(run) - 6, 2):
        least = min(least, correlation(lag) + correlation(lag + 1))
        if least < 0:
            break
        time += 2 * least
    return len(run) / time if time > 0 else len(run)


@pytest.mark.parametrize("metric", ["rooted-rf", "rf"])
def test_every_number_agrees_with_its_definition(local, random, metric, monkeypatch):
    monkeypatch.setattr(tree_ess, "_CELLS_AT_ONCE", 200)
    tree = arb.random_network(9, 1, seed=random)
    runs = []
    for length in 24, 33, 40:
        runs.append([])
        for _ in range(length):
            tree = arb.random_neighbour(tree, random.randint(0, 2), seed=random)
            runs[-1].append(collapsed(random, tree, 0.1))
    texts = [["[&R]" + arb.to_text(tree) for tree in run] for run in runs]
    result = compared(local, texts, burnin="10%", ignore_roots=metric == "rf")

    def sets(tree):
        return set(literal.items_on(tree, set(tree.taxa), metric))

    chains = [[sets(tree) for tree in run[len(run) // 10 :]] for run in runs]
    deviations = literal_deviations(chains)
    assert result.asdsf == pytest.approx(mean(deviations))
    assert result.max_sdsf == pytest.approx(max(deviations))
    listed = [split.deviation for split in result.splits]
    assert listed == pytest.approx(sorted(deviations, reverse=True)[:20])
    for length, value in list(zip(result.lengths, result.asdsf_by_length, strict=True))[::9]:
        assert value == pytest.approx(mean(literal_deviations([run[:length] for run in chains])))

    def total_distance(tree):
        return sum(len(tree ^ other) for chain in chains for other in chain)

    reference = sets(local.get(result.reference))
    assert total_distance(reference) == min(total_distance(tree) for run in chains for tree in run)
    for run, chain in zip(result.runs, chains, strict=True):
        others = [other for other in chains if other is not chain]
        assert run.ess == pytest.approx(literal_ess(chain))
        assert run.distances == [len(tree ^ reference) for tree in chain]
        assert run.asdsf_without == pytest.approx(mean(literal_deviations(others)))


def test_a_split_counts_from_a_frequency_of_exactly_a_tenth(local):
    result = compared(local, [[AB] * 27 + [AC] * 3, [AB] * 28 + [BC] * 2])
    assert [(split.taxa, split.frequencies) for split in result.splits] == [
        (["a", "c"], [0.1, 0]),
        (["a", "b"], [27 / 30, 28 / 30]),
    ]
    assert result.asdsf == pytest.approx((3 / 30 + 1 / 30) / 2**0.5 / 4)
    assert "fewer than 100 trees in every run" in result.verdict


def test_independent_draws_pass_and_a_stuck_or_shifted_run_is_named(local, random):
    for name in "one", "two":
        put(local, name, draws(random, 250))
    put(local, "shifted", draws(random, 250, (2, 7, 1)))
    put(local, "stuck", [AB] * 150 + [AC] * 75 + [BC] * 25)

    def judged(*names):
        return local.convergence(arb.Filter(collection=list(names)))

    sound = judged("one", "two")
    assert sound.converged and sound.odd_run is None
    assert sound.verdict.startswith("There is no sign of a problem")
    shifted = judged("one", "two", "shifted")
    assert (shifted.odd_run, failed(shifted)) == ("shifted", ["ASDSF", "disputed splits"])
    assert "The odd one is shifted: without it the others agree" in shifted.verdict
    undecided = judged("one", "shifted")
    assert not undecided.converged and undecided.odd_run is None
    stuck = judged("one", "stuck")  # whose frequencies happen to be right
    assert (stuck.odd_run, failed(stuck)) == ("stuck", ["lowest ESS"])
    alone = judged("one")
    assert alone.converged and alone.compared == ["first half", "second half"]
    assert "its two halves were compared" in alone.verdict
    assert failed(judged("stuck")) == ["ASDSF", "lowest ESS"]


def test_one_disputed_split_is_not_lost_in_the_average_of_a_large_tree(local, random):
    def large(tree):
        return "(" * 40 + tree[:-1] + "".join(f",x{tip})" for tip in range(40)) + ";"

    runs = [map(large, draws(random, 150, weights)) for weights in ((8, 1, 1), (3, 6, 1))]
    result = compared(local, runs)
    assert failed(result) == ["disputed splits"]
    disputed = sorted(split.taxa for split in result.splits if split.disputed)
    assert disputed == [["a", "b"], ["a", "c"]]


def test_one_topology_passes_only_if_several_runs_have_it(local):
    result = compared(local, [[AB] * 100, [AC] + [AB] * 99])
    assert result.converged and result.runs[0].ess == 1 and "was not judged" in result.verdict
    alone = local.convergence("run1")
    assert not alone.converged and "Only a second run can tell" in alone.verdict
    put(local, "elsewhere", [BC] * 100)
    assert local.convergence().odd_run == "elsewhere"


def test_runs_from_one_seed_are_no_evidence(local, random):
    trees = draws(random, 200)
    result = compared(local, [trees, trees[:190]])
    assert failed(result) == ["copied runs"] and "run1 and run2" in result.verdict


def test_roots_count_unless_they_are_ignored_or_absent(local):
    assert compared(local, [[AB] * 10, [REROOTED_AB] * 10]).max_sdsf == pytest.approx(0.5**0.5)
    assert local.convergence(ignore_roots=True).asdsf == 0
    put(local, "unrooted", ["[&U]" + AB] * 10 + ["[&U]" + AC] * 10)
    with notices.collecting() as warnings:
        result = local.convergence("unrooted", ignore_roots=True)
    assert [split.taxa for split in result.splits] == [["a", "b"], ["a", "c"]]
    assert not result.rooted and "--ignore-roots has no effect" in warnings[0]


def test_a_long_run_is_thinned_for_its_ess_only(local, random, monkeypatch):
    monkeypatch.setattr(convergence, "MOST_TREES_COMPARED", 20)
    trees = draws(random, 50)
    with notices.collecting() as warnings:
        result = compared(local, [trees, trees[::3]])
    long, short = result.runs
    assert (long.step, short.step) == (3, 1) and long.ess == short.ess
    assert long.distances == short.distances and trees.count(AB) / 50 in result.frequencies[0]
    assert len(warnings) == 1 and "from 1 in 3 of its 50 trees" in warnings[0]


@pytest.mark.store_may_exist
def test_runs_are_told_apart_by_tag_or_by_file(store):
    store.ingest(file(AB * 10, "start"), "all", tags={"chain": "x"})
    store.ingest(file(BC * 12, "other"), "all", tags={"chain": "y"})
    store.ingest(file(AC * 11, "resumed"), "all", tags={"chain": "x"})
    store.add("stray", arb.parse("[&U](a,b,(c,z));"), "all")

    def runs(where, **options):
        with notices.collecting() as warnings:
            result = store.convergence(where, **options)
        assert result.rooted
        return [(run.name, run.trees) for run in result.runs], warnings

    by_tag, (warning,) = runs("all", by="chain", burnin=1)
    assert by_tag == [("x", 20), ("y", 11)]
    assert "lack the tag 'chain'" in warning and "1 of 34, such as 'stray'" in warning
    store.replace("start/2", file(AC, "correction"))
    by_file, (warning,) = runs("all")
    assert by_file == [("start", 10), ("other", 12), ("resumed", 11)] and "'stray'" in warning
    store.derive(arb.Filter(tags="chain=x"), "cut", arb.Reading(without="e"))
    assert runs("cut") == ([("cut/start", 10), ("cut/resumed", 11)], [])
    with pytest.raises(NotFoundError, match="did you mean 'chain'"):
        store.convergence(by="chains")
    with pytest.raises(NotFoundError, match="came from an ingested file"):
        store.convergence(["stray"])


def test_what_is_no_chain_of_trees_is_refused(local, monkeypatch):
    put(local, "good", [AB, AC] * 6)
    put(local, "summary", [AB, AC] * 6, weights=range(12, 0, -1))
    put(local, "fewer", ["((a,b),(c,d));"] * 10)
    put(local, "networks", ["(a,(b)#H1),(#H1,(c,(d,e)));"] * 10)
    put(local, "short", [AB] * 9)
    for other, message in {
        "summary": r"'summary' differ in weight, as in a \.trprobs",
        "fewer": r"'fewer/1' of the run 'fewer' lacks \{e\}",
        "networks": "10 of these records are networks",
        "short": "'short' has only 9",
    }.items():
        with pytest.raises(InputError, match=message):
            local.convergence(arb.Filter(collection=["good", other]))
    with pytest.raises(InputError, match="leaves 0 of the 12 trees of 'good'"):
        local.convergence("good", burnin=50)
    with pytest.raises(UsageError, match="below 100%"):
        local.convergence("good", burnin="100%")
    monkeypatch.setattr("arboreal_store.analysis.chains.MOST_RUNS", 1)
    with pytest.raises(LimitError, match="fall into 2 runs"):
        local.convergence(arb.Filter(collection=["good", "short"]))


@pytest.mark.parametrize(("runs", "frequency_plots"), [(1, 1), (3, 3), (5, 1)])
def test_the_figure_shows_the_result_and_keeps_names_as_text(local, random, runs, frequency_plots):
    for run in range(runs):
        local.ingest(file("".join(draws(random, 14)), f"r{run}"), tags={"run": rf"$\x{run}$"})
    result = local.convergence(by="run", burnin=2)
    figure = arb.draw_convergence(result)
    frequencies, (curve,), traces = (panel.axes for panel in figure.subfigs)
    assert len(frequencies) == frequency_plots
    assert (
        np.asarray(frequencies[0].collections[1].get_offsets())[:, 1].tolist() in result.frequencies
    )
    assert list(curve.lines[0].get_ydata()) == result.asdsf_by_length
    for axes, run in zip(traces, result.runs, strict=True):
        assert axes.lines[0].get_xydata().tolist() == list(map(list, enumerate(run.distances, 3)))
        assert axes.get_title("left").startswith(run.name)
    if runs == 3:
        figure.draw_without_rendering()  # which would fail if a name were read as a formula


def test_a_job_gives_what_the_command_gives(desk, random):
    with arb.Store(desk.folder / "store.db") as store:
        expected = compared(store, [draws(random, 20), draws(random, 20)], burnin="10%")
    client = desk.daemon("--workers", 1).client
    job = client.post("/v1/jobs", json={"kind": "convergence", "burnin": "10%"}).json()
    waited = desk.run("jobs", "wait", job["id"], "--plot", "runs.svg")
    assert f"the average (ASDSF) is {expected.asdsf:.4g}," in waited.stdout
    assert "run1: ESS" in (desk.folder / "runs.svg").read_text()
    assert client.get(f"/v1/jobs/{job['id']}/result").json() == asdict(expected)
    sheet = desk.run("jobs", "wait", job["id"], "--format", "csv").stdout.splitlines()
    assert sheet[0] == "name,trees,burnin,ess,asdsf_without,asdsf,max_sdsf,converged"
    assert sheet[2].startswith(f"run2,18,2,{expected.runs[1].ess},")


def test_real_runs_get_the_values_of_mrbayes_and_treess(local, reference):
    folder = reference / "collections" / "posterior"
    for name in "hiv", "fungus":
        local.ingest(sorted(folder.glob(f"{name}.run*")), name)
    hiv = local.convergence("hiv")
    assert hiv.converged and round(hiv.asdsf, 6) == 0.008385
    fungus = local.convergence("fungus", burnin=50)
    assert not fungus.converged and "No single run is to blame" in fungus.verdict
    assert [round(run.ess, 4) for run in fungus.runs] == [3.0547, 26.2912, 19.8998, 5.4478]
