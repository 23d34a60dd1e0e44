"""Dated summary trees and HIPSTR, against their definitions and TreeAnnotator's answers."""

import re
from collections import Counter, defaultdict
from functools import cache
from itertools import combinations
from math import floor, log
from statistics import mean, median

import literal
import pytest
from tree_sets import collapsed, put

import arboreal_store as arb
from arboreal_store import errors
from arboreal_store.analysis.clades import Clade

LEVEL = ["((a:1,b:1):2,c:3);", "((a:2,b:2):3,c:5);", "((a:3,c:3):7,b:10);"]


@pytest.fixture
def local(tmp_path):
    with arb.Store(tmp_path / "local.db") as store:
        yield store


def nodes(network):
    """Give each clade's annotations, and its `depth` as the lengths of the branches add up."""
    graph = network._graph
    parents = dict(zip(graph.heads, graph.tails, strict=True))
    lengths = dict(zip(graph.heads, map(float, graph.arc_data["length"]), strict=True))

    def path(vertex):
        return [vertex, *path(parents[vertex])] if vertex in parents else [vertex]

    found = {}
    for vertex, comment in enumerate(graph.vertex_data["comment"]):
        clade = frozenset(graph.labels[tip] for tip in graph.leaves() if vertex in path(tip))
        found[clade] = dict(re.findall(r'([^&,=]+)=(\{[^}]*\}|"[^"]*"|[^,\]]+)', comment))
        found[clade]["depth"] = sum(lengths.get(above, 0) for above in path(vertex))
    return found


def numbers(text):
    return [float(number) for number in text.strip("{}").split(",")]


def hpd(values):
    values = sorted(values)
    size = floor(0.95 * len(values) + 0.5)
    windows = zip(values, values[size - 1 :], strict=False)
    return list(min(windows, key=lambda window: window[1] - window[0]))


def time_tree(random, ages):
    """Give a random tree's Newick, and the height and the rate of each of its clades."""
    heights = {frozenset(tip): age for tip, age in ages.items()}
    texts = {frozenset(tip): tip for tip in ages}
    rates = {}
    while len(texts) > 1:
        # Neighbours are joined, so that the trees have many clades in common.
        first = random.randrange(len(texts) - 1)
        pair = sorted(texts, key=min)[first : first + 2]
        height = max(map(heights.get, pair)) + random.random()
        rates |= {clade: random.random() for clade in pair}
        branches = [
            f"{texts.pop(clade)}:[&rate={rates[clade]}]{height - heights[clade]}" for clade in pair
        ]
        heights[pair[0] | pair[1]] = height
        texts[pair[0] | pair[1]] = f"({','.join(branches)})"
    return texts.popitem()[1] + ";", heights, rates


@pytest.mark.parametrize("tips", ["level", "dated"])
def test_heights_and_rates_have_the_summaries_of_their_definitions(local, random, tips):
    ages = {tip: place / 4 * (tips == "dated") for place, tip in enumerate("abcdefg")}
    trees = [time_tree(random, ages) for _ in range(40)]
    weights = [random.randint(0, 3) for _ in trees]
    put(local, "c", [text for text, _, _ in trees], weights)
    copies = [tree for tree, weight in zip(trees, weights, strict=True) for _ in range(weight)]
    for method, summary in [
        ("mcc", "mean"),
        ("hipstr", "median"),
        ("greedy", "ca"),
        ("majority", "median"),
        ("strict", "mean"),
        ("median", "ca"),
    ]:
        result = local.consensus("c", method, method=method, heights=summary)
        assert (result.lengths, result.heights, result.tips) == ("heights", summary, tips)
        for clade, node in nodes(local.get(method)).items():
            heights = [of[clade] for _, of, _ in copies if clade in of]
            posterior = len(heights) / len(copies)
            if summary == "ca":
                heights = [min(of[up] for up in of if clade <= up) for _, of, _ in copies]
            height = median(heights) if summary == "median" else mean(heights)
            assert float(node["height"]) == pytest.approx(height)
            assert result.root_height - node["depth"] == pytest.approx(height, abs=1e-9)
            rates = [of[clade] for _, _, of in copies if clade in of]
            summarised = {"rate": rates} if len(set(rates)) > 1 else {}
            if len(clade) > 1:
                assert float(node["posterior"]) == pytest.approx(posterior)
                summarised["height"] = heights
            for name, values in summarised.items():
                assert float(node.get(f"{name}_mean", node[name])) == pytest.approx(mean(values))
                assert float(node[f"{name}_median"]) == pytest.approx(median(values))
                assert numbers(node[f"{name}_range"]) == pytest.approx([min(values), max(values)])
                assert numbers(node[f"{name}_95%_HPD"]) == pytest.approx(hpd(values))


