"""The options of the comparison of MCMC runs."""

from dataclasses import dataclass
from fractions import Fraction

from ..errors import UsageError


@dataclass(frozen=True, kw_only=True)
class ConvergenceOptions:
    """How the trees are divided into runs, and which of them count.

    Parameters
    ----------
    by : str, optional
        The key of the tag whose values tell the runs apart. Default: each ingested file is a run.
    burnin : int or str, default 0
        Leave out the first trees of each run: a count, or a share such as "25%". This comes on top
        of any burn-in that was dropped at the ingest.
    ignore_roots : bool, default False
        Compare the splits of rooted trees, and not their clades.
    """

    by: str | None = None
    burnin: int | str = 0
    ignore_roots: bool = False

    def __post_init__(self) -> None:
        from ..formats.options import Reading  # which the command line need not load early

        if self.by == "":
            raise UsageError("--by needs the key of a tag, such as run")
        vars(self)["burnin"] = Reading(burnin=self.burnin).burnin

    def burnin_of(self, trees: int) -> int:
        """Count the trees to leave out of a run. A share is rounded down, as at an ingest."""
        if isinstance(self.burnin, int):
            return self.burnin
        percentage = Fraction(self.burnin.removesuffix("%"))
        return int(trees * percentage / 100)
