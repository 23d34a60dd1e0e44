"""Whatever label or tag we write in CSV or TSV, we and Python's csv read it back."""

import csv
import io
import subprocess

import numpy as np
import pytest
from samples import file

import arboreal_store as arb
from arboreal_store.formats.tables.matrices import matrix_bytes
from arboreal_store.phylo.taxa import quoted

PIECES = [*"ab0 \t,;\"'#=+-@|():[]<>{}\\%*?./_\xa0\x0b\x1a\x85\u2028\ufffeé", "NA", "NaN", "#N/A"]
PIECES += ["=1+1", "1,5", "0.5", "//", "parent", "distance", "sep=", "#query", "#mega", "tread"]
DELIMITERS = {"csv": ",", "tsv": "\t"}


def texts(random, count, more=()):
    found = {}
    while len(found) < count:
        text = "".join(random.choices([*PIECES, *more], k=random.choice([1, 1, 2, 3, 6])))
        if text.strip():
            found[text.replace("_", " ")] = text
    return list(found.values())


def cells_in(text, format):
    """As Python reads them. No cell would run as a formula, and no row is cut in two."""
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=DELIMITERS[format]))
    assert len({len(row) for row in rows}) == 1
    cells = {cell for row in rows for cell in row}
    assert not any(
        cell.lstrip().startswith(("=", "+", "-", "@")) and cell[0] != "'" for cell in cells
    )
    return cells | {cell.removeprefix("'") for cell in cells}


@pytest.mark.parametrize("format", DELIMITERS)
def test_labels_come_back(format, random):
    for _ in range(150):
        labels = texts(random, 4)
        tree = arb.parse("(({},{}),({},{}));".format(*map(quoted, labels)))
        table = arb.DistanceTable(labels, 1 - np.eye(4))
        for subject in tree, tree.system(), table:
            text = arb.to_text(subject, format)
            assert set(labels) <= cells_in(text, format)
            back = arb.parse(text)
            assert back == subject and set(back.taxa) == set(labels), text
        matrix = b"".join(matrix_bytes(labels, labels, [1 - np.eye(4)], format)).decode()
        assert set(labels) <= cells_in(matrix, format)
        assert arb.parse(matrix) == table, matrix


@pytest.mark.parametrize("format", DELIMITERS)
def test_tags_come_back(format, random, desk):
    values = ["x\r=1+1", *texts(random, 299, ["\r", "\n", "\r\n", "\ufeff"])]
    tags = {
        f"t/{at + 1}": dict(zip(("k", 'a,"b', "c;"), values[at::100], strict=True))
        for at in range(100)
    }
    with arb.Store(desk.location) as store:
        store.ingest(file("(a,b);" * 100, "t"))
        for name, wanted in tags.items():
            store.tag(name, wanted)
        listing = printed(desk, "list", "--tag-columns", "--format", format)
        assert set(values) <= cells_in(listing, format)
        assert set(values) <= cells_in(printed(desk, "tags", "list", "--format", format), format)
        store.tag(arb.Filter(name="*"), dict.fromkeys(tags["t/1"]))
        (sheet := desk.folder / "sheet").write_bytes(listing.encode())
        store.tag_from_sheet(sheet)
        assert {record.name: record.tags for record in store.list()} == tags


def printed(desk, *arguments):
    """With its line ends as they are."""
    command = ["arboreal", *arguments]
    return subprocess.run(command, env=desk.env, capture_output=True, check=True).stdout.decode()
