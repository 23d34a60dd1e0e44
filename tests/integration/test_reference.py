"""Cases from a brute-force implementation, and real files from other programs."""

import csv
import gzip
import json

import dendropy
import literal
import pytest
import samples
from dendropy.calculate import treecompare

import arboreal_store as arb
from arboreal_store import errors, parse


def cases(reference, name):
    found = list(map(json.loads, (reference / "cases" / f"{name}.jsonl").read_text().splitlines()))
    assert found
    return found


def sheet(reference, name):
    with (reference / "corpus" / name).open() as file:
        return list(csv.reader(file, delimiter="\t"))[1:]


def test_figures(reference):
    for case in cases(reference, "figures"):
        network = parse(case["newick"])
        assert (network.system(), network.encoded) == (parse(case["system"]), case["encoded"])


def test_reconstructions(reference):
    for case in cases(reference, "reconstruct"):
        assert arb.reconstruct(parse(case["system"])).network == (
            case["newick"] and parse(case["newick"])
        )


def test_distances(reference):
    for case in cases(reference, "distance"):
        for taxa in "all", "shared":
            assert (
                arb.distance(parse(case["first"]), parse(case["second"]), taxa).distance
                == case[taxa]
            )


def test_metrics(reference):
    for case in cases(reference, "metrics"):
        first, second = parse(case["first"]), parse(case["second"])
        for metric in "triplet", "quartet", "rf", "rooted-rf":
            for taxa, right in case[metric].items():
                assert arb.distance(first, second, taxa, metric=metric).distance == right
        if "rooted_like" in case:
            rooted = parse(case["first"], arb.Reading(root_like=second))
            assert arb.distance(rooted, second, "shared").distance == case["rooted_like"]


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_quartets_agree_with_tqdist_and_splits_with_dendropy(reference, store):
    folder = reference / "corpus" / "trees"
    store.ingest(sorted(folder.glob("tqdist*")))
    for first, published in (1, 26), (3, 5_485_860):
        pair = (f"tqdist_test_tree{first + n}" for n in range(2))
        assert store.distance(*pair, metric="quartet").distance == 2 * published
    store.ingest(mammals := folder / "song_mammals.424.gene.tre.gz", "mammals")
    text = gzip.decompress(mammals.read_bytes()).decode()
    trees = dendropy.TreeList.get(data=text, schema="newick", rooting="force-unrooted")
    splits = [{split.split_bitmask for split in tree.encode_bipartitions()} for tree in trees]
    right = [[len(one ^ other) for other in splits] for one in splits]
    assert right[0][1] == treecompare.symmetric_difference(trees[0], trees[1]) > 0
    assert store.matrix("mammals", metric="rf").distances.tolist() == right


REFUSALS = {
    "stray.nwk": "line 1, column 10: the semicolon stands inside parentheses",
    "cut.nwk": "record 2.*cut short",
    "twice.nwk": "the tip a appears twice",
    "blank.nwk": "a tip has no label",
    "split.nwk": "record 2.*#H1 is not defined.*separated by commas",
    "pieces.nwk": "in two pieces",
    "loop.nwk": "directed cycle through #H1",
    "pairs.txt": "arcs or duets.*--format",
    "same.txt": "line 1.*names a twice",
    "alignment.fa": "sequence file, not a file of trees",
}


def test_reading(reference):
    for case in cases(reference, "reading"):
        if "refusal" in case:
            with pytest.raises(errors.InputError, match=REFUSALS[case["file"]]):
                samples.records(case["text"], case["file"])
        else:
            first = samples.records(case["text"], case["file"])[0]
            assert arb.to_text(first, "system") == case["system"]


