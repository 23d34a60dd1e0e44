"""Commands that ask a whole collection: consensus, support, clusters and outliers."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError
from arboreal_store.options.summarising import (
    ClustersOptions,
    ConsensusOptions,
    OutliersOptions,
    SupportOptions,
)

from ..console import progress_bar
from ..options import common
from ..options.flags import TextFlag, flags
from ..options.reading import RefReading
from ..refs import Refs
from ..registration import command
from ..render import analysis, reports
from ..typed_flags import no_effect

app = Typer()

_BY = Option(
    help="Whether the root counts (clusters) or not (splits). "
    "Default: clusters if all trees are rooted."
)
_SEED = Option(min=0, help="The same seed gives the same result.")

_CONSENSUS_FLAGS = flags(
    ConsensusOptions,
    method=Option(
        help="mcc is the maximum clade credibility tree. "
        "Only median takes trees that differ in their taxa."
    ),
    threshold=TextFlag(
        Option(metavar="SHARE", help="Keep clades with at least this frequency: 0.75 or 75%."),
        lambda text: common.share(text, "--threshold"),
    ),
    by=_BY,
    taxa=Option(help="Use all taxa, or only the taxa that every tree has."),
    seed=_SEED,
)
_SUPPORT_FLAGS = flags(
    SupportOptions,
    by=_BY,
    edge=TextFlag(
        Option(metavar="TAXA", help="List the records behind the counts of this clade's branch."),
        str,
    ),
)
_CLUSTERS_FLAGS = flags(
    ClustersOptions,
    groups=Option(
        "--groups", "-k", min=1, help="The number of groups. Default: as many as the data show."
    ),
    metric=Option(help="What is counted. Default: rooted-rf, or rf if any tree is unrooted."),
    seed=_SEED,
    save_tag=Option(metavar="KEY", help="Store each record's group as a tag with this key."),
)
_OUTLIERS_FLAGS = flags(
    OutliersOptions,
    by=Option(help="Whether to rank the records or the taxa."),
    metric=Option(help="What is counted. Default: quartet, or triplet to rank rooted records."),
    seed=_SEED,
)


def _in_background(background: bool, limits: object, **files: object) -> bool:
    """`files` are the options that only `jobs wait` can honour."""
    common.check_limits(limits, background)  # type: ignore[arg-type]
    if background and (given := [name for name, value in files.items() if value]):
        flag = given[0].replace("_", "-")
        raise UsageError(f"with --background, give --{flag} to `arboreal jobs wait`")
    if background:
        no_effect("on a job that a daemon runs", "threads", "format")
    return background


@command(
    app,
    "consensus",
    "arboreal consensus -c posterior --name majority",
    "arboreal consensus -c genes --name species --method median",
    panel="Collections as a whole",
)
def consensus(
    name: Annotated[str, Option(help="The name of the new record.")],
    store: common.TheStore,
    out: common.Table,
    where: common.Where,
    limits: common.Limits,
    threads: common.Threads,
    options: Annotated[ConsensusOptions, _CONSENSUS_FLAGS],
    background: common.Background = False,
) -> None:
    """Store and print what the networks agree on, with frequencies and mean lengths.

    It is by clusters if all are rooted, and else by splits.
    """
    if options.method != "median":
        no_effect("but on a median", "seed")
    if background:
        no_effect("on a job that a daemon runs", "threads", "format")
        job = store.jobs.submit_consensus(where, name, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        found = store.consensus(where, name, limits=limits, progress=progress, **vars(options))
    analysis.consensus(out, vars(found) | {"clades": [vars(clade) for clade in found.clades]})


@command(
    app,
    "support",
    "arboreal support species.nwk -c genes -o supported.nwk",
    "arboreal support species -c genes --edge Human,Chimp",
    panel="Collections as a whole",
)
def support(
    ref: common.Ref,
    store: common.TheStore,
    out: common.Table,
    where: common.Where,
    reading: RefReading,
    limits: common.Limits,
    options: Annotated[SupportOptions, _SUPPORT_FLAGS],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write the reference with these supports.")
    ] = None,
    background: common.Background = False,
) -> None:
    """Count the records that have each inner edge of a reference, and its alternatives.

    The root counts if the reference and all records are rooted, unless --by says otherwise. For a
    network, its hybrid clades are counted too.
    """
    from arboreal_store.phylo.metrics.comparing import without_root_advice

    refs = Refs(store, reading)
    refs.check_options([ref])
    with without_root_advice():
        _, reference = refs.one(ref)
    if options.edge and output:
        raise UsageError("--edge is for one edge, and -o writes them all")
    if _in_background(background, limits, output=output):
        job = store.jobs.submit_support(reference, where, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        rows = store.support(reference, where, progress=progress, **vars(options))
    if output:
        network = (
            store.get(reference) if isinstance(reference, str) else store.taxa.accepted(reference)
        )
        assert isinstance(network, api.Network)
        api.write(api.with_supports(network, rows), output)
    analysis.support(out, rows, by=options.by)


@command(
    app,
    "clusters",
    "arboreal clusters -c posterior --plot map.pdf --colour-by run",
    "arboreal clusters -c genes --groups 3 --save-tag camp",
    panel="Collections as a whole",
)
def clusters(
    store: common.TheStore,
    out: common.Table,
    where: common.Where,
    limits: common.Limits,
    threads: common.Threads,
    options: Annotated[ClustersOptions, _CLUSTERS_FLAGS],
    plot: Annotated[
        Path | None, Option(help="Draw a map of the records: .svg, .png or .pdf.")
    ] = None,
    colour_by: common.ColourBy = None,
    background: common.Background = False,
) -> None:
    """Divide the networks into groups, or say that they are one cloud."""
    if _in_background(background, limits, plot=plot, colour_by=colour_by):
        job = store.jobs.submit_clusters(where, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    common.check_plot(plot, colour_by)
    with progress_bar() as progress:
        found = store.clusters(where, progress=progress, **vars(options))
    analysis.clusters(out, found)
    if plot:
        analysis.draw_map(store, where, found, plot, colour_by)


@command(
    app,
    "outliers",
    "arboreal outliers -c genes --limit 10",
    "arboreal outliers -c genes --by taxon",
    panel="Collections as a whole",
)
def outliers(
    store: common.TheStore,
    out: common.Table,
    where: common.Where,
    limits: common.Limits,
    threads: common.Threads,
    options: Annotated[OutliersOptions, _OUTLIERS_FLAGS],
    limit: common.Limit = None,
    background: common.Background = False,
) -> None:
    """Rank the records that disagree most with the rest, or the taxa that wander most."""
    if _in_background(background, limits):
        no_effect("on a job, which keeps every row", "limit")
        reports.queued(
            out, store, [store.jobs.submit_outliers(where, limits=limits, **vars(options))]
        )
        return
    with progress_bar() as progress:
        rows = store.outliers(where, progress=progress, **vars(options))
    analysis.outliers(out, rows[:limit])