def test_time_trees_are_dated_unless_that_is_declined(store):
    put(store, "c", LEVEL)
    result = store.consensus("c", "dated")
    assert result.newick == (
        "((a[&height=0.0]:1.5,b[&height=0.0]:1.5)0.666667[&posterior=0.666666666667,height=1.5,"
        "height_mean=1.5,height_median=1.5,height_range={1.0,2.0},height_95%_HPD={1.0,2.0}]:4.5,"
        "c[&height=0.0]:6)[&posterior=1.0,height=6.0,height_mean=6.0,height_median=5.0,"
        "height_range={3.0,10.0},height_95%_HPD={3.0,10.0}];"
    )
    assert (result.root_height, result.root_height_hpd) == (6, [3, 10])
    assert result.clades == [Clade(["a", "b"], pytest.approx(2 / 3), 4.5, 1.5, [1, 2])]
    assert store.show("dated").provenance[0].method["options"]["heights"] == "mean"
    plain = store.consensus("c", "plain", heights="none")
    assert (plain.lengths, plain.heights) == ("mean", None)
    assert plain.newick == "((a:2,b:4.3333333)0.666667:2.5,c:3.6666667);"


def test_the_command_says_what_was_done_through_a_daemon(desk):
    with arb.Store(desk.location) as store:
        put(store, "c", LEVEL)
    daemon = desk.daemon("--workers", 1)
    url = daemon.url

    def printed(name, *options):
        return desk.run("consensus", "-c", "c", "--db", url, "--name", name, *options).stdout

    assert printed("dated", "--heights", "median").splitlines()[1:] == [
        "The records are time trees with level tips, so the consensus is dated by median heights.",
        "The root is at height 5 above the youngest tip, with a 95% HPD interval from 3 to 10.",
        "`arboreal export dated --format nexus` writes the tree with the annotations of its nodes.",
        "((a:1.5,b:1.5)0.666667:3.5,c:5);",
    ]
    assert "height_95%_HPD={3.0,10.0}" in desk.run("export", "dated", "--db", url).stdout
    assert "It is not dated" in printed("plain", "--heights", "none")
    assert printed("table", "--format", "tsv").split() == [
        *("frequency", "length", "taxa", "height", "height_hpd_low", "height_hpd_high"),
        *("0.666666666667", "4.5", "a,b", "1.5", "1.0", "2.0"),
    ]
    request = {"kind": "consensus", "where": "c", "name": "posted", "heights": "ca"}
    job = daemon.client.post("/v1/jobs", json=request).json()["id"]
    daemon.client.get(f"/v1/jobs/{job}", params={"wait": 60})
    (clade,) = daemon.client.get(f"/v1/jobs/{job}/result").json()["clades"]
    assert clade["height"] == pytest.approx(13 / 3)


def test_weights_that_are_shares_give_an_interval_with_95_percent_of_the_weight(local):
    put(local, "c", LEVEL, [0.5, 0.46, 0.04])
    result = local.consensus("c", "dated", heights="median")
    assert (result.root_height, result.root_height_hpd) == (4, [3, 5])


@pytest.mark.parametrize(
    ("trees", "tips"),
    [
        (["((a:1,b:1):2,c:3);"], "level"),
        (["((a:1.0001,b:1):2,c:2.9999);", "((a:2,b:2.0001):3,c:5);"], "level"),
        (["((a:2,b:1):2,c:2);", "((a:3,c:1):2,b:4);"], "dated"),
        (
            ["((a:2,b:1):2,(c:1.5,f:0.5):1.5);", "((a:3,c:2):2,(b:3,f:0.5):1);"],
            "dated",
        ),  # but for f
        (["((a:2,b:1):2,c:2);"], None),
        (["((a:2,b:1):2,c:2);"] * 3, None),
        (["((a:2,b:1):2,c:2);", "((a:2.00001,b:1):2,c:2.00002);"], None),
        (["((a:2,b:1):2,c:2);", "((a:2.2,b:1.1):2.2,c:2.2);"], None),
        (["(((a:1,b:1):1,(c:1,d:1):1):1,e:1);", "(((a:1,c:1):1,(b:1,d:1):1):1,e:1);"], None),
        (["(((a:0,b:0):0,c:0):2,d:1);", "(((a:0,c:0):0,b:0):3,d:1);"], None),
        (["(((a:0.002,b:0.001):0.001,c:0.004):10,d:10);"], None),
        (["((a:0,b:0):0,c:0);"], None),
        (["[&U]((a:1,b:1):2,(c:1,d:1):2);"], None),
    ],
)
def test_only_time_trees_are_taken_for_them(local, trees, tips):
    result = local.consensus(put(local, "c", trees), "all")
    assert (result.tips, result.lengths) == (tips, "heights" if tips else "mean")


