"""The options of a best fit, and its result."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from ...errors import UsageError
from ..model.network import Network
from .trust import Trust


@dataclass(frozen=True, kw_only=True)
class Fitting:
    """The options of a best fit.

    Parameters
    ----------
    max_roots : int or None
        Allow at most this many roots. With 1, the result is a tree. Default: no limit.
    seed : int
        The same seed gives the same network, unless `time_limit` ends the search. Default: 0.
    missing : {"absent", "ignore"}
        What it means if the input says nothing about three taxa. With "absent", the default, they
        have no triplet. With "ignore", they were not sampled and do not count.
    restarts : int
        How many searches to make. More searches take longer, and may fit better. Default: 8.
    time_limit : float or None
        End the search after this many seconds, and take the best network so far.
    clock : bool
        For a table of distances, assume a molecular clock, and take every missing pair as
        unrelated. The fit is then that of the table's triplets. Default: False.
    """

    max_roots: int | None = None
    seed: int = 0
    missing: Literal["absent", "ignore"] = "absent"
    restarts: int = 8
    time_limit: float | None = None
    clock: bool = False

    def __post_init__(self) -> None:
        if self.missing not in ("absent", "ignore"):
            raise UsageError(f"--missing is 'absent' or 'ignore', not {self.missing!r}")
        if (self.max_roots is not None and self.max_roots < 1) or not 1 <= self.restarts <= 10**6:
            raise UsageError("--max-roots and --restarts must be 1 or more")
        if self.seed < 0 or not (self.time_limit is None or 0 < self.time_limit < math.inf):
            raise UsageError("--seed and --time-limit cannot be negative, nor a time limit zero")

    def _check_for_families(self) -> None:
        if self.clock or self.missing != "absent":
            raise UsageError("--clock and --missing do not apply to gene families")


@dataclass(frozen=True)
class Conflict:
    """A gene family that a network does not follow.

    Attributes
    ----------
    family : str
        The name of its gene. The smaller families of one table have "#2", "#3" and so on added.
    reason : {"cycle", "single hit"}
        Either the family would close a cycle with better supported ones, or it is a single hit
        between two taxa that have no root in common.
    taxa : list of str
        The taxa of the family.
    """

    family: str
    reason: str
    taxa: list[str]


@dataclass(frozen=True)
class Fit:
    """The closest network that `best_fit` found, and where it differs from the input.

    A table of distances has a fit for each of its `groups`. The other attributes then describe the
    largest group.

    Attributes
    ----------
    network : Network
        The network.
    heuristic : bool
        Whether the network comes from a search. If not, no closer network exists.
    distance : float or None
        The misfit: the weight of the triplets and duets that the network lacks, plus 1 minus the
        weight for each that it has. Without weights, this is the triplet distance. A fit without
        a clock does not try to make it small. It is None where the triplets were not counted: for
        gene families, and for a table of more than 500 taxa that no clock fits exactly.
    unexplained_count : int
        How many triplets and duets weigh more than a half, but are not in the network.
    unexplained : list of str
        The 20 heaviest of those.
    unsupported_count : int
        How many triplets and duets are in the network, but weigh less than a half or are absent.
    unsupported : list of str
        The 20 lightest of those.
    worst_taxa : dict
        For the 20 taxa that fit worst, the part of the misfit in which each is named.
    unexplained_weights : list of float
        The weight of each entry of `unexplained`.
    unsupported_weights : list of float
        The weight of each entry of `unsupported`.
    trust : list of Trust
        If there are several roots, how strongly the data support each root and each hybrid.
    groups : list of Fit
        For a table, the fit of each group of related taxa.
    unrelated : list of str
        For a table, the taxa that are related to no other.
    total : float or None
        The scale of `distance`: the weight of the input plus the number of the network's triplets
        and duets. It may be None if `distance` is 0 or None.
    verdict : str or None
        For a fit without a clock, what the data say about a second root, in whole sentences.
    error : float or None
        For a table without a clock, the usual relative error of a distance, as a standard
        deviation. 0.1 means that distances differ from their paths by about 10%.
    limit : float or None
        For such a table, the limit of detection: the path length at which half of the related
        pairs are seen. It is None if the table shows no limit.
    loss : float or None
        For such a table, the share of the related pairs that are lost by chance.
    conflicts : list of Conflict
        For gene families, those that the network does not follow.
    """

    network: Network
    heuristic: bool
    distance: float | None
    unexplained_count: int
    unexplained: list[str]
    unsupported_count: int
    unsupported: list[str]
    worst_taxa: dict[str, float]
    unexplained_weights: list[float] = field(default_factory=list)
    unsupported_weights: list[float] = field(default_factory=list)
    trust: list[Trust] = field(default_factory=list, repr=False)
    groups: list["Fit"] = field(default_factory=list, repr=False)
    unrelated: list[str] = field(default_factory=list, repr=False)
    total: float | None = field(default=None, repr=False)
    verdict: str | None = field(default=None, repr=False)
    error: float | None = field(default=None, repr=False)
    limit: float | None = field(default=None, repr=False)
    loss: float | None = field(default=None, repr=False)
    conflicts: list[Conflict] = field(default_factory=list, repr=False)


def uncounted_fit(network: Network, *, heuristic: bool, **others: Any) -> Fit:
    """Make a fit whose triplets have not been compared with those of the input."""
    return Fit(network, heuristic, None, 0, [], 0, [], {}, **others)


def rounded(number: float, digits: int = 3) -> float:
    """Keep no more digits of an estimate than it can claim."""
    return float(f"{number:.{digits}g}")
