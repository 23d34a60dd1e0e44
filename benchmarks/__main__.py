"""Print the benchmark's table: `python -m benchmarks --help`."""

import argparse
import logging
import os
import platform
from pathlib import Path
from tempfile import TemporaryDirectory

from . import (
    collections,
    dated,
    finding,
    fitting,
    growth,
    large,
    loading,
    roots,
    search,
    serving,
    species,
    storing,
    tables,
    unrooted,
)
from .harness import Bench

_USUAL = [
    *(
        search.nearest,
        search.matrix,
        large.pairs,
        large.catalogues,
        large.million,
        unrooted.quartets,
        unrooted.quartet_pairs,
        unrooted.unrooted_matrix,
    ),
    *(loading.ara, loading.system_file, loading.ingest, loading.ingest_beast, search.imports),
    *(storing.size, storing.arcs),
    *(loading.listing, serving.http, fitting.fit),
    *(roots.simulated_roots, roots.simulated_families, roots.calibration),
    *(roots.real_roots, roots.table_speed),
    *(tables.large_table, tables.incomplete),
    *(collections.consensus, collections.support, collections.whole_collections, dated.dated),
    species.species_speed,
    collections.weights,
    *(finding.filters, finding.lineages),
]
_ON_REQUEST = (
    search.scale,
    large.growth,
    growth.analyses,
    species.species_accuracy,
    species.species_growth,
)
_SECTIONS = {section.__name__: section for section in (*_USUAL, *_ON_REQUEST)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "sections", nargs="*", help=f"of {', '.join(_SECTIONS)}; default: all but the last five"
    )
    parser.add_argument("--cachetd", type=Path, help="the binary of CacheTD, for binary trees")
    parser.add_argument("--cachetd-general", type=Path, help="its binary for any trees")
    parser.add_argument("--size", type=int, default=100_000, help="networks in a catalogue")
    parser.add_argument("--work", type=Path, help="keep the generated catalogues in this folder")
    parser.add_argument(
        "--postgres",
        nargs="+",
        metavar="URL",
        help="two empty databases for listing, a third for ingest, a fourth for arcs, "
        "and a fifth for filters",
    )
    given = parser.parse_args()
    for name in set(given.sections) - set(_SECTIONS):
        parser.error(f"there is no section {name}")
    logging.getLogger("arboreal_store").setLevel(logging.ERROR)
    reference = os.environ.get("ARBOREAL_REFERENCE")
    with TemporaryDirectory() as folder:
        (work := given.work or Path(folder)).mkdir(parents=True, exist_ok=True)
        corpus = Path(reference, "corpus") if reference else None
        bench = Bench(
            work, given.size, given.cachetd, given.cachetd_general, corpus, given.postgres
        )
        os.environ["ARBOREAL_INDEXES"] = str(work / "indexes")
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
        print("| work | measured | target | |\n| --- | --- | --- | --- |")
        for section in [_SECTIONS[name] for name in given.sections] or _USUAL:
            section(bench)


if __name__ == "__main__":
    main()