def test_every_file_of_the_corpus_gives_its_counts(reference, store):
    for file, _, records, taxa, leaves, *_ in sheet(reference, "manifest.tsv"):
        result = store.ingest(reference / "corpus" / file, file, name=file)
        found = result.added, len(store.taxa.list(file)), store.show(result.names[0]).leaves
        assert found == (int(records), int(taxa), int(leaves)), file

    for file, size, second, summed, topologies, nearest in sheet(reference, "expected.tsv"):
        records = store.list(file)
        names, first = [record.name for record in records], records[0]
        assert first.triplets + first.duets == int(size)
        row = store.matrix(file).distances[0].tolist()
        assert (row[1:2], sum(row)) == ([int(second)] if second else [], int(summed))
        if topologies:
            assert len({record.digest for record in records}) == int(topologies)
        hits = store.nearest(store.get(first.name), 5, where=file)
        assert " ".join(f"{names.index(h.name) + 1}:{h.distance}" for h in hits) == nearest

    assert store.list("trees/Bininda-emonds_2007_mammals.nexus.gz")[0].triplets == 15_122_071_148
    assert (
        store.list("trees/Jetz_et_al_2012_Aves.sample.tree.newick.gz")[0].triplets
        == 166_266_984_916
    )
    assert store.show("networks/muller_2022.phy").hybrids == 361


def test_the_main_job_on_real_trees(reference, lab):
    trees = reference / "corpus" / "trees"
    names = lab.json("ingest", trees / "song_mammals.424.gene.tre.gz")["names"]
    found = [
        (names.index(hit["name"]) + 1, hit["distance"])
        for hit in lab.json("nearest", names[0], "-k", 4)
    ]
    assert found == [(296, 262), (241, 294), (222, 326), (306, 334)]
    lab.run("ingest", *trees.glob("tqdist*"))
    assert lab.json("distance", "tqdist_test_tree1", "tqdist_test_tree2")["distance"] == 52
    assert lab.json("distance", "tqdist_test_tree3", "tqdist_test_tree4")["distance"] == 375_586


def as_dendropy_reads(text, schema, most=12):
    if schema == "newick":  # DendroPy is slow, so it gets only the trees that are compared
        text = "".join(text.splitlines(keepends=True)[:most]) if text.count(";\n") > most else text
    trees = dendropy.TreeList.get(data=text, schema=schema)[:most]
    return [
        [
            (
                node.taxon.label if node.taxon else node.label,
                len(node.child_nodes()),
                node.edge.length or 0,  # its NeXML reader gives 0 for none
                sorted(map(str, [*node.comments, *node.annotations]))
                if schema != "nexml"
                else None,
            )
            for node in tree.preorder_node_iter()
        ]
        for tree in trees
    ]


@pytest.mark.parametrize(
    ("file", "schema"),
    [
        ("song_mammals.424.gene.tre.gz", "newick"),
        ("1KP-genetrees.tre.gz", "newick"),
        ("pythonidae.mb.run1.t", "nexus"),
        ("pythonidae.beast.mcmc.trees.gz", "nexus"),
        ("treebase_bats.nex", "nexus"),
        ("iqtree_gene_and_site_concordance.cf.tree", "newick"),
        ("RAxML_bipartitionsBranchLabels.H3", "newick"),
        ("RAxML_bootstrap.H3", "newick"),
        ("compra.nhx", "newick"),
        ("Bininda-emonds_2007_mammals.nexus.gz", "nexus"),
        ("Jetz_et_al_2012_Aves.sample.tree.newick.gz", "newick"),
        ("tqdist_test_tree3.new", "newick"),
        ("treebase_s373.xml", "nexml"),
    ],
)
def test_dendropy_reads_our_export_as_it_reads_the_source(reference, file, schema):
    path = reference / "corpus" / "trees" / file
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    right = as_dendropy_reads(data.decode(errors="replace"), schema)
    ours = dict(list(arb.read(path).items())[: len(right)])
    for format in "newick", "nexus":
        found = as_dendropy_reads(arb.to_text(ours, format), format)
        width = 3 if schema == "nexml" else 4  # there the annotations take another form
        assert [[node[:width] for node in tree] for tree in found] == [
            [node[:width] for node in tree] for tree in right
        ]


