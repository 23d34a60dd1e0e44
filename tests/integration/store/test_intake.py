"""One contract, on both databases: records going in and coming out."""

import gzip
import hashlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import psycopg
import pytest
import samples
from samples import file

import arboreal_store as arb
from arboreal_store import Filter, Reading, Store, errors, parse
from arboreal_store.formats.text.sources import Source
from arboreal_store.store.intake import parsing

TREES = "((a:1,b:2)90:3,c);\n((a,c),b);\n((b,a),c);\n"


def names(records):
    return [record.name for record in records]


def test_records_come_back_whole(store, random):
    system = arb.random_network(200, seed=random).system()
    weighted = parse("a b | c : 0.25\nc d |")
    result = store.ingest(
        [file(TREES, "trees.nwk"), file(arb.to_text(weighted), "w.txt")], "c", tags={"by": "x"}
    )
    store.add("large", system)
    assert (result.added, result.names) == (4, ["trees/1", "trees/2", "trees/3", "w"])
    assert arb.to_text(store.items(Filter(classes="network"))) == TREES
    assert (store.get("w"), store.get("large")) == (weighted, system)
    shown = store.show("trees/2")
    assert (shown.leaves, shown.triplets, shown.duets, shown.roots, shown.encoded) == (
        3,
        1,
        0,
        1,
        True,
    )
    assert (shown.collections, shown.tags, shown.digest) == (
        ["c"],
        {"by": "x"},
        parse("((a,c),b);").digest,
    )
    (step,) = shown.provenance
    assert (step.file, step.position, step.sha256) == (
        "trees.nwk",
        2,
        hashlib.sha256(TREES.encode()).hexdigest(),
    )


def test_a_topology_and_a_taxon_are_stored_once(store, sql):
    store.ingest([file(TREES), file("(('x y',b),c);", "one"), file("((x_y,b),c);", "two")])
    assert sql("SELECT count(*) FROM topology") == [(3,)]
    assert sorted(sql("SELECT label FROM taxon")) == [("a",), ("b",), ("c",), ("x y",)]


def test_a_datasets_bytes_come_back(store, random):
    content = gzip.compress(
        TREES.encode() + b"[" + random.randbytes(5 * 2**20).hex().encode() + b"]", 1
    )
    (id,) = store.ingest(file(content, "t.gz")).datasets
    assert b"".join(store.datasets.original(id)) == content


def test_the_same_ingest_again_changes_nothing(store):
    store.ingest(file(TREES), "c")
    log = store.log()
    again = store.ingest(file(TREES), "c")
    assert (again.added, len(again.unchanged), store.log()) == (0, 3, log)
    store.ingest(file(TREES), "d")
    assert store.count("d") == store.count() == 3


def test_a_name_is_never_overwritten(store):
    store.ingest(file(TREES))
    for other, reading in (TREES * 2, None), (TREES, Reading(outgroup="a")):
        for dry_run in True, False:
            with pytest.raises(
                errors.ConflictError, match=r"'file' is taken by dataset 1.*datasets undo 1"
            ):
                store.ingest(
                    [file("(a,y);", "fine"), file(other)], reading=reading, dry_run=dry_run
                )
    with pytest.raises(errors.ConflictError, match="'same' is taken"):
        store.ingest([file("(x,y);", "same.nwk"), file("(x,z);", "same.nwk")])
    assert store.count() == 3 and len(store.taxa.list()) == 3 and len(store.datasets.list()) == 1


def test_files_with_one_stem_get_different_names(store):
    files = [
        file("(x,y);", name) for name in ("run.out", "run.networks", "a/best.tre", "b/best.tre")
    ]
    assert store.ingest(files).names == ["run.out", "run.networks", "a/best", "b/best"]


def test_nothing_creates_a_store_but_a_write_that_succeeds(store, location):
    with pytest.raises(errors.InputError, match="record 4"):
        store.ingest(file(TREES + "(a,a);"))
    assert store.ingest(file(TREES), dry_run=True).added == 3
    assert "x" not in store
    for action in store.list, store.log, lambda: store.remove("x"), lambda: store.nearest("x"):
        with pytest.raises(errors.StoreMissingError):
            action()
    assert not Path(location).exists()


def test_skip_bad_stores_the_good_and_lists_the_others(store):
    result = store.ingest(
        [file("(a,a);" + TREES), file(">a\nACGT\n", "x.fa")], reading=Reading(skip_bad=True)
    )
    assert result.names == ["file/2", "file/3", "file/4"]
    assert [error.split(":")[0] for error in result.skipped] == [
        "file, record 1, line 1, column 4",
        "x.fa",
    ]


