"""Files in the manner of particular programs."""

import json

import pytest
import samples
from samples import records

import arboreal_store as arb
from arboreal_store import errors, parse, to_text

TREE, NETWORK = parse("((a,b),c);"), parse("((a,(b)#H1),(#H1,c));")


def newick(text, **options):
    return "".join(to_text(record).strip() for record in records(text, **options))


@pytest.mark.parametrize(
    "text",
    [
        "((a{Test}:1,b{Back ground}){Test}:1,c);",
        "((a #1:1,b $2) #0.004:2,c @0.5) #1e-3;",
        "((a:1 #1,b:1{Test}):1 $1,c:2);",
        "(('a b' #0.25,b),c);".replace("'a b'", "a"),
    ],
)
def test_marks_are_no_part_of_a_name_and_come_back(text):
    assert records(text) == [TREE] and newick(text) == text


def test_marks_in_other_places(caplog):
    assert records("((a#0.002: 0.1, 'b'{Test}) #0.004: 2, c: 1#1);") == [TREE]
    assert records("((a#1e-05: 1,b<selected>),c);") == [TREE] and "marks such as" in caplog.text
    assert newick("((a #1,b) #1,(c,d) #2);") == "((a #1,b) #1,(c,d) #2);"
    assert records("((a<color = 5, x = (1:2) >:1,b:2<selected = on>),c)<t = 1>;") == [TREE]
    assert parse("(({x},b<c>),d#1);").taxa == ("b<c>", "d#1", "{x}")
    assert "keeps #1 in its name" in caplog.text


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("((a:0,25,b:1,5):0,125,c:2);", "((a:0.25,b:1.5):0.125,c:2);"),
        ("((a:1,5E-4,b:-0,5)0,95:12,5,c:3,0):0,0;", "((a:1.5E-4,b:-0.5)0.95:12.5,c:3.0):0.0;"),
        (
            "((1[&r=1,2]:[&s=0,5]0,5,2:0,5):0,5,3:1,0);",
            "((1[&r=1,2]:[&s=0,5]0.5,2:0.5):0.5,3:1.0);",
        ),
        ("((a:0,012,b),c);", "((a:0.012,b),c);"),
        ("((a:0,5,b:0,25):0,1,c);", "((a:0.5,b:0.25):0.1,c);"),
        ("((a:0,012,b:0,023):0,004,c:1.0E-8);", "((a:0.012,b:0.023):0.004,c:1.0E-8);"),
        (
            "((a:0,5,(b)#H1:0,1::0,7),(#H1:0,2::0,3,c));",
            "((a:0.5,(b)#H1:0.1::0.7),(#H1:0.2::0.3,c));",
        ),
    ],
)
def test_decimal_commas(text, right, caplog):
    assert newick(text) == right and "decimal commas" in caplog.text


@pytest.mark.parametrize(
    "text", ["((1:1,2:1):1,3:2);", "((a:1,b:1):1,3);", "((a:1,2),b);", "(a:1,2,b:0.5);"]
)
def test_numbers_that_are_leaves_stay_leaves(text, caplog):
    assert len(parse(text).taxa) == 3 and parse(newick(text)) == parse(text)
    assert "decimal" not in caplog.text


def test_doubtful_commas(caplog):
    table = "#NEXUS\nbegin trees; translate 1 a,2 b,3 c,4 d; tree t = "
    for text in table + "((1:1,2),(3:1,4));", table + "(1:1,2,3:1,4);", "((a:1,007):1,(b,c));":
        assert len(parse(text).taxa) == 4
    assert "95" in parse("((a,b)0,95,c);").taxa and "0,95 the digits" in caplog.text
    text = "((a,b)[&posterior=0,95],(c,d)[&posterior=0,4,x=1]);"
    assert records(text, collapse_below=0.5) == [parse("((a,b),c,d);")]


