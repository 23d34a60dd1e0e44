"""Finding records by text, time, user and taxon tag, and reading a taxonomy of NCBI's size."""

from functools import partial
from pathlib import Path
from random import Random

import arboreal_store as arb

from .harness import ARBOREAL, Bench, command, duration, megabytes, row, timed

_NODES = 2_700_000
_NAMES = 4_300_000
_TAXA_LOOKED_UP = 10_000
_RANKS = ("no rank", "domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")
_CHILDREN = 7  # which gives the nodes as many levels as there are ranks
_FILTERS = {
    "`--text` with a rare word": arb.Filter(text="LOCUS4242"),
    "`--text` with words that all records have": arb.Filter(text="raxml école"),
    "`--added-after` and `--added-by`": arb.Filter(added_after="2020", added_by="*"),
    "`--taxon-tag`": arb.Filter(taxon_tags="order=0"),
}


def filters(bench: Bench) -> None:
    """Each tree has its own set of taxa, and three tags, of which one is not in ASCII."""
    random = Random(0)
    file = bench.work / "patchy.nwk"
    tree = "((t{},t{}),(t{},(t{},t{})));\n"
    file.write_text("".join(tree.format(*random.sample(range(500), 5)) for _ in range(bench.size)))
    sheet = bench.work / "loci.csv"
    sheet.write_text("name,locus\n" + "".join(f"c/{n},locus{n}\n" for n in range(1, bench.size)))
    locations = {"SQLite": str(bench.work / "patchy.db")}
    for url in (bench.postgres or ())[4:5]:
        locations["PostgreSQL"] = url
    for database, location in locations.items():
        with arb.Store(location) as store:
            store.ingest(file, "c", name="c", tags={"method": "RAxML", "lab": "École"})
            store.tag_from_sheet(sheet)
            store.taxa.tag({f"t{number}": {"order": number % 20} for number in range(500)})
            usual = timed(partial(store.count, arb.Filter(tags="method=RAxML")), runs=3)
            for title, where in _FILTERS.items():
                seconds = timed(partial(store.count, where), runs=3)
                measured = f"{duration(seconds)}, {seconds / usual:.1f} times that of `--tag`"
                row(f"{title}, among {bench.size:,} records on {database}", measured)


def lineages(bench: Bench) -> None:
    dump = bench.work / "taxdump"
    dump.mkdir(exist_ok=True)
    _write_dump(dump)
    path = bench.work / "lineages.db"
    labels = [_name(id) for id in Random(0).sample(range(_NODES // 2, _NODES), _TAXA_LOOKED_UP)]
    with arb.Store(path) as store:
        store.add("tree", arb.random_network(labels, seed=0))
        seconds, peak = command(ARBOREAL, "taxa", "lineage", dump, "--db", path, cpu=True)
        if not all("genus" in taxon.tags for taxon in store.taxa.list()):
            raise SystemExit("some taxa did not get their ranks")
    work = f"`taxa lineage` of {len(labels):,} taxa, from {_NODES:,} nodes and {_NAMES:,} names"
    row(work, f"**{megabytes(peak)}**, {duration(seconds)} of CPU", "under 1 GB", peak < 1e9)


def _name(id: int) -> str:
    return f"Exemplum simulatum {id}"


def _write_dump(folder: Path) -> None:
    depths = [0, 0]  # by id, which starts at 1
    with (folder / "nodes.dmp").open("w") as nodes:
        for id in range(1, _NODES + 1):
            parent = max(1, (id - 2) // _CHILDREN + 1)
            if id > 1:
                depths.append(depths[parent] + 1)
            nodes.write(_row(id, parent, _RANKS[depths[id]], "XX", 0, 1, 11, 1, 0, 1, 1, 0, ""))
    with (folder / "names.dmp").open("w") as names:
        for id in range(1, _NODES + 1):
            names.write(_row(id, _name(id), "", "scientific name"))
            if id <= _NAMES - _NODES:
                names.write(_row(id, f"Synonymum vetus {id}", "", "synonym"))


def _row(*fields: object) -> str:
    return "\t|\t".join(map(str, fields)) + "\t|\n"