def test_files_in_the_manner_of_other_programs(reference, caplog):
    folder = reference / "cases" / "files"
    tree, network = parse("((Alnus,Betula),Carex);"), parse("((Alnus,(Betula)#H1),(#H1,Carex));")
    trees = "decimal_comma.nwk hyphy_tag.nwk mesquite_angle.nex data_block_numbers.nex iqtree_report.iqtree nextstrain.json dendroscope.nexml wrapped_label.nwk sampled_ancestor.nex support_before_length.nwk"
    right = {name: [tree] for name in trees.split()} | {
        "bpp_theta.txt": [tree, tree],
        "bpp_msci.nwk": [network],
        "phylonet_map.out": [network],
        "phylonet_mcmc.out": [tree, network],
        "treemix.treeout": [parse("(Out,(((Alnus,#H1),Betula),(Carex)#H1));")],
    }
    for name, records in right.items():
        assert list(arb.read(folder / name).values()) == records, name
    assert "{Fossil}" in caplog.text and "--support-first" in caplog.text
    sizes = {
        "tnt.tre": [4, 4],
        "genes.tar.gz": [4, 4],
        "splitstree_quotes.nex": [3],
        "rfam_label.nwk": [3],
    }
    for name, leaves in sizes.items():
        assert [len(tree.taxa) for tree in arb.read(folder / name).values()] == leaves, name
    assert "Alnus{Foreground}" in arb.to_text(arb.read(folder / "hyphy_tag.nwk"))
    assert [tree.weight for tree in arb.read(folder / "weights.trprobs").values()] == [
        0.9,
        0.05,
        0.05,
    ]

    rerooted = {
        "reroot_iqtree_node.nwk": [90, 40],
        "reroot_astral_t8.nwk": [0.9, 0.4],
        "gtdb_reroot.nwk": [90],
    }
    for name, values in rerooted.items():
        (rooted,) = arb.read(folder / name, arb.Reading(outgroup="Alnus")).values()
        supports = {
            rooted.leaves_below(head): support
            for _, head, support in rooted.to_networkx().edges(data="support")
            if support
        }
        clades = frozenset({"Carex", "Dryas"}), frozenset({"Carex", "Dryas", "Erica"})
        assert supports == dict(zip(clades, values, strict=False))
        assert "''" not in arb.to_text(rooted) and "d__Y" not in arb.to_text(rooted)
    every = {*right, *sizes, *rerooted, "weights.trprobs", "README.md"}
    assert every == {path.name for path in folder.iterdir()}


def test_partial_systems(reference):
    for case in cases(reference, "partial"):
        network = arb.reconstruct(system := parse(case["system"]), partial=True).network
        assert bool(network) == case["exists"]
        assert not network or (network.encoded and literal.items(system) <= literal.system(network))


def test_the_genera_of_the_phages_are_clades(reference):
    (table,) = arb.read(reference / "collections" / "phages.distances.tsv").values()
    genera = {}
    for taxon, genus in sheet(reference, "../collections/phages.genera.tsv"):
        genera.setdefault(genus, set()).add(taxon)
    several = {frozenset(genus) for genus in genera.values() if len(genus) > 1}
    assert len(several) == 9
    for cut_off in None, 0.25, 0.27, 0.3, 0.33, 0.38:
        networks = [group.network for group in arb.best_fit(table.cut(cut_off)).groups]
        clades = {each.leaves_below(v) for each in networks for v in range(len(each.children))}
        assert several <= clades and not any(each.hybrids for each in networks)