def test_the_scale_of_supports_is_the_files(caplog):
    assert len(records("((a,b)100,(c,d)90);((a,b)1,(c,d)0);", collapse_below=70)) == 2
    assert "no support is above 1" not in caplog.text
    records("((a,b)1,(c,d)1.0);", collapse_below=70)
    assert "no support is above 1" in caplog.text


def test_a_phylip_weight_survives_a_new_root_and_nexus():
    for text in "((a,b),c)[0.25];", "((a,b),c):0.0[0.2500];":
        (moved,) = records(text, outgroup="a")
        assert moved.weight == 0.25 and "[&W 0.25" in arb.to_text(parse(text), "nexus")
    assert parse("((a,b)[0.9],c)[1.0];").weight is None


def test_what_only_looks_like_a_taxon_or_a_support(caplog):
    records("(((Homo_sapiens)Homo,(12673_5#1)Node5),c);")
    assert not caplog.text
    text = "#NEXUS\nbegin trees; translate 1 a,2 b,3 c,4 f; tree t = ((1,2)4[&index=4],3);"
    assert "f" in records(text, ancestors_as_leaves=True)[0].taxa
    for bad in "tread (a:0.1 (b c));", "xread 1 3\na 0\nb 0\nc 1\n;\ntread (0 (1 7));":
        with pytest.raises(errors.InputError, match="the tip"):
            parse(bad)
    rated = '<clade>{}<confidence type="bootstrap">90</confidence><clade><name>{}</name></clade><clade><name>{}</name></clade></clade>'
    both = rated.format('<confidence type="probability">0.9</confidence>', *"ab") + rated.format(
        "", *"cd"
    )
    text = f"<phyloxml><phylogeny><clade>{both}</clade></phylogeny></phyloxml>"
    assert records(text, collapse_below=70) == [parse("((a,b),(c,d));")]
    parse("first,second,outgroup\na,b,c\nb,d,NA\n")
    assert "NA was read as a taxon" in caplog.text


def test_bpp_names_a_hybrid_twice():
    text = "((a,(b)h[&phi=0.75,&tau-parent=yes])s,(h[&tau-parent=no],c)t)r;"
    assert records(text) == records(newick(text)) == [NETWORK] and ":::0.75" in newick(text)


@pytest.mark.parametrize(
    ("format", "rows"),
    [
        ("", "a AC[x]GT\n'b' A{CG}GT\nc ACGA"),
        ("interleave", "a AC\nb AC\nc AC\n\na GT\nb GT\nc GT"),
        ("", "a\nAC\nGT\nb A(C G)\nGT c ACGT"),
    ],
)
def test_numbers_in_nexus_are_the_rows_of_its_matrix(format, rows):
    data = f"begin data; dimensions ntax=3 nchar=4; format datatype=dna {format}; matrix\n{rows}\n; end;"
    assert records(f"#NEXUS\n{data} begin trees; tree t = ((1,2),3); end;") == [TREE]


@pytest.mark.parametrize(
    "text",
    [
        "(((a:1)f:1,b:2):1,c:3);",
        "#NEXUS\nbegin trees; translate 1 a, 2 b, 3 c, 4 f; tree t = (((1)4,2)4,3);",
        '<nexml><otus><otu id="f"/></otus><tree><node id="r"/><node id="v"/><node id="w" otu="f"/>'
        + "".join(f'<node id="{x}" label="{x}"/>' for x in "abc")
        + "".join(f'<edge source="{x}" target="{y}"/>' for x, y in ("rv", "vw", "wa", "vb", "rc"))
        + "</tree></nexml>",
    ],
)
def test_sampled_ancestors_are_named_and_can_become_leaves(text, caplog):
    assert records(text) == [TREE] and "taxa {f} at inner nodes" in caplog.text
    assert records(text, ancestors_as_leaves=True) == [parse("(((a,f),b),c);")]


def test_a_support_before_its_length(caplog):
    text = "((a:0.1,b:0.2):87:0.03,c:0.3);"
    assert newick(text, support_first=True) == "((a:0.1,b:0.2):0.03:87,c:0.3);"
    records("((a:1,b:1):5.9:1.0,c:1);")
    assert not caplog.text
    assert newick(text) == text and "--support-first" in caplog.text