def test_warnings(store):
    assert (
        "2 of 3 trees have three or more"
        in store.ingest(file("(a,b,c);(a,b,d);(a,b);")).warnings[0]
    )
    (warning,) = store.ingest(file("(A,b);", "other")).warnings
    assert "differ only by case" in warning and "A and a" in warning


def test_counts_need_64_bits_and_taxa_outnumber_any_statement(store):
    n = 40_000
    store.ingest(file(samples.caterpillar(range(n))))
    assert store.show("file").triplets == n * (n - 1) * (n - 2) // 6
    assert store.nearest(parse("((1,3),2);"))[0].distance == store.show("file").triplets + 1


def test_a_mistyped_name_suggests_the_near_ones(store):
    store.ingest(file(TREES, "mammals"), "genes")
    for action, hint in (
        (lambda: store.show("mamals/2"), "did you mean 'mammals/2'"),
        (lambda: store.show("mammals"), "such as 'mammals/1'"),
        (lambda: store.list("gens"), "did you mean 'genes'"),
        (lambda: store.list(Filter(taxa="aa")), "did you mean 'a'"),
    ):
        with pytest.raises(errors.NotFoundError, match=hint):
            action()


@pytest.mark.parametrize(
    ("filter", "found"),
    [
        ({}, "tree wide two cyclic system"),
        ({"tags": "year"}, "tree wide two cyclic"),
        ({"tags": "year>=10"}, "wide two"),
        ({"tags": "year=1e2"}, "two"),
        ({"tags": "year!=100"}, "tree wide cyclic"),
        ({"tags": ["year<50", "year>9"]}, "wide"),
        ({"tags": "year = soon"}, "cyclic"),
        ({"tags": "year>Z"}, "cyclic"),
        ({"name": "t*"}, "tree two"),
        ({"name": "T*"}, ""),
        ({"name": "?w?"}, "two"),
        ({"name": "[t]%_*"}, ""),
        ({"taxa": ["d", "a"]}, "wide system"),
        ({"leaves": 4}, "wide system"),
        ({"leaves": "..3", "roots": "2.."}, "two"),
        ({"classes": "tree"}, "tree wide"),
        ({"classes": ["tree", "encoded"]}, "tree"),
        ({"classes": "cyclic"}, "cyclic"),
        ({"classes": "banyan"}, "two"),
        ({"classes": "system"}, "system"),
        ({"contains": "a b | c"}, "tree wide cyclic system"),
        ({"contains": ["a b | c", "c b | a"]}, "cyclic"),
        ({"contains": "b c |"}, "two"),
        ({"dataset": 3}, "two"),
    ],
)
@pytest.mark.store_may_exist
def test_filters(store, filter, found):
    for name, text, year in (
        ("tree", "((a,b),c);", 9),
        ("wide", "((a,b),c,d);", 10),
        ("two", "(a,(b)#H1),(#H1,c);", 100),
        ("cyclic", "((a,(b)#H1),(#H1,c));", "soon"),
        ("system", "a b | c\nc d |", None),
    ):
        store.ingest(file(text, name), tags={"year": year})
    assert names(store.list(Filter(**filter))) == found.split()
    assert names(store.list(Filter(**filter), limit=2, offset=1)) == found.split()[1:3]
    assert store.count(Filter(**filter)) == len(found.split())


def test_reconstruction_is_a_job_that_links_the_network_to_its_system(store):
    store.ingest(file(arb.to_text(parse(samples.FIGURE_5), "system"), "five.txt"))
    result = store.reconstruct("five", collection="results")
    assert result.network == "five.network"
    assert store.get(result.network) == parse(result.newick) == parse(samples.FIGURE_5)
    job = store.jobs.get(result.job)
    assert (job.kind, job.state, job.attempts) == ("reconstruct", "succeeded", 1)
    assert list(job.result["stages"]) == ["partition", "scaffold", "refine", "verify"]
    made, read = store.show("five.network").provenance
    assert (made.job, read.record, read.file) == (job.id, "five", "five.txt")
    assert store.reconstruct("five").network == "five.network" and store.count() == 2
    assert names(store.list("results")) == ["five.network"]


def test_no_network_is_a_job_that_succeeded_and_a_fit_is_marked(store):
    store.ingest(file("ab|c, ac|b, ab|d, ac|d, bc|d", "x"))
    refusal = store.reconstruct("x")
    assert (refusal.network, refusal.witness.items) == (None, ["a b | c", "a c | b"])
    assert store.jobs.get(refusal.job).state == "succeeded"
    store.add("x.network", parse("(p,q);"))
    fit = store.reconstruct("x", best_fit=True)
    assert (fit.network, fit.heuristic, fit.distance) == ("x.network.2", True, 1)
    method = store.show(fit.network).provenance[0].method
    assert (method["heuristic"], method["distance"], len(method["unexplained"])) == (True, 1, 1)
    with pytest.raises(errors.ConflictError):
        store.reconstruct("x", name="x.network")


