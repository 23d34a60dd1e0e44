"""Commands that make new records: ingest, derive and generate."""

from dataclasses import asdict
from random import Random
from typing import Annotated, Any

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError

from .. import panels
from ..console import progress_bar
from ..options import common
from ..options.filters import Filters
from ..options.jobs import Background, Limits, check_limits, no_effect_in_background
from ..options.output import Json, OutputFile, ResultOutput
from ..options.reading import READING_OPTIONS, IngestReading, RefReading, ShapingReading
from ..options.store import OpenStore
from ..refs import RefResolver, with_names_looked_up
from ..registration import command
from ..render import reports
from ..typed_flags import no_effect, one_format

app = Typer()

_DEFAULT_TIPS = 10


@command(
    app, "ingest", "arboreal ingest genes.tre.gz -c genes --outgroup Chicken", panel=panels.RECORDS
)
def ingest(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE", help="The files, folders or archives to read, or - for standard input."
        ),
    ],
    store: OpenStore,
    out: ResultOutput,
    reading: IngestReading,
    threads: common.Threads,
    limits: Limits,
    collection: Annotated[
        list[str] | None,
        Option(
            "--collection",
            "-c",
            metavar="COLLECTION",
            help="Put the records into this collection, which is created if needed.",
        ),
    ] = None,
    name: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Name the records after this instead of the file. With several files, it goes "
            "in front of the name of each file.",
        ),
    ] = None,
    tag: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Give every record this tag.")
    ] = None,
    keep_names: Annotated[
        bool,
        Option(
            "--keep-names",
            help="Use the names that the records have in the file. From JSON that `arboreal "
            "export` wrote, also restore their tags, collections and provenance.",
        ),
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Read the files and report on them, but store nothing.")
    ] = False,
    background: Background = False,
) -> None:
    """Add the contents of files to the store.

    Each tree, network, set of triplets or table of distances becomes a record. If one record has
    an error, nothing is stored, unless you give --skip-bad. Reading the same file again in the same
    way adds nothing, but its records do get the collection and the tags.

    The only record of genes.tre is named genes. Several records are named genes/1, genes/2 and so
    on, or genes/NAME if the file names each of them differently. If two files would give the
    same name, the extension or the folder is added to it. A name is never overwritten.

    A bundle, as `arboreal export --bundle` writes it, restores its frozen version.
    """
    from arboreal_store.store.catalogue.filter import assignments

    tags = assignments(tag or ())
    reading = with_names_looked_up(store, reading)
    check_limits(limits, background)
    if background and dry_run:
        raise UsageError("--dry-run cannot be combined with --background")
    if dry_run:
        no_effect("in a dry run", "collection", "tag")
    options: dict[str, Any] = {
        "name": name,
        "reading": reading,
        "tags": tags,
        "keep_names": keep_names,
    }
    if background:
        no_effect_in_background("threads")
        job = store.jobs.submit_ingest(files, collection, limits=limits, **options)
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        result = store.ingest(files, collection, dry_run=dry_run, progress=progress, **options)
    reports.ingested(out, asdict(result), dry_run=dry_run)


@command(
    app,
    "derive",
    "arboreal derive -c genes --into rooted --root-like species",
    "arboreal derive -c families --into orthologs --taxon-map map.txt --copies split",
    panel=panels.RECORDS,
)
def derive(
    into: Annotated[
        str, Option(metavar="COLLECTION", help="Put the new records into this collection.")
    ],
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    reading: ShapingReading,
    limits: Limits,
    background: Background = False,
) -> None:
    """Make rooted, pruned or relabelled copies of stored records.

    The records that pass the filters are copied, and stay as they are. With --into rooted, the
    copy of genes/1 is named rooted/genes/1, joins the collection rooted, and keeps the tags of
    genes/1. The work is recorded as a job. Running the same command again adds nothing.
    """
    reading = with_names_looked_up(store, reading, where)
    if background:
        job = store.jobs.submit_derive(where, into, reading, limits=limits)
        reports.queued(out, store, [job])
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
    panel=panels.RECORDS,
)
def generate(
    store: OpenStore,
    reading: RefReading,
    leaves: Annotated[int | None, Option(help="Give each network N tips. Default: 10.")] = None,
    roots: Annotated[
        int | None,
        Option(help="Give each network N roots. Default: 1 (a tree), or any number with --all."),
    ] = None,
    count: Annotated[int, Option("--count", "-n", min=1, help="Write N networks.")] = 1,
    seed: Annotated[
        int | None,
        Option(help="Seed the random choices. The same seed gives the same networks."),
    ] = None,
    near: Annotated[
        str | None,
        Option(metavar="REF", help="Make networks that differ a little from this tree or network."),
    ] = None,
    moves: Annotated[
        int, Option(min=0, help="With --near, make each network by N random interchanges.")
    ] = 1,
    every: Annotated[
        bool, Option("--all", help="Write every possible network with --leaves tips, up to 7.")
    ] = False,
    format: Annotated[
        str | None,
        Option(help="Write this format, which may be any of `arboreal export`. Default: newick."),
    ] = None,
    json: Json = False,
    output: OutputFile = None,
) -> None:
    """Generate random trees or networks.

    The networks are written out, and are not stored. They are of the class "encoded", also called
    A(X): they have no cycles, no hybrid is the child of a hybrid, and every root has two children.
    Instead of random networks, you can ask for neighbours of a network or for all networks.
    """
    if near and (every or leaves is not None or roots is not None):
        raise UsageError(
            "--near keeps the tips and roots of its network, so it cannot be combined with "
            "--leaves, --roots or --all"
        )
    if every and leaves is None:
        raise UsageError("--all needs --leaves, the number of tips")
    random = Random(seed)
    tips = _DEFAULT_TIPS if leaves is None else leaves
    if not near:
        no_effect("without --near", "moves", *READING_OPTIONS)
    if near:
        resolver = RefResolver(store, reading)
        resolver.check_options([near])
        _, start = resolver.network(near)
        networks = (api.random_neighbour(start, moves, seed=random) for _ in range(count))
    elif every:
        no_effect("with --all", "count", "seed")
        networks = (
            network
            for network in api.all_networks(tips)
            if roots is None or len(network.roots) == roots
        )
    else:
        root_count = 1 if roots is None else roots
        networks = (api.random_network(tips, root_count, seed=random) for _ in range(count))
    reports.write(networks, output, one_format(json, format))
