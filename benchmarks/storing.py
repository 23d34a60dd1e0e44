"""The size of a store, and queries of its branches in plain SQL."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from random import Random
from typing import Any

import arboreal_store as arb

from .harness import Bench, duration, megabytes, row, timed
from .trees import newick, random_tree

_TREES = 10_000
_FEW_TREES = 1_000
_OF_A_RECORD = (
    "SELECT arc.* FROM arc JOIN record ON record.topology_id = arc.topology_id "
    "WHERE record.name = 'c/500' AND record.trashed_in IS NULL"
)
_TO_A_TAXON = "SELECT arc.* FROM {} AS arc JOIN taxon ON taxon.id = taxon_id WHERE label = '42'"


def size(bench: Bench) -> None:
    random = Random(0)
    plain = [newick(random_tree(100, seed)) for seed in range(_TREES)]
    patchy = [_gene_tree(random) for _ in range(_TREES)]
    for title, trees, most in (
        ("unrelated trees of 100 taxa without lengths", plain, 4),
        ("the same with lengths", [_with_lengths(tree, random) for tree in plain], 2),
        ("gene trees with lengths, each of 50 to 95 of the 100 taxa", patchy, 2),
    ):
        (file := bench.work / "size.nwk").write_text("".join(trees))
        text, stored = file.stat().st_size, _ingested(bench, file).stat().st_size
        measured = f"**{stored / text:.2f}×**: {megabytes(stored)}, the text {megabytes(text)}"
        work = f"the size of a store of {_TREES:,}: {title}"
        row(work, measured, f"within {most}×", stored <= most * text)


def _with_lengths(tree: str, random: Random) -> str:
    return re.sub(r"(?=[,)])", lambda _: f":{random.random():.6f}", tree)


def _gene_tree(random: Random) -> str:
    taxa = random.sample(range(100), random.randint(50, 95))
    numbered = newick(random_tree(len(taxa), random.getrandbits(32)))
    named = re.sub(r"\d+", lambda tip: f"Genus_sp{taxa[int(tip[0]) - 1]}", numbered)
    return _with_lengths(named, random)


def _ingested(bench: Bench, file: Path) -> Path:
    (path := bench.work / "size.db").unlink(missing_ok=True)
    with arb.Store(path) as store:
        store.ingest(file, name="c")
    return path


def arcs(bench: Bench) -> None:
    """The clients are the databases' own drivers, which have nothing of ours loaded."""
    few, many = (bench.file(count, related=False) for count in (_FEW_TREES, _TREES))
    with closing(sqlite3.connect(_ingested(bench, few))) as client:
        among_few = _seconds(client, _OF_A_RECORD, rows=198, runs=21)
    with closing(sqlite3.connect(_ingested(bench, many))) as client:
        _arc_rows("SQLite", client, among_few)
    for url in (bench.postgres or ())[3:4]:
        import psycopg

        with arb.Store(url) as store, psycopg.connect(url, autocommit=True) as server:
            store.ingest(few, name="c")
            among_few = _seconds(server, _OF_A_RECORD, rows=198, runs=21)
            store.ingest(many, name="more")  # which begins with the same trees
            _arc_rows("PostgreSQL", server, among_few)


def _arc_rows(database: str, client: Any, among_few: float) -> None:
    among_many = _seconds(client, _OF_A_RECORD, rows=198, runs=21)
    measured = f"**{among_many / among_few:.2f}×**: {duration(among_many)}, {duration(among_few)}"
    work = f"one record's rows of `arc` on {database}: {_TREES:,} topologies against {_FEW_TREES:,}"
    row(work, measured, "within 2×", among_many <= 2 * among_few)
    quick = _seconds(client, _TO_A_TAXON.format("arc_to_taxon"), rows=_TREES, runs=5)
    slow = _seconds(client, _TO_A_TAXON.format("arc"), rows=_TREES, runs=1)
    measured = f"**{slow / quick:.0f}×**: {duration(quick)}, from `arc` {duration(slow)}"
    row(f"the {_TREES:,} branches to one taxon on {database}, from `arc_to_taxon`", measured)


def _seconds(client: Any, query: str, rows: int, runs: int) -> float:
    def ask() -> None:
        if len(client.execute(query).fetchall()) != rows:
            raise SystemExit(f"this query did not give {rows:,} rows: {query}")

    return timed(ask, runs, warm_up=0)
