"""Commands that bring records in: ingest and generate."""

from dataclasses import asdict
from random import Random
from typing import Annotated, Any

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError

from ..console import progress_bar
from ..options import common
from ..options.reading import EVERY_OPTION, IngestReading, RefReading, Shaping
from ..refs import Refs
from ..registration import command
from ..render import reports
from ..typed_flags import no_effect, one_format

app = Typer()


@command(app, "ingest", "arboreal ingest genes.tre.gz -c genes --outgroup Chicken", panel="Records")
def ingest(
    files: Annotated[
        list[str],
        Argument(metavar="FILE", help="Files, folders, archives, or - for standard input."),
    ],
    store: common.TheStore,
    out: common.Result,
    reading: IngestReading,
    threads: common.Threads,
    limits: common.Limits,
    collection: Annotated[
        list[str] | None, Option("--collection", "-c", help="Put them in this collection.")
    ] = None,
    name: Annotated[str | None, Option(help="Use this in place of the file's stem.")] = None,
    tag: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="Tag every record.")] = None,
    keep_names: Annotated[
        bool,
        Option("--keep-names", help="Take the file's names; from our JSON, also tags and more."),
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Read and report, but store nothing.")
    ] = False,
    background: common.Background = False,
) -> None:
    """Store the networks and systems of files, all or nothing."""
    from arboreal_store.store.catalogue.filter import assignments

    tags, reading = assignments(tag or ()), Refs(store, reading).reading
    common.check_limits(limits, background)
    if background and dry_run:
        raise UsageError("--dry-run does not go with --background")
    if dry_run:
        no_effect("in a dry run", "collection", "tag")
    how: dict[str, Any] = {"name": name, "reading": reading, "tags": tags, "keep_names": keep_names}
    if background:
        no_effect("on a job that a daemon runs", "threads")
        job = store.jobs.submit_ingest(files, collection, limits=limits, **how)
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        result = store.ingest(files, collection, dry_run=dry_run, progress=progress, **how)
    reports.ingested(out, asdict(result), dry_run=dry_run)


@command(
    app,
    "derive",
    "arboreal derive -c genes --into rooted --root-like species",
    "arboreal derive -c families --into orthologs --taxon-map map.txt --copies split",
    panel="Records",
)
def derive(
    into: Annotated[str, Option(metavar="COLLECTION", help="The new records' collection.")],
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    reading: Shaping,
    limits: common.Limits,
    background: common.Background = False,
) -> None:
    """Root, prune or relabel stored records into new ones, as a stored job. The old ones stay."""
    reading = Refs(store, reading).reading
    if background:
        reports.queued(out, store, [store.jobs.submit_derive(where, into, reading, limits=limits)])
        return
    with progress_bar() as progress:
        result = store.derive(where, into, reading, limits=limits, progress=progress)
    reports.ingested(out, asdict(result))


@command(
    app,
    "generate",
    "arboreal generate --leaves 12 --roots 3 --count 100 --seed 1 -o random.nwk",
    "arboreal generate --near genes/1 --moves 2 --count 50",
    "arboreal generate --all --leaves 4",
    panel="Records",
)
def generate(
    store: common.TheStore,
    reading: RefReading,
    leaves: Annotated[int | None, Option(help="The number of leaves; else 10.")] = None,
    roots: Annotated[
        int | None, Option(help="The number of roots; else 1, or any with --all.")
    ] = None,
    count: Annotated[int, Option("--count", "-n", min=1, help="How many networks.")] = 1,
    seed: Annotated[int | None, Option(help="The same seed gives the same networks.")] = None,
    near: Annotated[
        str | None, Option(metavar="REF", help="Make near neighbours of this network.")
    ] = None,
    moves: Annotated[int, Option(min=0, help="Interchanges from --near to each neighbour.")] = 1,
    every: Annotated[
        bool, Option("--all", help="Every network of A(X), for up to 7 leaves.")
    ] = False,
    format: Annotated[str | None, Option(help="Any format of export; else newick.")] = None,
    json: common.Json = False,
    output: common.OutputFile = None,
) -> None:
    """Write networks of A(X): random ones, neighbours of one, or all."""
    if (near and (every or leaves is not None or roots is not None)) or (every and leaves is None):
        raise UsageError("--near keeps its network's leaves and roots, and --all needs --leaves")
    random, size = Random(seed), 10 if leaves is None else leaves
    if not near:
        no_effect("without --near", "moves", *EVERY_OPTION)
    if near:
        refs = Refs(store, reading)
        refs.check_options([near])
        _, base = refs.network(near)
        networks = (api.random_neighbour(base, moves, seed=random) for _ in range(count))
    elif every:
        no_effect("with --all", "count", "seed")
        networks = (own for own in api.all_networks(size) if roots in (None, len(own.roots)))
    else:
        networks = (
            api.random_network(size, 1 if roots is None else roots, seed=random)
            for _ in range(count)
        )
    reports.write(networks, output, one_format(json, format))