def test_pool_weighs_by_the_networks_that_have_the_taxa(store, random):
    networks = [
        samples.arboreal(random, samples.labels(random, random.randint(2, 6), 7)) for _ in range(90)
    ]
    networks += [samples.cyclic(random, samples.labels(random, 5, 7)), *networks[:20]]
    store.ingest(file(arb.to_text(networks)), "c")
    systems = [network.system() for network in networks]
    right = {
        item: sum(item in system for system in systems)
        / sum(set(item) <= set(system.taxa) for system in systems)
        for item in {item for system in systems for item in system}
    }
    assert store.pool("c", "all").provenance[0].method["networks"] == 111
    store.pool("c", "most", min_support=0.25)
    store.pool("c", "any", union=True)
    assert store.get("all") == arb.System(right)
    assert store.get("most") == arb.System({each: w for each, w in right.items() if w >= 0.25})
    assert store.get("any") == arb.System(list(right))


def test_the_trees_of_the_roots_give_back_their_network(store, random):
    for n, network in enumerate([parse(samples.FIGURE_5), arb.random_network(20, 9, seed=random)]):
        graph = network.to_networkx()
        for root in network.roots:
            lineage = graph.subgraph({root} | nx.descendants(graph, root))
            store.add(f"{n}/{root}", arb.Network.from_networkx(lineage), f"c{n}")
        store.pool(f"c{n}", f"union{n}", union=True)
        assert store.get(store.reconstruct(f"union{n}").network) == network


def test_one_store_object_serves_many_threads(store, location):
    store.ingest(file(TREES))

    def work(n):
        store.add(f"n{n}", arb.random_network(list("abcde"), seed=n))
        return len(store.nearest(f"n{n}", 3))

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(work, range(40))) == {3}
    with Store(location) as fresh:
        assert fresh.nearest("n1", 99) == store.nearest("n1", 99)


def test_helper_processes_give_what_one_process_does(tmp_path, monkeypatch):
    trees = [arb.to_text(arb.random_network(6, seed=n)) for n in range(60)]
    trees[20], trees[27], trees[31] = "(a,a);\n", "(b,b);\n", "(a,b,c);\n"
    reading, outcomes = Reading(skip_bad=True, burnin=3), []
    for cores in 1, 3:
        monkeypatch.setenv("ARBOREAL_THREADS", str(cores))
        monkeypatch.setattr(parsing, "_BYTES_PER_PROCESS", 10)
        with Store(tmp_path / f"{cores}.db") as store:
            with pytest.raises(errors.InputError, match="record 21"):
                store.ingest(file("".join(trees)))
            result = store.ingest(file("".join(trees)), reading=reading)
            outcomes.append((result, list(store.items())))
    assert outcomes[0] == outcomes[1] and result.added == 55
    (copy := tmp_path / "copy").write_text("".join(trees))
    assert len(parsing.spool(Source(copy, "x", "x"), reading, 3, lambda *_: None)) == 3


def test_postgres_can_plan_queries_right_after_a_large_change(postgres, tmp_path):
    def surveyed(url, table):
        with psycopg.connect(url) as connection:
            query = "SELECT analyze_count, count(attname) FROM pg_stat_user_tables LEFT JOIN pg_stats ON tablename = relname WHERE relname = %s GROUP BY 1"
            return all(connection.execute(query, [table]).fetchone())

    with Store(first := postgres.new_database()) as store:
        store.ingest(file(TREES, "few"))
        assert not surveyed(first, "record")
        names = store.ingest(file(TREES * 400, "many")).names
        assert surveyed(first, "record") and not surveyed(first, "membership")
        store.collections.add("c", names)
        assert surveyed(first, "membership")
        store.db.copy(second := postgres.new_database())
    assert surveyed(second, "record")


def test_a_file_that_an_earlier_release_misread_is_named(store, monkeypatch):
    text = "((a:0,5,b:0,25):0,1,c:0,75);"
    with monkeypatch.context() as earlier:
        earlier.setattr("arboreal_store.formats.newick.dialects._are_fractions", lambda *_: False)
        store.ingest(file(text))
        assert not any("differently" in warning for warning in store.ingest(file(text)).warnings)
    assert "reads 1 of its stored records differently" in store.ingest(file(text)).warnings[-1]
