"""Commands that ask a whole collection: consensus, support, clusters and outliers."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError

from ..console import progress_bar
from ..options import common
from ..options.reading import RefReading
from ..options.typed import no_effect
from ..refs import Refs
from ..registration import command
from ..render import analysis, reports

app = Typer()

By = Annotated[
    Literal["clusters", "splits"] | None,
    Option(help="Whether the root counts (clusters) or not (splits)."),
]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same result.")]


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
    method: Annotated[
        Literal["majority", "strict", "greedy", "mcc", "median"],
        Option(help="mcc is the maximum clade credibility tree; a median takes any taxa."),
    ] = "majority",
    threshold: Annotated[
        str | None, Option(metavar="SHARE", help="Keep what has at least this share: 0.75 or 75%.")
    ] = None,
    by: By = None,
    taxa: Annotated[
        Literal["all", "shared"], Option(help="Take all taxa, or only those that every record has.")
    ] = "all",
    seed: Seed = 0,
    background: common.Background = False,
) -> None:
    """Store and print what the networks agree on, with frequencies and mean lengths.

    It is by clusters if all are rooted, and else by splits.
    """
    if method != "median":
        no_effect("but on a median", "seed")
    least = None if threshold is None else common.share(threshold, "--threshold")
    choices: dict[str, Any] = {"method": method, "threshold": least, "by": by, "taxa": taxa}
    choices |= {"seed": seed, "limits": limits}
    if background:
        no_effect("on a job that a daemon runs", "threads", "format")
        reports.queued(out, store, [store.jobs.submit_consensus(where, name, **choices)])
        return
    with progress_bar() as progress:
        found = store.consensus(where, name, progress=progress, **choices)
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
    by: By = None,
    edge: Annotated[
        str | None, Option(metavar="TAXA", help="List the records behind this edge's counts.")
    ] = None,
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
    if edge and output:
        raise UsageError("--edge is for one edge, and -o writes them all")
    if _in_background(background, limits, output=output):
        job = store.jobs.submit_support(reference, where, by=by, edge=edge, limits=limits)
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        rows = store.support(reference, where, by=by, edge=edge, progress=progress)
    if output:
        network = (
            store.get(reference) if isinstance(reference, str) else store.taxa.accepted(reference)
        )
        assert isinstance(network, api.Network)
        api.write(api.with_supports(network, rows), output)
    analysis.support(out, rows, by=by)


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
    groups: Annotated[
        int | None, Option("--groups", "-k", min=1, help="How many. Default: as the data show.")
    ] = None,
    metric: Annotated[
        Literal["triplet", "quartet", "rf", "rooted-rf"] | None,
        Option(help="What is counted. Default: rooted-rf, or rf if any is unrooted."),
    ] = None,
    save_tag: Annotated[
        str | None, Option(metavar="KEY", help="Give each record its group as this tag.")
    ] = None,
    plot: Annotated[
        Path | None, Option(help="Draw a map of the records: .svg, .png or .pdf.")
    ] = None,
    colour_by: common.ColourBy = None,
    seed: Seed = 0,
    background: common.Background = False,
) -> None:
    """Divide the networks into groups, or say that they are one cloud."""
    choices: dict[str, Any] = {"metric": metric, "seed": seed, "save_tag": save_tag}
    if _in_background(background, limits, plot=plot, colour_by=colour_by):
        job = store.jobs.submit_clusters(where, groups, limits=limits, **choices)
        reports.queued(out, store, [job])
        return
    common.check_plot(plot, colour_by)
    with progress_bar() as progress:
        found = store.clusters(where, groups, progress=progress, **choices)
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
    by: Annotated[Literal["record", "taxon"], Option(help="What is ranked.")] = "record",
    metric: Annotated[
        Literal["triplet", "quartet"] | None,
        Option(help="What is counted. Default: quartet, or triplet to rank rooted records."),
    ] = None,
    limit: common.Limit = None,
    seed: Seed = 0,
    background: common.Background = False,
) -> None:
    """Rank the records that disagree most with the rest, or the taxa that wander most."""
    choices: dict[str, Any] = {"by": by, "metric": metric, "seed": seed}
    if _in_background(background, limits):
        no_effect("on a job, which keeps every row", "limit")
        reports.queued(out, store, [store.jobs.submit_outliers(where, limits=limits, **choices)])
        return
    with progress_bar() as progress:
        rows = store.outliers(where, progress=progress, **choices)
    analysis.outliers(out, rows[:limit])
