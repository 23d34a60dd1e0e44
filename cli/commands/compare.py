"""Commands that compare: distance, nearest and matrix."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError
from arboreal_store.options.comparing import DistanceOptions, MatrixOptions, NearestOptions

from ..console import progress_bar, tell
from ..options import common
from ..options.flags import flags
from ..options.reading import RefReading
from ..refs import Refs
from ..registration import command
from ..render import reports
from ..typed_flags import no_effect, one_format

app = Typer()

_DISTANCE_FLAGS = flags(DistanceOptions, metric=common.METRIC, taxa=common.TAXA)
_NEAREST_FLAGS = flags(
    NearestOptions,
    k=Option(
        "-k", min=1, help="How many networks to list. Default: 10, or all that meet --within."
    ),
    within=Option(min=0, metavar="D", help="List only networks at this distance or less."),
    within_normalized=Option(
        min=0, max=1, metavar="D", help="List only networks at this normalized distance or less."
    ),
    farthest=Option("--farthest", help="List the farthest networks instead of the nearest."),
    metric=common.METRIC,
    taxa=common.TAXA,
    min_shared=Option(
        min=0,
        help="Leave out networks that have fewer than N of the query's taxa. "
        "Default: 2, or half of the query's taxa with --taxa shared.",
    ),
)
_MATRIX_FLAGS = flags(
    MatrixOptions,
    metric=common.METRIC,
    taxa=common.TAXA,
    normalized=Option("--normalized", help="Give distances from 0 to 1 instead of counts."),
)
MatrixFormat = Annotated[
    Literal["tsv", "csv", "phylip", "npy", "json"] | None,
    Option("--format", help="How to write the matrix; else by the file's name, or tsv."),
]


@command(
    app,
    "distance",
    "arboreal distance genes/1 other.nwk --taxa shared --explain",
    panel="Computing",
)
def distance(
    first: common.Ref,
    second: common.Ref,
    store: common.StoreIfNeeded,
    out: common.Result,
    reading: RefReading,
    threads: common.Threads,
    options: Annotated[DistanceOptions, _DISTANCE_FLAGS],
    explain: Annotated[
        bool, Option("--explain", help="List what differs, and which taxa account for it.")
    ] = False,
    limit: Annotated[
        int, Option(min=0, help="How many differences --explain lists for each side.")
    ] = 20,
) -> None:
    """Count the triplets and duets, quartets, splits or clusters that only one of two has."""
    from arboreal_store.phylo.metrics.comparing import warn_of_pair, without_root_advice
    from arboreal_store.phylo.metrics.registry import metric_named

    refs = Refs(store, reading)
    refs.check_options([first, second])
    if not explain:
        no_effect("without --explain", "limit")
    with without_root_advice():
        (first_name, one), (second_name, other) = refs.one(first), refs.one(second)
    if refs.shaping and (refs.stored_name(first) or refs.stored_name(second)):
        one, other = (
            own if isinstance(own, str) else store.taxa.accepted(own) for own in (one, other)
        )
    metric = metric_named(options.metric)
    judge: Any = store
    if not (isinstance(one, str) or isinstance(other, str)):
        judge = api
        warn_of_pair(metric, options.taxa, one, other)
    result = asdict(judge.distance(one, other, **vars(options)))
    if explain:
        result["explanation"] = asdict(judge.explain(one, other, most=limit, **vars(options)))
    reports.distance(out, result, (first_name, second_name))
    sizes = [
        store.show(ref).leaves if isinstance(ref, str) else len(ref.taxa) for ref in (one, other)
    ]
    if result["normalized"] is None:
        items = metric.items
        tell("note", f"there are no {items} to count on either side, so this distance says nothing")
    elif options.taxa == "all" and options.metric != "rf" and result["common_taxa"] < max(sizes):
        tell(
            "note",
            "leaf sets differ, and what one side lacks adds to the distance; see --taxa shared",
        )


@command(
    app,
    "nearest",
    "arboreal nearest genes/1 -k 5",
    "arboreal nearest queries.nwk -c genes --taxa shared",
    panel="Computing",
)
def nearest(
    ref: common.Ref,
    store: common.TheStore,
    out: common.Table,
    where: common.Where,
    reading: RefReading,
    threads: common.Threads,
    options: Annotated[NearestOptions, _NEAREST_FLAGS],
) -> None:
    """Find the nearest stored networks, exactly. Each record of a file is a query."""
    from arboreal_store.phylo.metrics.comparing import without_root_advice

    refs = Refs(store, reading)
    refs.check_options([ref])
    with without_root_advice():
        queries = refs.every(ref)
    if refs.shaping and refs.stored_name(ref):
        tell("note", "only the query is shaped; the stored networks are compared as they are")
    with progress_bar() as progress:
        found = store.nearest(queries, where=where, progress=progress, **vars(options))
    reports.neighbours(out, found, note_taxa=options.taxa == "all")


@command(app, "matrix", "arboreal matrix -c genes -o genes.npy --plot genes.png", panel="Computing")
def matrix(
    store: common.TheStore,
    out: common.Result,
    where: common.Where,
    limits: common.Limits,
    threads: common.Threads,
    options: Annotated[MatrixOptions, _MATRIX_FLAGS],
    against: Annotated[
        list[str] | None,
        Option(metavar="COLLECTION", help="Take the columns from this collection."),
    ] = None,
    format: MatrixFormat = None,
    output: common.OutputFile = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw a clustered heat map: .svg, .png or .pdf.")
    ] = None,
    background: common.Background = False,
) -> None:
    """Compute the distances between all pairs of networks."""
    common.check_limits(limits, background)
    if background and (output or plot or format):
        raise UsageError("with --background, give -o, --format and --plot to `arboreal jobs wait`")
    columns = api.Filter(collection=against) if against else None
    if background:
        no_effect("on a job that a daemon runs", "threads")
        job = store.jobs.submit_matrix(where, columns, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        found = store.matrix(where, columns, progress=progress, **vars(options))
        reports.matrix(found, one_format(out.format == "json", format), output, plot)
