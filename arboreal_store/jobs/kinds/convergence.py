"""The job that compares the runs of a Bayesian analysis."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from ...analysis.chains import after_burnin
from ...analysis.convergence import Convergence, convergence
from ...options.convergence import ConvergenceOptions
from ...progress import Progress
from ...store.catalogue.filter import Filter
from ...store.database.transactions import Database
from ...store.loading.runs import load_runs
from ..attempt import Attempt, Commit


def load(
    database: Database, where: Filter, options: ConvergenceOptions
) -> Callable[[Progress], Convergence]:
    """Load the input and give the computation, so that `Store` can also run it without a job."""
    with database.read() as connection:
        sample, runs = load_runs(connection, where, options)
    trees, chains = after_burnin(sample, runs, options)
    return partial(convergence, trees, chains)


def run(attempt: Attempt) -> Commit:
    task = load(attempt.source, attempt.where, attempt.options(ConvergenceOptions))
    result = asdict(attempt.compute(task))
    return lambda change: result