def test_the_genes_of_the_cruciviruses_give_two_roots_and_one_gene_gives_one(reference):
    folder = reference / "collections" / "cruciviruses"
    genes = {}
    for name in "Rep", "CP", "RdRP":
        (genes[name],) = arb.read(folder / f"{name}.tsv.gz").values()
    network = arb.fit_families(genes).network
    below = network.leaves_below(*network.hybrids)
    assert len(network.roots) == 2 and len(below) >= 295
    assert all(taxon.startswith("Cruci") for taxon in below)
    assert len(arb.best_fit(genes["Rep"]).network.roots) == 1


@pytest.mark.parametrize(
    ("trees", "name"), [("song_mammals.424.gene", "mammals"), ("1KP-genetrees", "1kp")]
)
def test_support_is_iqtrees_concordance(reference, tmp_path, trees, name):
    (species,) = arb.read(reference / "collections" / f"{name}.species.nwk").values()
    with arb.Store(tmp_path / "s.db") as store:
        store.ingest(reference / "corpus" / "trees" / f"{trees}.tre.gz")
        ours = {frozenset(row.taxa): row for row in store.support(species)}
    rows = sheet(reference, f"../collections/{name}.concordance.tsv")
    assert len(rows) == len(ours)
    for *counts, taxa in rows:
        row = ours.get(side := frozenset(taxa.split(","))) or ours[frozenset(species.taxa) - side]
        decisive, concordant, *others = map(int, counts)
        assert (row.decisive, row.concordant) == (decisive, concordant)
        assert {row.first_alternative, row.second_alternative} == set(others)


def test_topology_weights_of_the_butterflies(reference, tmp_path):
    folder = reference / "collections"
    with arb.Store(tmp_path / "s.db") as store:
        store.ingest(folder / "heliconius.windows.nwk.gz")
        result = store.weights(groups=folder / "heliconius.map.txt", only="ama,txn,chi,ros")
    assert result.topologies == [
        "((ama,txn),chi,ros);",
        "((ama,chi),txn,ros);",
        "((txn,chi),ama,ros);",
    ]
    expected = sheet(reference, "../collections/heliconius.weights.tsv")
    assert len(expected) == 100
    for row, (_, *shares) in zip(result.rows, expected, strict=True):
        assert [f"{weight:.6f}" for weight in row.weights] == shares


@pytest.mark.parametrize(
    ("path", "schema"),
    [
        ("corpus/trees/song_mammals.424.gene.tre.gz", "newick"),
        ("collections/DS1.trprobs.gz", "nexus"),
    ],
)
def test_the_consensus_is_dendropys(reference, tmp_path, path, schema):
    options = {
        "store_tree_weights": True,
        "rooting": "force-unrooted",
        "preserve_underscores": True,
    }
    text = gzip.decompress((reference / path).read_bytes()).decode()
    trees = dendropy.TreeList.get(data=text, schema=schema, **options)
    theirs, every = {}, {taxon.label for taxon in trees.taxon_namespace}
    for node in trees.consensus(min_freq=0.5, use_tree_weights=True).internal_nodes(True):
        below = {leaf.taxon.label for leaf in node.leaf_iter()}
        if 1 < len(below) < len(every) - 1:
            theirs[frozenset(below if min(every) in below else every - below)] = node.support
    with arb.Store(tmp_path / "s.db") as store:
        store.ingest(reference / path, "c")
        clades = store.consensus("c", "majority", by="splits").clades
    ours = {
        frozenset(c.taxa if min(every) in c.taxa else every - {*c.taxa}): c.frequency
        for c in clades
    }
    assert ours == pytest.approx(theirs)


def test_unstable_taxa_are_roguenaroks(reference, tmp_path):
    from scipy.stats import spearmanr

    with arb.Store(tmp_path / "s.db") as store:
        store.ingest(reference / "corpus" / "trees" / "song_mammals.424.gene.tre.gz")
        ours = {outlier.name: outlier.score for outlier in store.outliers(by="taxon")}
    rows = sheet(reference, "../collections/mammals.stability.tsv")
    assert (
        spearmanr([ours[row[0]] for row in rows], [float(row[1]) for row in rows]).statistic < -0.9
    )
