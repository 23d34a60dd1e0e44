"""Choosing taxa, mapping labels to them, and their copies."""

import re

import dendropy
import literal
import pytest
import samples
from samples import records

import arboreal_store as arb
from arboreal_store import Reading, errors, parse
from arboreal_store.formats.text import matching


def shaped(text, **options):
    return arb.to_text(records(text, **options)).replace("\n", "")


@pytest.mark.parametrize(
    ("text", "options", "right"),
    [
        ("((a:1,b:2)90:3,(c:4,d:5)80:6):1;", {"without": "b"}, "(a:4,(c:4,d:5)80:6):1;"),
        ("((a:1,b:2)90:3,(c:4,d:5)80:6):1;", {"only": "c,d"}, "(c:4,d:5)80:7;"),
        ("(a,b,(c,(d,e)));", {"without": "a"}, "[&U](b,(c,(d,e)));"),
        ("((a,b,c),d);", {"without": "d"}, "[&R](a,b,c);"),
        ("((Pan_a,'Pan b'),(Homo,Pan));", {"only": "Pan_*,H?mo"}, "((Pan_a,'Pan b'),Homo);"),
        ("(a,(b,o),c);", {"outgroup": "o", "without": "o"}, "((a,c),b);"),
        ("(((a,(b:1)#H1:1::0.7),(#H1:5::0.3,c)),d);", {"only": "b,d"}, "(b:2,d);"),
        ("(a,(b)#H1),(#H1,(c,d));", {"without": "a"}, "(b,(c,d));"),
        ("((a,a),(b,c));", {"without": "a"}, "(b,c);"),
        ("((a_1,b_1),(c_1,c_2));", {"taxon_pattern": "(.)_", "without": "c_2"}, "((a,b),c);"),
        ("(((a:1,a:2):3,b),c);", {"copies": "drop"}, "((a:4,b),c);"),
        ("(a,(b,c),(a,a));", {"copies": "drop"}, "[&U](a,(b,c));"),
        ("((b,(c,d)),(a,(a,e)),e);", {"copies": "first"}, "[&U]((b,(c,d)),(a,e));"),
        ("(a,(a,(b,c)));", {"copies": "drop"}, "(b,c);"),
        ("(((a,b),c),((a,b),(c,d)));", {"copies": "split"}, "((a,b),(c,d));((a,b),c);"),
        ("(a,b,(c,((a,b),c)));", {"copies": "split"}, "[&U]((a,b),c);" * 2),
        ("[&R](a,(b,(c,((a,b),c))));", {"copies": "split"}, "[&R]((a,b),c);"),
    ],
)
def test_shapes(text, options, right):
    assert shaped(text, **options) == right


def test_pruning_a_tree_restricts_its_triplets_and_keeps_its_path_lengths(random):
    def paths(text):
        table = dendropy.Tree.get(data=text, schema="newick").phylogenetic_distance_matrix()
        return {
            frozenset((a.label, b.label)): table(a, b) for a, b in table.distinct_taxon_pair_iter()
        }

    for _ in range(40):
        tree = arb.random_network(9, seed=random)
        text = re.sub("(?=[,)])", lambda _: f":{random.randint(1, 9)}", arb.to_text(tree))
        kept = set(random.sample(tree.taxa, random.randint(3, 8)))
        pruned = parse(text, reading := Reading(only=sorted(kept)))
        assert literal.system(pruned) == literal.items_on(tree, kept, "triplet")
        assert paths(arb.to_text(pruned)).items() <= paths(text).items()
        assert parse(arb.to_text(tree.system()), reading) == pruned.system()


def test_a_pruned_network_has_the_chosen_taxa_or_is_refused(random):
    refused = 0
    for _ in range(200):
        network = random.choice((samples.arboreal, samples.cyclic))(
            random, samples.labels(random, 8)
        )
        kept = sorted(random.sample(network.taxa, random.randint(2, 7)))
        try:
            pruned = parse(arb.to_text(network), Reading(only=kept))
        except errors.InputError as error:
            refused += 1
            assert "falls into" in str(error) and len(network.roots) > 1
        else:
            assert sorted(pruned.taxa) == kept and parse(arb.to_text(pruned)) == pruned
            triplets = {item for item in literal.system(pruned) if len(item) == 3}
            assert triplets == {
                x for x in literal.items_on(network, set(kept), "triplet") if len(x) == 3
            }
    assert 0 < refused < 100


def test_splitting_a_family_gives_the_same_trees_wherever_it_was_rooted(random):
    species = arb.to_text(tree := arb.random_network("abcdef", seed=random)).strip()[:-1]
    copies = [re.sub("([a-f])", rf"\g<1>{n}", species) for n in range(3)]
    family = f"(({copies[0]},{copies[1]}),{copies[2]});"
    for outgroup in parse(family).taxa:
        pieces = records(shaped(family, outgroup=outgroup), taxon_pattern="(.)", copies="split")
        assert pieces == [tree] * 3


