"""Topology weights: the counts, what is said of odd input, the figure and the job."""

import csv
from dataclasses import asdict

import literal
import numpy as np
import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import notices, parse
from arboreal_store.drawing.tracks import laid_out
from arboreal_store.errors import InputError, LimitError, NotFoundError, UsageError
from arboreal_store.phylo.group_topologies import newick, topologies

GROUPS = {f"{letter}*": letter.upper() for letter in "abcd"}
AB, AC, STAR = "((a1,b1),(c1,d1));", "((a1,c1),(b1,d1));", "(a1,b1,c1,d1);"
MIXED = "(((a1,b1),(a2,c1)),d1);"


@pytest.fixture
def local(tmp_path):
    with arb.Store(tmp_path / "store.db") as store:
        yield store


def put(store, *trees, **tags):
    """Store w/1, w/2 and so on. Each tag has a value for each tree."""
    for number, tree in enumerate(trees):
        store.add(f"w/{number + 1}", parse(tree))
        own = {key: values[number] for key, values in tags.items() if values[number] is not None}
        if own:
            store.tag(f"w/{number + 1}", own)


def weighed(store, **options):
    with notices.collecting() as warnings:
        result = store.weights(**{"groups": GROUPS} | options)
    return result, "\n".join(warnings)


def random_tree(random, tips, polytomies):
    parts = list(tips)
    while len(parts) > 1:
        random.shuffle(parts)
        width = random.randint(3, 4) if random.random() < polytomies else 2
        parts[:width] = ["(" + ",".join(parts[:width]) + ")"]
    return parse(parts[0] + ";")


@pytest.mark.parametrize(("group_count", "topology_count"), [(4, 3), (5, 15), (6, 105)])
def test_the_weights_are_those_of_listing_every_pick(local, random, group_count, topology_count):
    letters = "abcdef"[:group_count]
    cases = []
    for number in range(12):
        groups = {g: [f"{g}{n}" for n in range(random.randint(1, 3))] for g in letters}
        others = [f"x{n}" for n in range(random.randint(0, 3))]
        tips = [tip for samples in groups.values() for tip in samples] + others
        tree = random_tree(random, tips, polytomies=0.15 * (number % 3))
        local.add(f"t{number}", tree)
        cases.append((tree, groups))
    result, _ = weighed(local, groups={f"{letter}*": letter for letter in letters})
    shapes = list(map(parse, result.topologies))
    assert len({frozenset(literal.splits(shape)) for shape in shapes}) == topology_count
    expected = [literal.topology_weights(tree, groups, shapes) for tree, groups in cases]
    assert [[*row.weights, row.unresolved] for row in result.rows] == expected
    assert [*result.mean, result.unresolved] == pytest.approx(np.mean(expected, axis=0))
    assert 0 < result.unresolved < 1


def test_the_numbers_of_the_topologies_stay_since_tags_have_them():
    def written(names):
        return [newick(tree, names) for tree in topologies(len(names))]

    assert written("abcd") == ["((a,b),c,d)", "((a,c),b,d)", "((b,c),a,d)"]
    assert written("abcde")[::7] == ["((a,b),(c,d),e)", "(((b,c),a),d,e)", "(((c,d),b),a,e)"]
    assert written("abcdef")[37::67] == ["(((d,e),a),(b,c),f)", "((((d,e),c),b),a,f)"]


def test_more_picks_than_64_bits_hold(local):
    size = 1_999  # whose sixth power is 6·10¹⁹
    a, b, c, d, e, f = (
        "(" + ",".join(f"{letter}{n}" for n in range(size)) + ")" for letter in "abcdef"
    )
    one_strays = f"(((({a},{b}),{c}),({d},a_stray)),{e},{f});"
    one_is_open = f"(((({a},{b}),{c}),{d}),{e},{f},a_open);"
    put(local, one_strays, one_is_open)
    result, _ = weighed(local, groups={f"{letter}*": letter for letter in "abcdef"})
    strays, is_open = (
        {tree: weight for tree, weight in zip(result.topologies, row.weights) if weight}  # noqa: B905
        for row in result.rows
    )
    usual = {"((((a,b),c),d),e,f);": 0.9995}
    assert strays == pytest.approx(usual | {"(((a,d),(b,c)),e,f);": 0.0005}, rel=1e-12)
    assert is_open == pytest.approx(usual, rel=1e-12)
    assert [row.unresolved for row in result.rows] == [0, pytest.approx(0.0005, rel=1e-12)]


