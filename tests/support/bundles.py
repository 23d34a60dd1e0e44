"""A small study with every kind of record, and ways to look at its bundle."""

import gzip
import hashlib
import zipfile

from samples import FIGURE_5, file

from arboreal_store import Reading, parse, to_text

CREDITS = {"title": "Four <taxa>", "authors": ["Lab é", "Lab 2"], "licence": "CC0-1.0"}
GENES = "((a:1e-06,b:2)90:1,(c,d)[&rate=2]);((a,b),c,d);(((a,b),c),d);"
FILES = {
    "log.txt": b"\r\n\xff",
    "LOG.txt": b"",
    "cut.gz": gzip.compress(b"x" * 99)[:12] + b"\xff" * 9,
}


def study(store):
    store.ingest(file(GENES, "genes.nwk"), "paper", tags={"formula": "=1+1"})
    store.consensus("paper", name="agreed", by="splits")
    store.derive(["genes/1", "genes/3"], "pruned", Reading(without="d"))
    store.add("network", parse(FIGURE_5))
    store.ingest(file("a b | c : 0.25\nc d |\n", "triplets.txt"))
    store.ingest(file(",a,b,c\na,0,1,NA\nb,1,0,uncompared\nc,NA,uncompared,0\n", "table.csv"))
    store.collections.add("paper", [record.name for record in store.list()])
    store.collections.describe("paper", "First line.\nSecond line.")
    store.taxa.add_synonyms({"a": "Alpha"})
    store.taxa.tag({"a": {"order": "One"}, "c": {"order": "Two"}, "d": {"order": "Two"}})
    store.attachments.add("agreed", [file(data, name) for name, data in FILES.items()])
    store.attachments.add("paper", file(FILES["log.txt"], "same.txt"))
    return store.collections.freeze("paper", "v1")


def answers(store):
    version = store.at("paper@v1")
    return (
        version.list(),
        to_text(version.items(), "json"),
        version.taxa.list(),
        version.nearest("genes/1", k=3),
        version.attachments.list(),
        {name: b"".join(version.attachments.read("agreed", name)) for name in FILES},
    )


def files_in(bundle):
    with zipfile.ZipFile(bundle) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(bundle, path, changes, *, with_checksums=False):
    """Copy a bundle with other contents for some files. None leaves a file out."""
    files = {name: data for name, data in (files_in(bundle) | changes).items() if data is not None}
    if with_checksums:
        del files["SHA256SUMS"]
        lines = (f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in files.items())
        files["SHA256SUMS"] = "".join(lines)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path
