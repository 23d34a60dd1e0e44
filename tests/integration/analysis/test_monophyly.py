from collections import Counter
from itertools import combinations

import pytest
from samples import file

from arboreal_store import Store

TAXA = "abcdefghi"


def random_tree(random):
    """Give the Newick and the clusters of a tree on some of the taxa, with polytomies."""
    parts = [(taxon, {taxon}) for taxon in random.sample(TAXA, random.randint(2, 8))]
    clusters = [taxa for _, taxa in parts]
    while len(parts) > 1:
        random.shuffle(parts)
        count = random.choice([2, 2, 2, 3, 4])
        texts, sets = zip(*parts[:count], strict=True)
        clusters.append(set().union(*sets))
        parts[:count] = [(f"({','.join(texts)})", clusters[-1])]
    return parts[0][0], clusters


def contradicts(clusters, group, taxa, rooted):
    """Two sets overlap, and neither holds the other. Without a root, they also leave out a taxon."""
    group = group & taxa
    return any(
        side & group and side - group and group - side and (rooted or taxa - side - group)
        for side in (cluster & taxa for cluster in clusters)
    )


def literal_verdict(clusters, group, rooted):
    taxa = clusters[-1]
    group = group & taxa
    if len(group) < 2 or len(taxa - group) < (1 if rooted else 2):
        return "too few", set()
    if group in clusters or (not rooted and taxa - group in clusters):
        return "clade", set()
    for size in range(len(taxa)):
        removals = map(set, combinations(taxa, size))
        cures = [gone for gone in removals if not contradicts(clusters, group, taxa - gone, rooted)]
        if cures:
            return "broken" if size else "unresolved", set().union(*cures)
    raise AssertionError


@pytest.mark.parametrize(
    ("mark", "by", "rooted"),
    [("[&R]", None, True), ("[&U]", None, False), ("[&R]", "splits", False)],
)
def test_monophyly_agrees_with_its_definition(tmp_path, random, mark, by, rooted):
    trees = [random_tree(random) for _ in range(150)]
    weights = [random.randint(1, 3) for _ in trees]
    text = "".join(
        f"{mark}[&W {w}]{newick};\n" for w, (newick, _) in zip(weights, trees, strict=True)
    )
    groups = {"x": set("ab"), "y": set("cdefg"), "z": set("h")}
    seen = Counter()
    with Store(tmp_path / "store.db") as store:
        store.ingest(file(text))
        store.taxa.tag({taxon: {"k": value} for value in groups for taxon in groups[value]})
        rows = store.taxa.monophyly("k", by=by)
    assert [row.value for row in rows] == list(groups)
    for row in rows:
        group = groups[row.value]
        verdicts = [literal_verdict(clusters, group, rooted) for _, clusters in trees]
        counts = Counter(verdict for verdict, _ in verdicts)
        seen += counts
        assert (row.clade, row.deciding) == (counts["clade"], counts["clade"] + counts["broken"])
        assert (row.unresolved, row.too_few) == (counts["unresolved"], counts["too few"])
        weight = Counter(v for (v, _), w in zip(verdicts, weights, strict=True) for _ in range(w))
        deciding = weight["clade"] + weight["broken"]
        assert row.share == (pytest.approx(weight["clade"] / deciding) if deciding else None)
        blamed = Counter(taxon for _, taxa in verdicts for taxon in taxa)
        assert {breaker.label: breaker.records for breaker in row.breakers} == blamed
        assert all(breaker.member == (breaker.label in group) for breaker in row.breakers)
    assert len(seen) == 4
