"""The kernels that read and write whole batches give just what the general reader and writer do."""

import zlib

import pytest

import arboreal_store as arb
from arboreal_store import errors, notices
from arboreal_store.formats.entry import NewickText
from arboreal_store.formats.export import UnopenedNetwork
from arboreal_store.formats.newick import parser
from arboreal_store.formats.newick.batches import read_batch
from arboreal_store.formats.newick.packed_writer import PackedWriter
from arboreal_store.formats.reader import Reader
from arboreal_store.formats.shaping.findings import Place
from arboreal_store.formats.text.sources import Source
from arboreal_store.phylo.graphs.packed import pack_graph, with_checksum
from arboreal_store.phylo.graphs.unpacked import LazyGraph, unpack_graph
from arboreal_store.phylo.kernels.splits.annotations import read_annotations
from arboreal_store.phylo.kernels.splits.tree_batch import read_tree_batch
from arboreal_store.store.intake import compiled, parsing
from arboreal_store.store.records import packing
from arboreal_store.store.records.derived import prepare

# Each list has the usual spellings first, and then a string of odd ones with bars between them.
TIPS = ["{n}", "t{n}", "t_{n}", "'t {n}'", "'t_{n}'", "'it''s {n}'", "é{n}", "s@g{n}%"]
ODD_TIPS = "|1|t_1|t 1|'t1'|e\u03011|a#1|'a$1'|a{x}|@1|%a|a\xa0b|''a''|''|a'b|999|012|1e5|#H1|a#H1"
INNER = ["", "95", "0.5/100", "node7"]
ODD_INNER = "0|-0|1|t1|'a b'|é|#H1|#1|#H2| 9|a b|0.5"
ARCS = [
    "",
    ":1",
    ":0.25",
    ":-1.5E-7",
    ":[&rate=0.1]2.",
    ":1e3[&B x 1]",
    ":1::0.4",
    ":0.1:95",
    "[&c={1,2}]:3",
]
ODD_ARCS = (
    ":|::|:0|:.5|:+1|:1e12345|:1.2.3|:NA|:95:0.1|:0.9:0.1|:0e1:0.5|:0.9:1e-3|::9|:1:2:3:4|:[x]|:1[x]:2|:1 |\n|: 1|[0.5]|:1[0.5]|"
    "[a[b]]|[a]b|[&phi=0.3]|[&index=1]|[%d 007 é]|[;]|:::0.5[&x]|[|]| #1"
)
NOTES = ["", "[&R]", "[&U] ", "[&W 1/4]", "[&lnP=-1.5e3][&r]"]


def random_record(random, tips, oddness):
    """Write a tree, or an arboreal network whose later roots each refer to a part of another."""

    def spelled(usual, odd):
        return random.choice(odd.split("|") if random.random() < oddness else usual)

    arcs = random.sample(ARCS, random.randint(1, 3))
    inner = random.sample(INNER, random.randint(1, 2))
    labels = [spelled([tip], ODD_TIPS) for tip in random.sample(tips, random.randint(4, len(tips)))]
    roots, references = [], []
    while labels:
        size = random.choice((2, 4, 99, 99))
        parts, labels = labels[:size] + references, labels[size:]
        references = []
        wants_hybrid = bool(labels)
        while len(parts) > 1:
            random.shuffle(parts)
            cut = 1 if random.random() < oddness else random.choice((2, 2, 2, 3))
            if wants_hybrid and (len(parts) <= cut or random.random() < 0.5):
                tag = f"#H{len(roots) + 1}"
                references = [random.choice(("", "", parts[0] * ("(" not in parts[0]))) + tag]
                parts[0] = random.choice(("{}{}", "({}){}")).format(parts[0], tag)
                wants_hybrid = False
            children = random.choice((",", ",", ", ")).join(
                part + spelled(arcs, ODD_ARCS) for part in parts[:cut]
            )
            parts = [f"({children}){spelled(inner, ODD_INNER)}", *parts[cut:]]
        roots.append(parts[0] + spelled(["", *arcs], ODD_ARCS))
    random.shuffle(roots)
    text = ",".join(roots)
    if random.random() < 3 * oddness:
        at = random.randrange(1, len(text))
        text = text[:at] + random.choice(("", *"(),:0")) + text[at + random.randrange(2) :]
    return spelled(NOTES, "[&W x]|[&W -1]|[990]") + text


