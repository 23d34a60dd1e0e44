"""The command that compares the runs of a Bayesian analysis."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import arboreal_store as api
from arboreal_store.options.convergence import ConvergenceOptions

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
from ..render.convergence import report

app = Typer()

_FLAGS = flags(
    ConvergenceOptions,
    by=Option(
        metavar="KEY",
        help="Tell the runs apart by their value of this tag. Default: each ingested file is a "
        "run.",
    ),
    burnin=TextFlag(
        Option(
            metavar="N|P%",
            help="Leave out the first trees of each run, beyond those that the ingest dropped. "
            "Give a number, or a share such as 25%.",
        ),
        str,
    ),
    ignore_roots=Option(
        "--ignore-roots", help="Compare the splits of rooted trees, and not their clades."
    ),
)


@command(
    app,
    "convergence",
    "arboreal convergence -c posterior --burnin 25% --plot runs.pdf",
    "arboreal convergence -c posterior --by run --json",
    panel=panels.SUMMARISING,
)
def convergence(
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    limits: Limits,
    threads: common.Threads,
    options: Annotated[ConvergenceOptions, _FLAGS],
    plot: Annotated[
        Path | None,
        Option(
            help="Draw the split frequencies, the ASDSF along the chains and a trace of each run "
            "in this .svg, .png or .pdf file."
        ),
    ] = None,
    background: Background = False,
) -> None:
    """Check whether the runs of a Bayesian analysis agree.

    The trees of each run are taken in the order in which they were stored. A single run is
    compared with itself, half against half. Rooted trees are compared by their clades.

    The ASDSF is the average standard deviation of split frequencies, as MrBayes defines it. The
    ESS is the effective sample size of a run's topologies, by Fréchet correlation. Above 5,000
    trees in a run, the ESS is from evenly spaced trees.

    The verdict is about topologies only, and does not change the exit status. A table in TSV or
    CSV has a row for each run.
    """
    check_limits(limits, background)
    if background:
        leave_to_jobs_wait(plot=plot)
        no_effect_in_background("threads", "format")
        job = store.jobs.submit_convergence(where, limits=limits, **vars(options))
        reports.queued(out, store, [job])
        return
    common.check_plot(plot)
    with progress_bar() as progress:
        result = store.convergence(where, progress=progress, **vars(options))
    report(out, result)
    if plot:
        api.draw_convergence(result, plot)