def test_what_is_dropped_or_not_found_is_named(caplog):
    text = "(((a1,b1),(a2,c1)),(d1,x));((a1,b1),c1);"
    options = {"taxon_map": {"a*": "a", "b*": "b", "c1": "c", "d1": "d"}, "without": "q,c"}
    assert shaped(text, copies="drop", **options) == "(b,(d,x));(a,b);"
    for said in (
        "labels {x} of 1 of 2 records",
        "the taxa {a} have copies that do not form a clade",
        "no record has {q} of --without",
    ):
        assert said in caplog.text
    assert list(arb.read(samples.file(text), Reading(copies="split", **options))) == [
        "file/1/1",
        "file/2",
    ]
    assert "dropped (tips: 1)" in caplog.text and "changed no label" not in caplog.text
    records("(a,b);", taxon_map={"A": "a", "B": "b"})
    assert "changed no label" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("((a,a),b);", {}, "appears twice.*--copies"),
        ("((a1,a2),b);", {"taxon_pattern": "(.)"}, "a1 and a2 are both a; --copies"),
        ("((a,b),c);((a,x),y);", {"only": "a,b"}, "record 2.*only a is left.*--skip-bad"),
        ("(a,(b)#H1),(#H1,c);", {"without": "b"}, "falls into 2 pieces: {a} and {c}"),
        ("((a,b),(a,b));", {"copies": "drop"}, "after --copies drop, none"),
        ("((a,(b)#H1),(#H1,a));", {"copies": "split"}, "needs a tree"),
        ("((a,a),);", {"copies": "first"}, "has no label"),
        ("(ab,c);", {"taxon_map": {"a*": "x", "*b": "y"}}, "both x and y"),
        ("(a,b);", {"taxon_pattern": "a"}, "needs a group"),
        ("(a,b);", {"taxon_pattern": "((a{999}){999}){999}"}, "too large"),
        ("(a,b);", {"only": []}, "cannot be empty"),
    ],
)
def test_refusals(text, options, said):
    with pytest.raises(errors.ArborealError, match=said):
        records(text, **options)


def test_a_pattern_cannot_run_for_ever(monkeypatch):
    monkeypatch.setattr(matching, "_SECONDS_AT_START", 0.01)
    monkeypatch.setattr(matching, "_SECONDS_PER_LABEL", 0)
    with pytest.raises(errors.UsageError, match="too long"):
        records(f"({'a' * 80}!,b);", taxon_pattern="^(a|aa)+$")


@pytest.mark.parametrize(
    "text",
    [
        "g1 A\ng2 A\ng3 B\n",
        "# by hand\ng1\tA\r\n\r\ng2\tA\r\ng3\tB",
        "Gene ID;Species\ng1;A\ng2;A\ng3;B\n",
        "species,year,sample\nA,1,g1\nA,2,g2\nB,3,g3\n",
        '"","tip","pop"\n"1","g1","A"\n"2","g2","A"\n"3","g3","B"\n',
        "species\tvoucher\nA\tg1\nA\tg2\nB\tg3\n",
        ",g1,,A\n,g2,,A\n,g3,,B\n",
        "A:g1, g2\nB: g3\n",
        "<A:g1,g2;B:g3>",
        "A 2 g1 g2\nB 1 g3\n",
    ],
)
def test_maps(tmp_path, text):
    (path := tmp_path / "map.txt").write_text(text)
    assert Reading(taxon_map=path).taxon_map == {"g1": "A", "g2": "A", "g3": "B"}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("A g1\nA g2\n", "line 2: A is given both g1 and g2"),
        ("A 2 g1 g2\nB 2 g3\n", "line 2: this line promises 2"),
        ("g1 A\ng2\n", "line 2: a label and its taxon"),
        ("g1 Homo sapiens\n", "line 1: a label and its taxon"),
    ],
)
def test_bad_maps(tmp_path, text, said):
    (path := tmp_path / "map.txt").write_text(text)
    with pytest.raises(errors.InputError, match=f"map.txt, {said}"):
        Reading(taxon_map=path)


def test_the_longest_wildcard_wins_and_a_list_may_be_a_file(tmp_path):
    (path := tmp_path / "taxa.txt").write_text("# wanted\nPan\nPan p,'x,y'\n")
    options = {"taxon_map": {"Pan_*": "Pan", "Pan_p_*": "Pan_p"}, "only": path}
    assert shaped("((Pan_1,Pan_p_1),('x,y',z));", **options) == "((Pan,Pan_p),'x,y');"