def random_file(random):
    forms = random.sample(TIPS, random.randint(1, 2))
    taxa = [random.choice(forms).format(n=n) for n in range(1, random.randint(5, 14))]
    oddness = random.choice((0, 0.01, 0.04))
    if random.random() < 0.5:
        endings = (";\n", ";\n", "; [score 1.5]\n", ";")
        records = [random_record(random, taxa, oddness) for _ in range(12)]
        return "".join(record + random.choice(endings) for record in records)
    text = "#NEXUS\n"
    for _ in range(2):
        random.shuffle(taxa)
        numbers = [str(number) for number in range(1, len(taxa) + 1)]
        table = ", ".join(f"{number} {taxon}" for number, taxon in zip(numbers, taxa, strict=True))
        text += "begin trees;\n" + random.choice(("", *[f"translate {table};\n"] * 3))
        for number in range(6):
            record = random_record(random, random.choice((numbers, numbers, taxa)), oddness)
            text += f"tree t{number} {random.choice(('', '[&p=2]'))} = {record};\n"
        text += "end;\n"
    return text


def outcome(path, reading, read):
    reader = Reader(Source(path, "f", "f"), reading)
    try:
        records = read(reader)
    except errors.InputError as error:
        return str(error)
    report = reader.report
    return records, report.titles, report.skipped, sorted(report.warnings())


def generally(reader):
    return [(place, prepare(subject)) for place, subject in reader]


def by_kernels(reader):
    batches = compiled.compiled_batches(reader, cores=2)
    return [
        (place, batch.record(at)) for places, batch in batches for at, place in enumerate(places)
    ]


