"""Commands that measure distances: distance, nearest and matrix."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option, Typer

import arboreal_store as api
from arboreal_store.options.comparing import DistanceOptions, MatrixOptions, NearestOptions
from arboreal_store.phylo.metrics.registry import LENGTH_NAMES

from .. import panels
from ..console import progress_bar, tell
from ..options import common
from ..options.filters import Filters
from ..options.flags import TextFlag, flags
from ..options.jobs import (
    Background,
    Limits,
    check_limits,
    leave_to_jobs_wait,
    no_effect_in_background,
)
from ..options.output import OutputFile, ResultOutput, TableOutput
from ..options.reading import RefReading
from ..options.store import OpenStore, StoreIfNeeded, Version
from ..refs import RefResolver
from ..registration import command
from ..render import reports
from ..typed_flags import no_effect, one_format

if TYPE_CHECKING:
    from arboreal_store import Network, Store, System

app = Typer()

_METRIC = Option(
    help="Count rooted triplets and duets (triplet), quartets (quartet), splits (rf, the "
    "Robinson-Foulds distance) or clades (rooted-rf). For unrooted trees, choose quartet or rf. "
    "Or compare the branch lengths of unrooted trees, by the sum of their differences "
    "(weighted-rf) or by the root of the summed squares (branch-score)."
)
_TAXA = Option(help="Count over all taxa, or only over the taxa that both sides have (shared).")

_DISTANCE_FLAGS = flags(DistanceOptions, metric=_METRIC, taxa=_TAXA)
_NEAREST_FLAGS = flags(
    NearestOptions,
    k=Option(
        "-k",
        min=1,
        help="List N records for each query. Default: 10, or all that meet --within or "
        "--within-normalized.",
    ),
    within=TextFlag(
        Option(metavar="D", help="List only records at this distance or less."),
        lambda text: common.number(text, "--within"),
    ),
    within_normalized=Option(
        min=0, max=1, metavar="D", help="List only records at this normalized distance or less."
    ),
    farthest=Option("--farthest", help="List the farthest records instead of the nearest."),
    metric=_METRIC,
    taxa=_TAXA,
    min_shared=Option(
        min=0,
        help="Leave out records that have fewer than N of the query's taxa; a warning counts "
        "them. Default: 2, or half of the query's taxa with --taxa shared.",
    ),
)
_MATRIX_FLAGS = flags(
    MatrixOptions,
    metric=_METRIC,
    taxa=_TAXA,
    normalized=Option(
        "--normalized", help="Give distances from 0 to 1 instead of counts or lengths."
    ),
)


@command(
    app,
    "distance",
    "arboreal distance genes/1 other.nwk --taxa shared --explain",
    panel=panels.COMPUTING,
)
def distance(
    first: common.Ref,
    second: common.Ref,
    store: StoreIfNeeded,
    out: ResultOutput,
    reading: RefReading,
    threads: common.Threads,
    options: Annotated[DistanceOptions, _DISTANCE_FLAGS],
    explain: Annotated[
        bool,
        Option("--explain", help="List the differences, and rank the taxa that account for them."),
    ] = False,
    limit: Annotated[
        int, Option(min=0, help="With --explain, list at most N differences for each side.")
    ] = 20,
    version: Version = None,
) -> None:
    """Measure the distance between two trees or networks.

    The distance is the number of triplets and duets, quartets, splits or clades that only one side
    has. The normalized distance divides this by the first side's count plus the second side's, so 0
    means equal and 1 means nothing in common. The triplet a b | c says that a and b are closer to
    each other than to c. With --metric triplet, a side may be a set of triplets.

    The metrics weighted-rf and branch-score compare the length of every split, including those of
    single tips, and need a length on every branch. Their normalized distance is the distance
    divided by what it would be if the trees shared no split.

    The counts are always exact. The differences that --explain lists are drawn from 300 taxa if
    there are more than 10 million triplets, and from at most 120 taxa for quartets.
    """
    from arboreal_store.phylo.metrics.comparing import warn_of_pair, without_root_advice
    from arboreal_store.phylo.metrics.registry import metric_named

    store = store if version is None else store.at(version)
    resolver = RefResolver(store, reading)
    resolver.check_options([first, second])
    if not explain:
        no_effect("without --explain", "limit")
    with without_root_advice():
        first_name, one = resolver.subject(first)
        second_name, other = resolver.subject(second)
    if resolver.shaping and (resolver.is_stored(first) or resolver.is_stored(second)):
        # An edited record is no longer passed by name, so the store would not apply its synonyms.
        one = _with_accepted_names(store, one)
        other = _with_accepted_names(store, other)

    metric = metric_named(options.metric)
    comparer: Any  # the store and the package have the same two functions
    if isinstance(one, str) or isinstance(other, str):
        comparer = store
    else:
        comparer = api
        warn_of_pair(metric, options.taxa, one, other)
    if options.metric in LENGTH_NAMES:  # so that a file without lengths is refused by its name
        for name, side in (first_name, one), (second_name, other):
            if not isinstance(side, str):
                metric.check(side, name)
    result = asdict(comparer.distance(one, other, **vars(options)))
    if explain:
        result["explanation"] = asdict(comparer.explain(one, other, most=limit, **vars(options)))
    reports.distance(out, result, (first_name, second_name), metric.items)

    taxa_differ = result["common_taxa"] < max(_tip_count(store, one), _tip_count(store, other))
    if result["normalized"] is None:
        verb = "compare" if options.metric in LENGTH_NAMES else "count"
        tell(
            "note", f"neither side has any {metric.items} to {verb}, so this distance says nothing"
        )
    elif taxa_differ and options.taxa == "all" and options.metric not in ("rf", *LENGTH_NAMES):
        tell(
            "note",
            "the taxa differ between the two sides. Taxa that only one side has add to the "
            "distance; to leave them out, use --taxa shared",
        )


def _with_accepted_names(
    store: "Store", subject: "str | Network | System"
) -> "str | Network | System":
    return subject if isinstance(subject, str) else store.taxa.accepted(subject)


def _tip_count(store: "Store", subject: "str | Network | System") -> int:
    return store.show(subject).leaves if isinstance(subject, str) else len(subject.taxa)


@command(
    app,
    "nearest",
    "arboreal nearest genes/1 -k 5",
    "arboreal nearest queries.nwk -c genes --taxa shared",
    panel=panels.COMPUTING,
)
def nearest(
    ref: common.Ref,
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    reading: RefReading,
    threads: common.Threads,
    options: Annotated[NearestOptions, _NEAREST_FLAGS],
) -> None:
    """Find the stored trees or networks nearest to a query.

    REF is the query; if it is a file, each of its records is a query. The search is exact, and
    covers the records that pass the filters. A stored query is not its own neighbour. A warning
    counts the records that were left out because the metric has no meaning for them.

    Results are ordered by distance, or with --taxa shared by the normalized distance, which runs
    from 0 to 1. Ties come in the order in which the records were stored.
    """
    from arboreal_store.phylo.metrics.comparing import without_root_advice

    resolver = RefResolver(store, reading, where=where)
    resolver.check_options([ref])
    with without_root_advice():
        queries = resolver.subjects(ref)
    if resolver.shaping and resolver.is_stored(ref):
        tell(
            "note",
            "the options for rooting, pruning and relabelling apply only to the query; the stored "
            "networks are compared as they are",
        )
    with progress_bar() as progress:
        neighbours = store.nearest(queries, where=where, progress=progress, **vars(options))
    reports.neighbours(out, neighbours, over_all_taxa=options.taxa == "all")


@command(
    app, "matrix", "arboreal matrix -c genes -o genes.npy --plot genes.png", panel=panels.COMPUTING
)
def matrix(
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    limits: Limits,
    threads: common.Threads,
    options: Annotated[MatrixOptions, _MATRIX_FLAGS],
    against: Annotated[
        list[str] | None,
        Option(
            metavar="COLLECTION",
            help="Use the records of this collection as the columns. Default: the same records "
            "as the rows.",
        ),
    ] = None,
    format: Annotated[
        Literal["tsv", "csv", "phylip", "npy", "json"] | None,
        Option(
            "--format",
            help="Write the matrix in this format. Default: chosen by the ending of the file's "
            "name, or tsv.",
        ),
    ] = None,
    output: OutputFile = None,
    plot: Annotated[
        Path | None, Option(help="Draw a clustered heat map in this .svg, .png or .pdf file.")
    ] = None,
    background: Background = False,
) -> None:
    """Compute the distances between all pairs of trees or networks.

    The rows are the records that pass the filters. A warning counts the records that were left out
    because the metric has no meaning for them.

    With --taxa shared, a pair may have too few taxa in common to compare. Its cell is 0, or has no
    value with --normalized or a metric that uses lengths. A warning counts such cells, and the heat
    map shows them in grey.
    """
    check_limits(limits, background)
    columns = api.Filter(collection=against) if against else None
    if background:
        leave_to_jobs_wait(output=output, format=format, plot=plot)
        no_effect_in_background("threads")
        job = store.jobs.submit_matrix(where, columns, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:  # the cells are computed while they are written
        result = store.matrix(where, columns, progress=progress, **vars(options))
        reports.matrix(result, one_format(out.format == "json", format), output, plot)
