"""The command that weighs the topologies of a few groups in each tree."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import arboreal_store as api
from arboreal_store.options.weights import WeightsOptions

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
from ..options.store import OpenStore
from ..registration import command
from ..render import reports
from ..render.weights import report

app = Typer()

_FLAGS = flags(
    WeightsOptions,
    groups=TextFlag(
        Option(
            metavar="SHEET",
            help="Take the group of each sample from this file, which is read like a taxon map. "
            "Either this or --group-by is required.",
        ),
        Path,
    ),
    group_by=Option(metavar="KEY", help="Take the group of each sample from this taxon tag."),
    only=TextFlag(
        Option(
            metavar="GROUPS",
            help="Use these four to six groups, with commas between them. Put an outgroup last. "
            "Default: all groups of the sheet or the tag.",
        ),
        str,
    ),
    along=Option(metavar="KEY", help="Take each record's position from this numeric tag."),
    by=Option(metavar="KEY", help="With --along, take each record's chromosome from this tag."),
    save_tag=Option(
        metavar="KEY",
        help="Store each record's heaviest topology as the tag KEY, and its weights as "
        "KEY.topo1, KEY.topo2 and so on.",
    ),
)


@command(
    app,
    "weights",
    "arboreal weights -c windows --groups populations.tsv --only a,b,c,d --format tsv",
    "arboreal weights -c windows --groups populations.tsv --along start --plot weights.pdf",
    panel=panels.SUMMARISING,
)
def weights(
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    limits: Limits,
    threads: common.Threads,
    options: Annotated[WeightsOptions, _FLAGS],
    plot: Annotated[
        Path | None,
        Option(
            help="Draw the weights along the positions, or else in the order of the records, in "
            "this .svg, .png or .pdf file."
        ),
    ] = None,
    background: Background = False,
) -> None:
    """Weigh the topologies of a few groups in each tree.

    A pick takes one sample from each group. The weight of an unrooted topology, from 0 to 1, is
    the share of all picks that show it, as in Twisst. Every pick is counted. Those that a polytomy
    leaves open are reported as unresolved.

    A record that lacks a group has no weights, and is left out of the mean. A table in TSV or CSV
    has a row for each record, and a column for each topology.
    """
    check_limits(limits, background)
    if background:
        leave_to_jobs_wait(plot=plot)
        no_effect_in_background("threads", "format")
        job = store.jobs.submit_weights(where, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    common.check_plot(plot)
    with progress_bar() as progress:
        result = store.weights(where, progress=progress, **vars(options))
    report(out, result)
    if plot:
        api.draw_weights(result, plot)