def test_kernels_and_the_general_reader_agree(random, tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_RECORDS_AT_ONCE", 5)
    monkeypatch.setattr(compiled, "_LEAST_SHARE", 0)
    taken = []
    count = compiled._count
    monkeypatch.setattr(
        compiled, "_count", lambda read, found: (taken.extend(read.roots), count(read, found))
    )
    path = tmp_path / "file"
    for _ in range(150):
        path.write_text(text := random_file(random))
        options = random.choice(({}, {"burnin": 2, "thin": 2}, *[{"skip_bad": True}] * 4))
        reading = arb.Reading(**options)
        assert outcome(path, reading, by_kernels) == outcome(path, reading, generally), text
    assert taken.count(1) > 200
    assert sum(roots > 1 for roots in taken) > 50


def test_the_kernel_and_the_general_writer_agree(random, tmp_path, monkeypatch):
    texts = []
    write = PackedWriter.text
    monkeypatch.setattr(PackedWriter, "text", lambda *args: texts.append(write(*args)) or texts[-1])
    path = tmp_path / "file"
    for _ in range(60):
        path.write_text(text := random_file(random))
        networks = [
            network for _, network in Reader(Source(path, "f", "f"), arb.Reading(skip_bad=True))
        ]
        networks.append(arb.random_network(9, 3, seed=random))
        unopened = [UnopenedNetwork(LazyGraph(pack_graph(each._graph))) for each in networks]
        with notices.collecting():
            for format in "newick", "nexus":
                assert arb.to_text(unopened, format) == arb.to_text(networks, format), text
    assert sum(map(bool, texts)) > 400
    assert sum("#H" in text for text in texts if text) > 50


@pytest.mark.parametrize("tips", [128, 129, 257, 33_000])
def test_both_paths_agree_where_numbers_get_wider(tmp_path, tips):
    path = tmp_path / "file"
    path.write_text(
        "(" * (tips - 1) + "t:1," + "):2,".join(f"t{n}:1" for n in range(1, tips)) + ");"
    )
    ((_, record),) = by_kernels(Reader(Source(path, "f", "f"), arb.Reading()))
    assert [(Place(1), record)] == generally(Reader(Source(path, "f", "f"), arb.Reading()))
    (packed,) = packing.packed_graphs([record.chunks])
    assert arb.to_text(UnopenedNetwork(LazyGraph(packed))).strip() == path.read_text()


@pytest.mark.parametrize(
    ("text", "options", "is_compiled"),
    [
        ("((a,b),c);", {}, True),
        ("((a,b),c);", {"burnin": 1, "skip_bad": True}, True),
        ("((a,b),c);", {"outgroup": "a"}, False),
        ("((a,(b)#H1),(#H1,c));", {}, False),  # with a cycle
    ],
)
def test_which_files_the_kernels_take(tmp_path, monkeypatch, text, options, is_compiled):
    monkeypatch.setattr(parser, "COMPILED_FROM", 0)
    (path := tmp_path / "file").write_text(text * 3)
    (spool,) = parsing.spool(Source(path, "f", "f"), arb.Reading(**options), 1, lambda *_: None)
    assert (spool.path.suffix == ".spool") == is_compiled
    assert list(spool) == generally(Reader(Source(path, "f", "f"), arb.Reading(**options)))


@pytest.mark.parametrize(
    ("numbers", "is_taken"),
    [
        ("0.1:95", True),
        ("0.9:0.5", True),
        ("95:0.1", False),
        ("0.9:0.1", False),
        ("0.9:1e-3", False),
    ],
)
def test_a_support_that_may_be_a_length_is_left_to_the_general_reader(numbers, is_taken):
    read = read_batch([NewickText(f"((a:0.01,b:0.01):{numbers},c:0.01)")])
    assert bool(read.taken) == is_taken


def test_damaged_bytes_give_an_error(random):
    graph = arb.parse("[&R]((a:1.5,(b)#H1:[&r=2]3)90:1e-3,c:2),(#H1:1,'d_e'[x]:4);")._graph
    packed = pack_graph(graph)

    def lengths(damaged):
        batch = read_tree_batch([damaged])
        if len(batch.measured):
            read_annotations(batch, batch.named >= -1)

    def export(damaged):
        arb.to_text(UnopenedNetwork(LazyGraph(damaged)))

    refused = 0
    for _ in range(400):
        own = bytearray(packed.own)
        at = random.randrange(len(own))
        own[at] ^= random.choice((1, 2, 4, 128, random.randrange(1, 256)))
        own = bytes(own[: random.choice((None, None, at + 1))])
        for read in unpack_graph, lengths, export:
            with pytest.raises(errors.StoreDamagedError, match="checksum"), packing.decoding("it"):
                read(packed._replace(own=own))
            # Behind a right checksum, the bytes may mean another graph, but nothing may crash.
            try:
                with packing.decoding("it"):
                    read(packed._replace(own=with_checksum(own[4:])))
            except errors.StoreDamagedError:
                refused += 1
    assert refused > 400


def test_a_network_of_layout_1_is_still_read():
    chunk = zlib.compress(
        b'{"layout":1,"labels":["","b","a"],"tails":[0,0],"heads":[1,2],"vertex_data":{},'
        b'"arc_data":{"length":["1.50","2"]},"data":{}}'
    )
    assert packing.unpack_record([chunk]) == arb.parse("(b:1.50,a:2);")._graph
    assert read_tree_batch(packing.packed_graphs([[chunk]])).lengths.tolist() == [1.5, 2]


def test_layout_2_keeps_its_bytes():
    fields = [
        b"\x04\x03",  # three nodes
        b"\x08\x00\x00",  # tails
        b"\x00",  # heads, which are 1, 2, …
        b"\x08\x01\x00",  # the places of b and a
        b"\x1calength",
        b"\x14\xff\xfe-\xff\xfe",  # two templates
        b"\x08\x00\x01",
        b"\x08\x01\x01",
        b"\x14\x1a\x50\xf2\xeb\x3f",  # 1.50 and 2e-3
    ]
    own = zlib.crc32(b"".join(fields)).to_bytes(4, "little") + b"".join(fields)
    labels, packed = packing.pack_record(arb.parse("(b:1.50,a:-2e-3);"))
    assert (zlib.decompress(labels), packed) == (b'{"layout":2,"tips":["a","b"]}', own)