def test_tips_that_rounding_has_moved_are_made_level(local):
    put(local, "c", ["((a:1000,b:1000):1,c:1000.9);", "((a:2000,b:2000):1,c:2001);"])
    found = nodes(local.get(local.consensus("c", "all").name))
    assert [found[frozenset(tip)] for tip in "abc"] == [{"height": "0.0", "depth": 1501}] * 3


def test_a_tip_with_an_estimated_date_gets_an_interval(local):
    put(local, "c", ["((a:2,b:1):2,(c:1.5,f:0.5):1.5);", "((a:3,c:2):2,(b:3,f:0.5):1);"])
    found = nodes(local.get(local.consensus("c", "all").name))
    assert found[frozenset("f")]["height_95%_HPD"] == "{2.0,3.5}"
    assert found[frozenset("b")] == {"height": "1.0", "depth": 3.5}


def test_a_negative_length_is_named_with_its_remedy(local, caplog):
    trees = ["(((a:9,b:9):1,c:10):1,d:11);"] * 2 + ["(((a:1,c:1):1,b:2):9,d:11);"]
    put(local, "c", trees)
    assert min(clade.length for clade in local.consensus("c", "mean").clades) < 0
    assert re.search("1 branch has a negative length, down to -1.667.*--heights ca", caplog.text)
    caplog.clear()
    result = local.consensus("c", "ca", heights="ca")
    assert [clade.height for clade in result.clades] == pytest.approx([22 / 3, 20 / 3])
    assert not caplog.text


@pytest.mark.parametrize(
    ("trees", "reason"),
    [
        (["(a:1,b:1,(c:1,d:1):1);"], "taken as unrooted"),
        (["((a,b),c);"], "no tree has a length on every branch"),
        ([*LEVEL, "((a:1,b):1,c:2);"], "missing in 1 of the 4 trees, such as c/4"),
        (["((a:1,(b:1)#H1:1):1,(#H1:1,c:1):1);"], "networks with hybrids"),
    ],
)
def test_heights_that_cannot_apply_are_refused(local, trees, reason):
    with pytest.raises(errors.JobError, match=f"--heights ca cannot apply.*{reason}"):
        local.consensus(put(local, "c", trees), "all", heights="ca")


@pytest.mark.parametrize("other", [{"by": "splits"}, {"method": "median"}])
def test_heights_that_contradict_another_option_are_refused(local, other):
    with pytest.raises(errors.UsageError, match="--heights"):
        local.consensus(put(local, "c", LEVEL), "all", heights="mean", **other)


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        ("((a,b),c);", "branch lengths are missing"),
        ("((a:1,b:2):1,c:1);", "the tips are not level"),
    ],
)
def test_one_odd_tree_among_time_trees_is_named(local, caplog, odd, reason):
    assert local.consensus(put(local, "c", [*LEVEL, odd]), "all").lengths == "mean"
    assert f"not dated, because {reason} in 1 of the 4 trees, such as c/4" in caplog.text


def test_other_trees_are_dated_on_request_with_a_warning(local, caplog):
    result = local.consensus(put(local, "c", ["((a:2,b:1):2,c:2);"]), "all", heights="mean")
    assert (result.heights, result.tips, result.root_height) == ("mean", None, 4)
    assert "do not look like time trees" in caplog.text


def test_heights_follow_synonyms_and_pass_over_taxa_that_are_left_out(local):
    put(local, "c", ["((((a:1,x:1):1,bee:2):1,y:3):1,c:4);", "((((a:4,b:4):1):1,c:6):1,z:7);"])
    local.taxa.add_synonyms({"bee": "b"})
    result = local.consensus("c", "all", taxa="shared")
    assert (result.clades[0].height, result.root_height) == (3, 5)


def test_words_and_lists_are_summarised_wherever_they_stand(local, monkeypatch, caplog):
    monkeypatch.setattr("arboreal_store.analysis.heights._VERTICES_AT_ONCE", 1)
    trees = [
        '((a:1,b:1)[&at="Lomé, Togo",xy={1,-2},jumps={{1,A}}]:1,c[&n=1]:2)[&at=Oslo];',
        '((a:1,b:1):[&at = Oslo , xy={4, -2}]1[a remark],c[&n=X]:2):[&at="Rome"]0;',
        "((a:1[&B Igr 0.5],b:1[&E Cpp 2: (1 2, 3 4)])[&posterior=0.1]:1[&at='Oslo'],c[&n=1]:2);",
    ]
    found = nodes(local.get(local.consensus(put(local, "c", trees, [1, 1, 2]), "all").name))
    pair = found[frozenset("ab")]
    assert (pair["at"], pair["at.prob"], pair["posterior"]) == ('"Oslo"', "0.75", "1.0")
    assert (pair["at.set"], pair["at.set.prob"]) == ('{"Oslo","Lomé, Togo"}', "{0.75,0.25}")
    assert (pair["xy1"], pair["xy1_range"], pair["xy2"]) == ("2.5", "{1.0,4.0}", "-2.0")
    root = found[frozenset("abc")]
    assert (root["at"], root["at.prob"]) == ('"Oslo+Rome"', "1.0")
    assert found[frozenset("c")]["n.set"] == '{"1","X"}'
    assert found[frozenset("a")]["Igr"] == "0.5"
    assert "left out the annotations E, jumps, because" in caplog.text


