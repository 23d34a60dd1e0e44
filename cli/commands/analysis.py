"""Commands that summarise a whole collection: consensus, support, clusters and outliers."""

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

from .. import panels
from ..console import progress_bar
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
from ..options.output import TableOutput
from ..options.reading import RefReading
from ..options.store import OpenStore
from ..refs import RefResolver
from ..registration import command
from ..render import analysis, reports
from ..typed_flags import no_effect

app = Typer()

_BY = Option(
    help="Count clades, which depend on the root (clusters), or ignore the root (splits). "
    "Default: clusters if all trees are rooted, and splits if any is not."
)
_SEED = Option(min=0, help="Seed the random choices. The same seed gives the same result.")
_SUPPORT_SCALE = Option(
    help="Read the supports that weigh the quartets as from 0 to 100 (percent), from 0 to 1 "
    "(fraction), or from a third to 1 (abayes). Default: the scale that they show."
)

_CONSENSUS_FLAGS = flags(
    ConsensusOptions,
    method=Option(
        help="Choose the kind of consensus. majority keeps the clades of more than half of the "
        "trees, and strict those of all trees. greedy adds rarer clades as long as they fit. "
        "mcc picks the maximum clade credibility tree. hipstr puts the most credible tree "
        "together from the nodes of all trees. quartet finds the species tree that has the most "
        "quartets of the gene trees. median searches for the tree or network that shares the "
        "most triplets with the trees, on up to 500 taxa."
    ),
    heights=Option(
        help="Date each node by the mean or the median of its heights in the trees that have its "
        "clade, or by the mean height of its common ancestor in all trees (ca), which avoids "
        "negative lengths. none gives mean branch lengths instead. Default: mean for time trees, "
        "or ca with --method median, and none for other trees."
    ),
    threshold=TextFlag(
        Option(
            metavar="SHARE",
            help="With majority or greedy, keep only clades with at least this frequency, such "
            "as 0.75 or 75%.",
        ),
        lambda text: common.share(text, "--threshold"),
    ),
    by=_BY,
    taxa=Option(help="Use all taxa, or prune the trees to the taxa that every tree has (shared)."),
    seed=_SEED,
    weigh=Option(
        help="With quartet, let a quartet count more if its inner branches have a high support, "
        "and less if its outer ones have a great length. Default: by what all the trees have."
    ),
    support_scale=_SUPPORT_SCALE,
    groups=TextFlag(
        Option(
            metavar="SHEET",
            help="With quartet, use all samples of each species. The sheet gives each sample its "
            "species, and is read like a taxon map.",
        ),
        Path,
    ),
    group_by=Option(
        metavar="KEY", help="With quartet, take the species of each sample from this taxon tag."
    ),
    outgroup=TextFlag(
        Option(
            metavar="TAXA",
            help="With quartet, root the species tree on these taxa, or on a tag's: @class=Aves.",
        ),
        str,
    ),
    restarts=Option(min=1, help="With quartet, search from N first guesses. Default: 8."),
    time_limit=Option(
        metavar="SECONDS", help="With quartet, end the search after this time with the best so far."
    ),
)
_SUPPORT_FLAGS = flags(
    SupportOptions,
    by=_BY,
    edge=TextFlag(
        Option(
            metavar="TAXA",
            help="For the one branch that has these taxa on one side, such as Human,Chimp or "
            "@order=Primates, list the records behind each count.",
        ),
        str,
    ),
    transfer=Option(
        "--transfer",
        help="Also give each branch its transfer bootstrap expectation (TBE) from 0 to 1, which "
        "suits large trees. -o then writes this as the support.",
    ),
    quartets=Option(
        "--quartets",
        help="Also give each branch the shares q1, q2 and q3 of the quartets around it and its "
        "local posterior, and the reference its quartet score. -o then writes these too.",
    ),
    weigh=Option(
        help="With --quartets, weigh each quartet as `consensus --method quartet` does. "
        "Default: none."
    ),
    support_scale=_SUPPORT_SCALE,
)
_CLUSTERS_FLAGS = flags(
    ClustersOptions,
    groups=Option(
        "--groups",
        "-k",
        min=1,
        help="Divide the trees into N groups. Default: as many as the data show, up to 10.",
    ),
    metric=Option(
        help="Compare trees by this distance; `arboreal distance --help` explains each. "
        "Default: rooted-rf, or rf if any tree is unrooted."
    ),
    seed=_SEED,
    save_tag=Option(
        metavar="KEY", help="Store the number of each record's group as a tag with this key."
    ),
)
_OUTLIERS_FLAGS = flags(
    OutliersOptions,
    by=Option(help="Rank the records, or rank the taxa whose position varies most."),
    metric=Option(
        help="Count differing triplets or quartets, or compare branch lengths (weighted-rf, "
        "branch-score). Default: quartet, or triplet to rank rooted records."
    ),
    seed=_SEED,
    save_tag=Option(
        metavar="KEY",
        help="Store every record's score as a tag with this key, so that a filter such as "
        "--tag 'KEY<0.3' leaves out the odd ones.",
    ),
)