def test_treemix_migrations_become_hybrids():
    tree = "((a:1,(b:1,d:1):1):1,c:2);\n"
    (network,) = records(tree + "0.25 NA NA NA c:2 (b:1,d:1):1\n")
    assert network == parse("((a,((b,d))#H1),(#H1,c));")
    gammas = [gamma for *_, gamma in network.to_networkx().edges(data="gamma") if gamma]
    assert sorted(gammas) == [0.25, 0.75]
    (both,) = records(tree + "0.1 0.1 0.01 <2e-308 c:2 a:1\n0.2 0.2 0.1 0.02 a:1 c:2\n")
    assert len(both.hybrids) == 2
    with pytest.raises(errors.InputError, match="line 2: '[(]a:1,c:2[)]:1' is not a clade"):
        records(tree + "0.25 NA NA NA b:1 (a:1,c:2):1\n")


def test_reports_give_their_trees(caplog):
    assert records(
        "IQ-TREE 2.2\n(2020) Methods, models (and more;\n+--a\n|  (90)\n[unclosed\n"
        "(see the manual, below) for more\n((a,b),c);\nNOTE: it's done;\n"
    ) == [TREE]
    assert records(
        "\nMCMC_GT (all) -cl 9 -tm <a:a1; b:b1>\nIteration;  ESS;\n0;\t-1.5;\t0;\n[0.1]((a,b),c);\n"
        "1;\t-1;\t1;\n((a,(b)I1#H1),(I1#H1,c));\nRank = 0; MAP = -1:((a,b),c);\n"
    ) == [TREE, NETWORK]
    assert "in a run's summary, were not read" in caplog.text
    with pytest.raises(errors.InputError, match="record 2.*cut short"):
        records("IQ-TREE\n((a,b),c);\n((a,b),(c,")


def test_tnt(caplog):
    assert newick("tread 'x; (y)'\n((a b )=95 c )*\n(a (b c ));\nproc-;") == (
        "((a,b)[&confidence=95],c);(a,(b,c));"
    )
    assert records("xread 2 3\nc 01\na 11\nb 11\n;\ntread (0 (1 2));") == [TREE]
    assert "tips are numbers" not in caplog.text
    assert records("tread (0 (1 2));")[0].taxa == ("0", "1", "2")
    assert "tips are numbers" in caplog.text
    with pytest.raises(errors.InputError, match="line 2, column 7: a [*] or a ;"):
        records("tread\n(a b) (a c);")


def test_auspice():
    def node(name, div, *children):
        attributes = {"div": div, "host": {"value": "bat"}} if name == "a" else {"div": div}
        return {"name": name, "node_attrs": attributes, "children": children}

    tree = node("r", 0, node("v", 0.1, node("a", 0.3), node("b", 0.1)), node("c", 2))
    (found,) = records(json.dumps({"version": "v2", "tree": tree}))
    lengths = sorted(length for *_, length in found.to_networkx().edges(data="length"))
    assert (found, lengths) == (TREE, [0, 0.1, 0.2, 2]) and "host=bat" in to_text(found)
    assert records(json.dumps({"tree": [tree, tree]})) == [TREE] * 2


def test_labels_that_other_programs_write(caplog):
    assert parse("((''a (1)'',''b''),''c d'');").taxa == ("a (1)", "b", "c d")
    assert parse("((x_[9].1:1,x_[9].2[&r=1]:1),y[9]);").taxa == ("x_[9].1", "x_[9].2", "y")
    assert newick("((al\npha:0.1\n25,b:1):1,c:2);") == "((alpha:0.125,b:1):1,c:2);"
    assert "was joined up" in caplog.text
    assert newick("((a:1,b:NA):NA,c:1);") == "((a:1,b),c:1);"


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("[&W 0.25] (a,b);", 0.25),
        ("[&R][&w 1/8](a,b);", 0.125),
        ("#NEXUS\nbegin trees; tree t [p = 0.5] = [&W 0,5] (a,b);", 0.5),
        ("(a,b)[0.3333];", 0.3333),
        ("(a,b)[1];", None),
        ("[&W 1/0](a,b);", None),
    ],
)
def test_tree_weights(text, weight, caplog):
    assert parse(text).weight == parse(newick(text)).weight == weight
    assert ("will count as 1" in caplog.text) == ("1/0" in text)