def test_the_mean_follows_the_records_weights_and_leaves_out_what_it_names(local):
    local.ingest(file(f"[&W 3]{AB}[&W 1]{AC}[&W 9]((a1,b1),c1);", "w"))
    local.add("net", parse("((a1,(b1)#H1),((#H1,c1),d1));"))
    local.add("rooted twice", parse("(a1,(b1)#H1),(#H1,(c1,d1));"))
    result, said = weighed(local)
    assert result.mean == [0.75, 0.25, 0] and result.weighted
    assert result.rows[2:] == [arb.WeightsRow("w/3", None, None, ["D"])]
    assert "most often D, have no weights and were left out of the mean: 1 of 3, {w/3}" in said
    assert "(net) with cycles" in said and "(rooted twice) with hybrids" in said
    with pytest.raises(InputError, match="all these networks have hybrids"):
        local.weights(["rooted twice"], groups=GROUPS)


def test_the_sheet_may_use_synonyms_and_its_gaps_are_named(local):
    put(local, "(((a1,b1),(a2,c1)),(d1,stray));")
    local.taxa.add_synonyms({"a2": "renamed"})
    groups = {"a1": "A", "a2": "A", "a3": "A", "b1": "B", "c1": "C", "d1": "D", "e1": "E"}
    result, said = weighed(local, groups=groups, only="A,C,B,D")
    assert result.topologies[0] == "((A,C),B,D);" and result.mean == [0.5, 0.5, 0]
    assert result.samples == [2, 1, 1, 1]
    assert "no group were ignored: 1 of 6, {stray}" in said
    assert "in none of the trees: 1 of 6, {a3}" in said
    with pytest.raises(InputError, match=r"group E: the sheet gives it \{e1\}, and the tips are"):
        local.weights(groups=groups)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"groups": None}, UsageError, "--groups is needed"),
        ({"only": "A,B,C"}, UsageError, "--only names 3"),
        ({"only": "A,B,C,C"}, UsageError, "has C twice"),
        ({"only": "A,B,C,X"}, UsageError, "no group X"),
        ({"groups": dict(zip("abcdefg", "ABCDEFG", strict=True))}, UsageError, "some with --only"),
        ({"by": "gene"}, UsageError, "--by goes with --along"),
        ({"along": "start", "save_tag": "start"}, UsageError, "would overwrite"),
        ({"along": "genes"}, NotFoundError, "did you mean 'gene'"),
        ({"along": "gene"}, NotFoundError, "needs numbers, and the tag 'gene' has 'optix'"),
        ({}, InputError, "no record has a sample of every group"),
    ],
)
def test_refusals(local, options, error, message):
    put(local, "((a1,b1),c1);", "((a1,b1),d1);", gene=["optix", None])
    with pytest.raises(error, match=message):
        weighed(local, **options)


def test_limits(local, monkeypatch):
    put(local, AB, AC)
    monkeypatch.setattr("arboreal_store.limits.SAVED_WEIGHTS", 5)
    with pytest.raises(LimitError, match="at most 5 weights at once, and these records have 6"):
        weighed(local, save_tag="w")
    monkeypatch.setattr("arboreal_store.limits.TOPOLOGY_WEIGHTS", 5)
    with pytest.raises(LimitError, match="more than 5 weights"):
        weighed(local)


def test_records_without_a_position_count_but_are_not_drawn(local):
    starts = [300, "100", "n/a", None, 100, 2.5]
    put(local, AB, AC, AB, AB, STAR, MIXED, start=starts, on=[10, 10, 10, 10, 2, None])
    result, said = weighed(local, along="start")
    assert [row.position for row in result.rows] == [300, 100, None, None, 100, 2.5]
    assert result.mean[0] == 3.5 / 6
    assert "no place in a figure: 2 of 6, {w/3, w/4}" in said and "the 2 with start=100" in said

    result, said = weighed(local, along="start", by="on")
    assert "without the tag 'on'" in said and "share a position" not in said
    second, tenth = laid_out(result).tracks
    assert (second.name, second.shares.tolist()) == ("2", [[0, 0, 0, 1]])
    assert (tenth.name, tenth.shares.tolist()) == ("10", [[0, 1, 0, 0], [1, 0, 0, 0]])
    assert second.rights[-1] < tenth.lefts[0]