def test_hipstr_may_be_none_of_the_trees(local):
    left = ["((a,b),c)", "((a,b),c)", "((a,c),b)", "((b,c),a)"]
    right = ["((d,f),e)", "((e,f),d)", "((d,e),f)", "((d,e),f)"]
    put(local, "c", [f"({one},{other});" for one, other in zip(left, right, strict=True)])
    result = local.consensus("c", "best", method="hipstr")
    assert result.newick == "(((a,b)0.5,c)1,((d,e)0.5,f)1);"
    put(local, "networks", ["((a,(b)#H1),(#H1,c));"])
    with pytest.raises(errors.JobError, match="only for trees"):
        local.consensus("networks", "other", method="hipstr")


def clades_of(tree, by):
    """Give the clades. A split stands for its side without the first taxon."""
    if by == "clusters":
        return set(literal.items_on(tree, set(tree.taxa), "rooted-rf"))
    splits = literal.items_on(tree, set(tree.taxa), "rf")
    return {side for split in splits for side in split if min(tree.taxa) not in side}


def best_score(trees, weights, everything):
    """Give the logarithms of the clades' frequencies, and their best sum in a HIPSTR tree."""
    counts = Counter()
    divisions = defaultdict(list)
    for clades, weight in zip(trees, weights, strict=True):
        counts.update(dict.fromkeys(clades, weight))
        for parent in [*clades, everything] if weight else []:
            below = {clade for clade in clades if clade < parent}
            inner = {min(pair, key=len) for pair in combinations(below, 2) if pair[0] & pair[1]}
            divisions[parent].append(below - inner)
    logs = {clade: log(count / sum(weights)) for clade, count in counts.items() if count}

    @cache
    def best(parent):
        return max(sum(logs[clade] + best(clade) for clade in way) for way in divisions[parent])

    return logs, best(everything)


@pytest.mark.parametrize("by", ["clusters", "splits"])
def test_hipstr_has_the_best_score_of_its_definition(local, random, by):
    for trial in range(8):
        base = arb.random_network(random.randint(4, 14), seed=random)
        trees = [arb.random_neighbour(base, 3, seed=random) for _ in range(12)]
        trees = [collapsed(random, tree, share=trial % 2 / 10) for tree in trees]
        weights = [1, *(random.randint(0, 3) for _ in trees[1:])]
        name = put(local, f"c{trial}", trees, weights)
        local.consensus(name, f"best{trial}", method="hipstr", by=by)
        clade_sets = [clades_of(tree, by) for tree in trees]
        logs, best = best_score(clade_sets, weights, frozenset(base.taxa))
        found = clades_of(local.get(f"best{trial}"), by)
        assert sum(logs[clade] for clade in found) == pytest.approx(best)


def test_the_beast_sample_gives_the_trees_of_treeannotator(local, reference):
    sample = reference / "corpus" / "trees" / "pythonidae.beast.mcmc.trees.gz"
    local.ingest(sample, "c", reading=arb.Reading(burnin=100))
    for method in "mcc", "hipstr":
        result = local.consensus("c", method, method=method)
        ours = nodes(local.get(method))
        answer = reference / "collections" / "posterior" / f"pythonidae.{method}.tre"
        # TreeAnnotator has left the spaces in its labels without quotes.
        newick = re.search(r"\(.*;", answer.read_text())[0]
        theirs = nodes(arb.parse(re.sub(r"(\w+ \w+)\[", r"'\1'[", newick)))
        assert ours.keys() == theirs.keys()
        for clade, node in theirs.items():
            assert ours[clade]["depth"] == pytest.approx(node.pop("depth"), abs=1e-8)
            if len(clade) == 1:
                assert ours[clade]["depth"] == pytest.approx(result.root_height, abs=1e-8)
            node.pop("rate_sign", None)
            if len(clade) == len(local.get(method).taxa):
                del node["rate"]  # which is 0, since the root has none
            for name, text in node.items():
                our_text = ours[clade][name.replace("95.0%", "95%")]
                assert numbers(our_text) == pytest.approx(numbers(text), rel=1e-9)