def test_gml_as_igraph_writes_it():
    nodes = "".join(f'node [ id {at} label "{x}" ]' for at, x in enumerate("rab"))
    edges = "edge [ source 0 target 1 length 1e-05 ] edge [ source 0 target 2 length NaN x -2E3 ]"
    assert newick(f"Version 1\ngraph\n[ directed 1 {nodes} {edges} ]") == "(a:1e-05,b[&x=-2E3])r;"


def test_dot_lists_defaults_and_entities():
    assert records("digraph { r -> x, y; x -> a; y -> c; x, y -> h -> b }") == [NETWORK]
    text = 'digraph { r -> a; edge [length=2]; node [k=1]; r -> b; {edge [length=3]; r -> c} r -> d [length=4]; r -> e; a [label="&lt;&eacute;&#65;&amp;amp;&c"] }'
    assert newick(text) == "('<éA&amp;&c',b[&k=1]:2,c[&k=1]:3,d[&k=1]:4,e[&k=1]:2)r;"
    assert newick("strict digraph { r -> {a b}; r -> a [length=1] }") == "(a:1,b)r;"


@pytest.mark.parametrize("scope", ['for="all"', 'for="edge"', ""])
def test_graphml_defaults(scope):
    key = f'<key id="k" {scope} attr.name="length"><default>2</default></key>'
    edges = '<edge source="r" target="a"/><edge source="r" target="b"><data key="k">3</data></edge>'
    graph = parse(f'<graphml>{key}<graph edgedefault="directed">{edges}</graph></graphml>')
    assert [length for *_, length in graph.to_networkx().edges(data="length")] == [2, 3]


def test_xml_with_a_network_connection_or_an_empty_prefix(caplog):
    a, b, c = (f'<clade id_source="{x}"><name>{x}</name></clade>' for x in "abc")
    relation = '<clade_relation id_ref_0="c" id_ref_1="b" type="network_connection"/>'
    text = f'<phyloxml xmlns:x=""><phylogeny><clade><clade>{a}{b}</clade>{c}</clade>{relation}</phylogeny></phyloxml>'
    assert records(text) == [NETWORK] and "from id_ref_0 to id_ref_1" in caplog.text
    with pytest.raises(errors.InputError, match="'z', which is no clade"):
        records(text.replace('id_ref_0="c"', 'id_ref_0="z"'))


@pytest.mark.parametrize("header", ["", "parent child length\n"])
def test_a_length_that_r_left_out(header):
    assert newick(f"{header}r v NA\nv a 1.5\nv b 2\nr c NA\n") == "((a:1.5,b:2)v,c)r;"


@pytest.mark.parametrize("missing", ["", "NA"])
def test_a_missing_weight_is_not_taken_for_1(missing):
    with pytest.raises(errors.InputError, match="line 3: this row has no weight"):
        records(f"first,second,outgroup,weight\na,b,c,0.5\na,b,d,{missing}\n")


def test_warnings_about_many_files_or_records_come_once(tmp_path, caplog):
    for number in range(30):
        (tmp_path / f"g{number}.nwk").write_text(f"(a,b,c);(x{number},x{number});")
    arb.read(tmp_path, arb.Reading(skip_bad=True))
    assert [record.message.count("likewise 29 more") for record in caplog.records] == [1, 1]
    caplog.clear()
    samples.records("(a,b);" + "(c,d);" * 40, outgroup="a", skip_bad=True)
    assert "likewise 39 more: record 3, record 4" in caplog.text and "--skip-bad" not in caplog.text
