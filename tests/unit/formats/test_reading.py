import bz2
import gzip
import lzma
import re

import pytest
import samples
from samples import records

import arboreal_store as arb
from arboreal_store import Reading, System, errors, limits, parse, to_text
from arboreal_store.formats.systems import records as system_text

TREE = "((a,b),c);"
NEXML = """<nexml xmlns="http://www.nexml.org/2009"><otus><otu id="1" label="a"/><otu id="2" label="b"/>
<otu id="c"/></otus><trees><tree id="t"><node id="r"/><node id="v"/><node id="x" otu="1"/>
<node id="y" otu="2"/><node id="z" otu="c"/><edge source="r" target="v" length="2"/>
<edge source="v" target="x"/><edge source="v" target="y"/><edge source="r" target="z"/></tree></trees></nexml>"""
PHYLOXML = """<phyloxml><phylogeny rooted="true"><clade><clade branch_length="2"><confidence type="b">90</confidence>
<clade><name>a</name></clade><clade><taxonomy><scientific_name>b</scientific_name></taxonomy></clade>
</clade><clade><name>c</name></clade></clade></phylogeny></phyloxml>"""
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="directed">
<node id="r"/><node id="v"/><node id="a"/><node id="b"/><node id="c"/><edge source="r" target="v"/>
<edge source="v" target="a"/><edge source="v" target="b"/><edge source="r" target="c"/></graph></graphml>"""
GML = """Creator "x"\ngraph [ directed 1 node [ id 0 ] node [ id 1 ] node [ id 2 label "a" ]
node [ id 3 label "b" ] node [ id 4 label "c" ] edge [ source 0 target 1 ] edge [ source 1 target 2 ]
edge [ source 1 target 3 ] edge [ source 0 target 4 ] ]"""

SAME_TREE = [
    "((a:1e-06,b:-0.2)95/100:1,c:NaN):0.0;",
    "[&R] ((a[&x={1,2}]:[&rate=2]1,b:1[&&NHX:S=x]):0.1[58],c[a [nested] one]);",
    "((a:1:0.9:1,b:1::),c);, with -loglik 28.3 (best found, the rest sorted)",
    "% tqDist's comment\n(\n (a, % it's here\n  b),\n c\n)",
    "gene_1 = (('a',\"b\"),c);",
    "gene 1\t((a,b),c)\n",
    "((a #1,b) #1,c);",
    "#NEXUS\nbegin taxa; taxlabels a b c; end;\nbegin trees; tree 'a=b' = ((1,2),3); end;",
    "#nexus\nbegin data; matrix 'x;y' AC-GT; end; begin trees; translate 1 c, 2 a, 3 b,;\nutree * t [&lnP=-1] = [&U] ((2,3)1,1);",
    "#NEXUS\nBEGIN NETWORKS;\nNetwork n = ((a,b),c);\nEND;\nBEGIN PHYLONET;\nInferNetwork_MP (all) 1;\nEND;",
    "#NEXUS\nbegin trees;\ntree one = ((a,b),c);\ntree two = ((a,c),",
    NEXML,
    PHYLOXML,
    GRAPHML,
    GML,
    "/* c */ strict digraph { node [shape=box]; r -> v -> {a 2}; 2 [label=<<i>b</i>>]\n c:n -> r [dir=back] }",
    "r v 0.5\nv a 1.5\nv b 2\nr c 1\n",
    "r -> v\nv -> a\nv -> b\nr -> c\n",
    "Arcs of my tree;;\n;;\nChild;Length;Parent\nv;0,5;r\n\na;;v\nb;;v\nc;;r\nc;;r\n",
    "sep=,\nsource,target\nr,v\n v , a \nv,b\nr,c\n",
    "digraph { 0 [name=r]; 2 [name=a]; 3 [Label=b]; 0 -> 1 -> {2 3}; 0 -> c }",
    "strict digraph { r -> v; r -> c; v -> a; v -> b; v -> b; {edge [style=invis]; a -> b} }",
    "digraph { edge [dir=back]; a -> v; b -> v; v -> r; c -> r }",
    GRAPHML.replace("<graph ", '<key id="d" for="node" yfiles.type="nodegraphics"/><graph ')
    .replace('"a"', '"n1"')
    .replace(
        '<node id="n1"/>',
        '<node id="n1"><data key="d"><ShapeNode><NodeLabel>a</NodeLabel></ShapeNode></data></node>',
    ),
    '"parent" "child"\n"1" "r" "v"\n"2" "v" "a"\n"3" "v" "b"\n"4" "r" "c"\n',
    ",parent_id,child_id\n0,r,v\n1,v,a\n2,v,b\n3,r,c\n",
    "parent,node,branch.length,label\n5,1,1,a\n5,2,1,b\n4,3,1,c\n4,4,NA,NA\n4,5,1,NA\n",
    "r v {}\nv a {'weight': 0.5}\nv b {}\nr c {}\n",
    'gene,model,tree\ng1,GTR,"((a,b),c);"\n',
    "Iteration\tPosterior\tpsi\n0\t-10.1\t((a[&index=1]:1,b:1):1,c:2);\n",
    "CalGTProb net (gt0,gt1)\nBest (lnL=-1,AIC=4)\n((a,b),c);\nVisualize in Dendroscope : ((a,b),c);",
    "#NEXUS\nbegin trees;\ntree one = ((a,b),c);\ntree two = ((a,c)[&rate=0.",
    "#NEXUS\nbegin taxa; title T_1; taxlabels a b c; end; begin taxa; title T2; taxlabels x y z; end;\nbegin trees; link Taxa = 'T 1'; tree t = ((1,2),3); end; begin network; translate 1 'a', 2 'b' 'c',; end;",
    "from\tto\nr\tv\nv\ta\nv\tb\nr\tc\n",
]
SAME_SYSTEM = [
    "a b | c\nc d |\n",
    "# comment\nc | b a // why\n\nb,a|c\nd,c|\n",
    "ab|c, cd|\n",
    "c|ab; dc|",
    "a b c\nb a c 1\nc d\n",
    "'a' \"b\" | c : 1\nc d | : 1.0\n",
    "Triplets\ntaxon1,taxon2,outgroup,weight\na,b,c,1\n,,,\nc,d,,\n",
    '"","first","second","outgroup"\n"1","a","b","c"\n"2","c","d",NA\n',
    "taxon1\ttaxon2\ttaxon3\na\tb\tc\nc\td\n",
    "Outgroup;First;Second\nc;a;b\n;c;d\n",
    "x\ty\tz\tweight\na\tb\tc\t1\nc\td\t\t1\n",
]


@pytest.mark.parametrize("text", SAME_TREE)
def test_dialects_of_one_tree(text):
    assert records(text) == [parse(TREE)]


@pytest.mark.parametrize("text", SAME_SYSTEM)
def test_dialects_of_one_system(text):
    assert records(text) == [System([("a", "b", "c"), ("c", "d")])]


@pytest.mark.parametrize("tag", ["#H1", "#LGT1", "#R7", "#3", "#UID_1"])
def test_hybrid_tags(tag):
    right = arb.Network([("r", "a"), ("r", "b"), ("s", "b"), ("s", "c")])
    for text in "(a,(b)T),(T,c);", "(a,T),((b)xT,c);", "(a,bT:1::0.4),(bT,c);", "(a,'b'T),(#T,c);":
        assert parse(text.replace("T", tag)) == right


def test_what_only_looks_like_syntax_stays_in_the_label():
    taxa = parse("((O'Brien,5'UTR),(HG002#1,HG003#1),('#H1',Homo sapiens),50%);").taxa
    assert set(taxa) == {"O'Brien", "5'UTR", "HG002#1", "HG003#1", "#H1", "Homo sapiens", "50%"}


def test_marks_blanks_and_quotes_of_other_programs(caplog):
    assert parse("((a,b)#1,(c#1,d));").taxa == ("a", "b", "c#1", "d")
    assert parse("Homo sapiens,Pan,Gorilla\nPan,Gorilla,Mus\n").taxa[1] == "Homo sapiens"
    assert (
        to_text(parse("#NEXUS\nbegin trees; translate 1 'a_1', 2 b_2; tree t = [&U] (1,2);"))
        == "[&U]('a_1',b_2);\n"
    )
    assert "gives the tree as unrooted" in caplog.text and "were read as triplets" in caplog.text


def test_records_are_found_however_they_are_set_apart(caplog):
    right = [parse(TREE), parse("((a,c),b);")]
    for text in (
        "((a,b),c);((a,c),b);",
        "((a,b),c)\n((a,c),b)\n",
        "((a,b),c); [0.5] ((a,c),b); [0.5]",
        "one ((a,b),c); two ((a,c),b);",
        "\ufeff((a,b),c);\n\ufeff((a,c),b);",
        "\ufeff((a,b),c);\ufeff((a,c),b);",
        "((a,b),c); -Ploglik = 2\n Dendroscope: ((a,b),c);\nRuns (sorted; best, first):\n ((a,c),b);\n---",
    ):
        assert records(text) == right
    assert "2 lines of other text were passed over, the first at line 3" in caplog.text


def test_statements_may_span_the_chunks_of_a_large_file():
    tree = "((a,[" + "x\n" * 400_000 + "]\n(b,d)),\nc);\n"
    assert records(tree * 4) == [parse("((a,(b,d)),c);")] * 4
    assert len(records("#NEXUS\nbegin trees;" + f"tree t = {tree}" * 4)) == 4


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end, caplog):
    assert records(f"é b | c{end}c d |{end}".encode(encoding)) == [
        System([("é", "b", "c"), ("c", "d")])
    ]
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_a_named_or_declared_encoding():
    assert "ř" in records("((ř,b),c);".encode("cp1250"), encoding="cp1250")[0].taxa
    declared = '<?xml version="1.0" encoding="ISO-8859-2"?>' + PHYLOXML.replace(">a<", ">ř<")
    assert "ř" in records(declared.encode("iso-8859-2"))[0].taxa


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compression_is_found_from_the_content(module):
    packed = module.compress(TREE.encode())
    assert records(packed) == [parse(TREE)]
    with pytest.raises(errors.InputError, match="damaged or cut short"):
        records(packed[:-6])


def test_names(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "one.gene.tre.gz").write_bytes(gzip.compress(TREE.encode()))
    (tmp_path / "sub" / "two.tre").write_text(TREE * 2)
    (tmp_path / "x.nex").write_text(f"#NEXUS\nbegin trees; tree p = {TREE} tree q = {TREE}")
    (tmp_path / "y.nex").write_text(f"#NEXUS\nbegin trees; tree p = {TREE} tree p = {TREE}")
    (tmp_path / ".DS_Store").write_bytes(b"\0\1")
    assert list(arb.read(tmp_path)) == [
        "one.gene",
        "sub/two/1",
        "sub/two/2",
        "x/p",
        "x/q",
        "y/1",
        "y/2",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("((a,b),c);\n((a,c),(b", "record 2, line 2, column 10: the record is cut short"),
        ("((a,b),c));", "line 1, column 10: this parenthesis was never opened"),
        ("((a,b)(c,d));", "column 7: a comma or a semicolon is missing"),
        ("((a:1 b:2),c);", "column 5: the length '1 b' is not a number"),
        ("((a\nb,d),c);", "line 2, column 1: a comma is missing"),
        ("(('a,b),c);", "column 3: this quote is not closed"),
        ("((a[x,b),c);", "column 4: this comment is never closed"),
        ("(('a b',\n a_b),c);", "line 1, column 9: the tip a_b appears twice"),
        ("((a,b),c);\na;", "record 2, line 2, column 1: 'a;' is not a tree or network"),
        ("(a);", "at least two tips"),
        ("((a)#H1,(b)#H1,#H1);", "#H1 is defined twice"),
        ("#NEXUS\nbegin data; end;", "no tree or network"),
        (
            "#NEXUS\nbegin trees; translate 1 a, 2 b; tree t = ((1,2),3);",
            "3 is not in the TRANSLATE",
        ),
        ("graph { a -- b }", "undirected"),
        ("digraph {\n a -> }", "line 2, column 7: a name should stand here"),
        ("parent,child\nr,a\nr,\n", "line 3: an arc needs a parent and a child"),
        ("parent,child\nr,a\nr,x\nx,y\ny,x\ny,b", "directed cycle through x → y"),
        ("second,outgroup,weight\nb,c,1\n", "lacks a column"),
        ("name,country,year\na,UK,2001\nb,UK,2002\n", "a header that we do not know"),
        ("Trees for paper\nMade with RAxML\n", "looks like text"),
        ('parent,child,note\nr,a,\nr,b,"odd\nr,c,\n', "line 3: a quote is not closed"),
        ("1,2|3,4\n", "is neither a triplet"),
        ("r v 1\nv a 2\nv b 2\n", "lengths of arcs or outgroups"),
        ("a b | c\na b c d | e\n", "line 2: 'a b c d | e' is neither"),
        ("a b | c : 1\nb a | c : 0.5\n", "line 2: a b | c has two weights"),
        ("a b | c : -1\n", "line 1: the weight '-1'"),
        (PHYLOXML[:-30], "the XML is not well formed"),
        ("<html><body/></html>", "this XML is <html>"),
        ('<!DOCTYPE a [<!ENTITY e "ee">]>' + PHYLOXML, "XML entities are not read"),
        ('{"a": 1}', "only the JSON that `arboreal export` or Auspice"),
        ("PK\3\4\0\0\0xl/", "not text"),
        (f"(({'x' * 1001},b),c);", "longer than 1,000 bytes"),
    ],
)
def test_refusals_name_the_cause_and_the_place(text, message):
    with pytest.raises(errors.InputError, match="^file.*" + re.escape(message)):
        records(text)


def test_two_bare_columns_are_settled_by_the_name_or_the_option():
    text = "r a\nr b\n"
    assert records(text, "x.el") == records(text, format="arcs") == [parse("(a,b);")]
    assert records(text, format="system") == [System([("r", "a"), ("r", "b")])]


def test_limits(monkeypatch):
    with pytest.raises(errors.LimitError, match="expands past the limit"):
        records(gzip.compress(b"(a,b);\n" * 2**20) * 40)
    monkeypatch.setattr(limits, "RECORD_CHARACTERS", 2**20)
    for text in "(" * 2**22, "(a,\n" * 2**20:
        with pytest.raises(errors.LimitError, match="1 MiB long at most"):
            records(text)
    monkeypatch.setattr(limits, "SYSTEM_SIZE", 2)
    with pytest.raises(errors.LimitError, match="too many"):
        records("ab|c, ab|d, ab|e")


def test_skip_bad_resumes_at_the_next_record(caplog):
    text = "((a,b),c);\n((a,b),(c\n((a,c),b);\n(a,a);\n((b,c),a);"
    assert list(arb.read(samples.file(text), Reading(skip_bad=True))) == [
        "file/1",
        "file/3",
        "file/5",
    ]
    assert "record 2" in caplog.text and "record 4" in caplog.text


@pytest.mark.parametrize(
    ("options", "kept"),
    [({"burnin": 7}, [8, 9, 10]), ({"burnin": "25%", "thin": 3}, [3, 6, 9]), ({"thin": 5}, [1, 6])],
)
def test_burnin_and_thinning_keep_the_positions(options, kept):
    assert list(arb.read(samples.file(TREE * 10), Reading(**options))) == [
        f"file/{n}" for n in kept
    ]


def test_the_compiled_reader_agrees_with_the_plain_one(random, monkeypatch):
    names = ["a", "b_1", "'b 1x'", "é", "'it''s'", "O'B", "7", "'x|y'"]
    forms = ["{} {} | {}", "{2}|{0},{1}", "{} {} {}", "{} {} |", "  {}\t{} |{} : 1", ""]
    lines = [random.choice(forms).format(*random.sample(names, 3)) for _ in range(3000)]
    text = "\n".join([*lines, "p q | r : 0.25", "p r q 3"])
    right = parse(text)
    monkeypatch.setattr(system_text, "_LINE_BY_LINE", 0)
    assert parse(text + "\n# a comment sends a chunk to Python\n") == right
    for fault, message in (
        ("a a | b", "twice"),
        ("p q | r : 2", "two weights"),
        ("a b | 'c", "quote"),
    ):
        with pytest.raises(errors.InputError, match=f"line 3003.*{message}"):
            parse(f"{text}\n{fault}\n")
    monkeypatch.setattr(system_text, "parse_line", None)
    assert parse(text) == right


@pytest.mark.parametrize(
    "source", [*SAME_TREE, *SAME_SYSTEM, samples.FIGURE_5, to_text(parse(TREE), "json")]
)
def test_damaged_text_gives_a_record_or_our_own_error(random, source):
    for _ in range(40):
        text = list(source)
        for _ in range(random.randint(1, 3)):
            at = random.randrange(len(text))
            text[at : at + random.choice((0, 1, 1, 9))] = (
                random.choice([*"()[]{}<>,;:'\"#|=\n\t -1e", "", "", "#H1"]) or " "
            )
        options = random.choice(
            [{}, {}, {"outgroup": "a"}, {"midpoint": True}, {"collapse_below": 99}]
        )
        try:
            found = records("".join(text), **options)
        except errors.InputError as error:
            assert str(error).startswith("file")
        else:
            for each in found:
                assert parse(to_text(each)) == each