@command(
    app,
    "consensus",
    "arboreal consensus -c posterior --name majority",
    "arboreal consensus -c posterior --name dated --method hipstr --heights ca",
    "arboreal consensus -c genes --name species --method quartet --outgroup Chicken",
    panel=panels.SUMMARISING,
)
def consensus(
    name: Annotated[str, Option(metavar="NAME", help="Store the consensus under this name.")],
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    limits: Limits,
    threads: common.Threads,
    options: Annotated[ConsensusOptions, _CONSENSUS_FLAGS],
    background: Background = False,
) -> None:
    """Make the consensus of many trees or networks.

    The consensus of the records that pass the filters is stored and printed. Each branch gets its
    frequency as its support, and its mean length among the trees that have it. A tree with a
    weight counts by that weight.

    A consensus of time trees is dated instead: its lengths follow from the heights of its nodes.
    Each node is annotated with its posterior, its height with a 95% HPD interval, and summaries
    of the trees' own annotations, such as rates and locations.

    For gene trees, use --method quartet. Its species tree has local posteriors as its supports,
    lengths in coalescent units, and the shares of each branch's quartets as annotations.

    If the trees differ in their taxa, use --method quartet or median, or --taxa shared. The
    supports of a median are concordance factors, and it has branch lengths only if it is dated.
    """
    if options.method not in ("quartet", "median"):
        no_effect("without --method quartet or median", "seed")
    if background:
        no_effect_in_background("threads", "format")
        job = store.jobs.submit_consensus(where, name, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        result = store.consensus(where, name, limits=limits, progress=progress, **vars(options))
    clades = [vars(clade) for clade in result.clades]
    analysis.consensus(out, vars(result) | {"clades": clades})


@command(
    app,
    "support",
    "arboreal support species.nwk -c genes -o supported.nwk",
    "arboreal support species -c genes --edge Human,Chimp",
    "arboreal support astral.nwk -c genes --quartets",
    panel=panels.SUMMARISING,
)
def support(
    ref: common.Ref,
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    reading: RefReading,
    limits: Limits,
    options: Annotated[SupportOptions, _SUPPORT_FLAGS],
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="Write the reference to this file, with the concordance of each branch as its "
            "support.",
        ),
    ] = None,
    background: Background = False,
) -> None:
    """Count the trees that support each branch of a reference.

    REF is the reference, such as a species tree, and the filters choose the records to count. For
    each internal branch, "decisive" counts the records with enough taxa to test it, "concordant"
    counts those that have it, and "concordance" is their share from 0 to 1. The two alternatives
    are the other ways to resolve that branch.

    The root counts if the reference and all records are rooted, unless you give --by. If the
    reference is a network, the clade below each hybrid is counted too.
    """
    from arboreal_store.phylo.metrics.comparing import without_root_advice

    resolver = RefResolver(store, reading, where=where)
    resolver.check_options([ref])
    with without_root_advice():
        _, reference = resolver.subject(ref)
    if options.edge and output:
        raise UsageError("--edge looks at one branch, and -o writes all branches; choose one")
    check_limits(limits, background)
    if background:
        leave_to_jobs_wait(output=output)
        no_effect_in_background("threads", "format")
        job = store.jobs.submit_support(reference, where, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        rows = store.support(reference, where, progress=progress, **vars(options))
    if output:
        if isinstance(reference, str):
            network = resolver.stored(reference)
        else:
            network = resolver.store.taxa.accepted(reference)
        assert isinstance(network, api.Network)
        api.write(api.with_supports(network, rows, transfer=options.transfer, counts=True), output)
    analysis.support(out, rows, by=options.by, transfer=options.transfer)


@command(
    app,
    "clusters",
    "arboreal clusters -c posterior --plot map.pdf --colour-by run",
    "arboreal clusters -c genes --groups 3 --save-tag camp",
    panel=panels.SUMMARISING,
)
def clusters(
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    limits: Limits,
    threads: common.Threads,
    options: Annotated[ClustersOptions, _CLUSTERS_FLAGS],
    plot: Annotated[
        Path | None,
        Option(help="Draw a map of the records in this .svg, .png or .pdf file."),
    ] = None,
    colour_by: common.ColourBy = None,
    background: Background = False,
) -> None:
    """Find groups of similar trees.

    For each group, this gives its size, its most central tree (the medoid) and the clades that set
    it apart. The silhouette, from -1 to 1, says how well the groups are separated. If no division
    passes the checks for real groups, the trees are reported as one cloud, with the reason.

    Above 2,000 records, the groups are found in a sample, and the other records are then placed.
    """
    check_limits(limits, background)
    if background:
        leave_to_jobs_wait(plot=plot, colour_by=colour_by)
        no_effect_in_background("threads", "format")
        job = store.jobs.submit_clusters(where, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    common.check_plot(plot, colour_by)
    with progress_bar() as progress:
        clustering = store.clusters(where, progress=progress, **vars(options))
    analysis.clusters(out, clustering)
    if plot:
        analysis.draw_map(store, where, clustering, plot, colour_by)


@command(
    app,
    "outliers",
    "arboreal outliers -c genes --limit 10",
    "arboreal outliers -c genes --by taxon",
    panel=panels.SUMMARISING,
)
def outliers(
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    limits: Limits,
    threads: common.Threads,
    options: Annotated[OutliersOptions, _OUTLIERS_FLAGS],
    limit: common.Limit = None,
    background: Background = False,
) -> None:
    """Rank outlier trees or rogue taxa.

    A record's score, from 0 to 1, is the share of its triplets or quartets that differ from those
    of the other records. Only shared taxa count, so missing taxa do not raise the score. The
    column "blame" names the taxa that differ most in that record. By a metric that uses
    lengths, the score is the record's normalized distance to the others.

    With --by taxon, the taxa are ranked by how much their position varies, and "blame" names the
    records in which the taxon is most out of place.
    """
    check_limits(limits, background)
    if background:
        no_effect_in_background("threads", "format")
        no_effect("on a job, which keeps every row", "limit")
        job = store.jobs.submit_outliers(where, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    with progress_bar() as progress:
        rows = store.outliers(where, progress=progress, **vars(options))
    analysis.outliers(out, rows[:limit])