def along(positions, weights, groups="ABCD"):
    rows = [arb.WeightsRow("w", row, 0, [], at) for at, row in zip(positions, weights, strict=True)]
    trees = [newick(tree, groups) + ";" for tree in topologies(len(groups))]
    mean = np.mean(weights, axis=0).tolist()
    return arb.Weights(
        list(groups), [1] * len(groups), trees, mean, 0, False, r"$\start$", None, rows
    )


def test_many_windows_are_averaged_and_a_wide_gap_stays_empty():
    positions = [*range(600), *range(1000, 1600)]
    genome = laid_out(along(positions, [[1, 0, 0], [0, 1, 0]] * 600))
    (track,) = genome.tracks
    assert genome.records_per_bar == 2 and (track.shares == [0.5, 0.5, 0, 0]).all()
    assert track.rights[track.is_before_gap].tolist() == [599.5, 1599.5]
    assert track.lefts[300] == 999.5


def test_the_figure_keeps_a_local_peak_among_105_topologies_and_names_as_text():
    weights = np.zeros((100, 105))
    weights[:, :20] = 0.05
    weights[50:53] = np.eye(105)[99]  # whose mean is lower than that of twenty others
    figure = arb.draw_weights(along(range(100), weights.tolist(), [r"$\x$", *"BCDEF"]))
    keys, (_, smoothed) = (panel.axes for panel in figure.subfigs)
    titles = [axes.get_title("left") for axes in keys]
    assert titles[-2:] == ["topo100: mean 0.03", "91 others: mean 0.34"]
    assert {text.get_text() for text in keys[0].texts} == {r"$\x$", *"BCDEF"}
    assert smoothed.lines[1].get_xydata()[51].tolist() == [51, 0.6]
    figure.draw_without_rendering()  # which would fail if a name were read as a formula


def test_a_job_gives_what_the_command_gives(desk):
    with arb.Store(desk.folder / "store.db") as store:
        put(store, MIXED, STAR, "((a1,b1),c1);", start=[1_500_000, 2_500_000, 3_500_000])
        expected, _ = weighed(store, along="start")
    assert list(arb.to_frame(expected)["((A,C),B,D);"][:2]) == [0.5, 0]
    sheet = desk.folder / "groups.csv"
    sheet.write_text("a*,A\nb*,B\nc*,C\nd*,D\n")
    client = desk.daemon("--workers", 1).client
    request = {"kind": "weights", "groups": sheet.read_text(), "along": "start"}
    job = client.post("/v1/jobs", json=request).json()
    waited = desk.run("jobs", "wait", job["id"], "--plot", "weights.svg")
    assert waited.stdout == desk.run("weights", "--groups", sheet, "--along", "start").stdout
    assert "unresolved: mean 0.5" in (desk.folder / "weights.svg").read_text()
    stored = client.get(f"/v1/jobs/{job['id']}/result").json()
    assert "lack a group" in stored.pop("warnings")[0] and stored == asdict(expected)
    table = desk.run("jobs", "wait", job["id"], "--format", "csv").stdout.splitlines()
    assert list(csv.reader(table)) == [
        ["name", "position", *expected.topologies, "unresolved", "lacks"],
        ["w/1", "1500000", "0.5", "0.5", "0.0", "0.0", ""],
        ["w/2", "2500000", "0.0", "0.0", "0.0", "1.0", ""],
        ["w/3", "3500000", "", "", "", "", "D"],
    ]

    # A string in a request is never a path on the server.
    as_text = client.post("/v1/jobs", json=request | {"groups": str(sheet)})
    assert "a label and its taxon are needed" in as_text.json()["error"]
    for method in "weights", "jobs.submit_weights":
        called = client.post(f"/v1/call/{method}", json={"groups": str(sheet)})
        assert "no request can name a path" in called.text
