"""The options of the operations that summarise a whole collection."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from ..errors import UsageError
from ..phylo.metrics.registry import LENGTH_NAMES, LengthName, MetricName, check_metric
from ..phylo.species.choices import SupportScale, Weigh
from ..phylo.taxa import TaxaMode
from .checks import check_at_least, check_choice, check_group_by, check_seed, check_share

By = Literal["clusters", "splits"]
ConsensusMethod = Literal["majority", "strict", "greedy", "mcc", "hipstr", "median", "quartet"]
HeightsChoice = Literal["mean", "median", "ca", "none"]
QUARTET_OPTIONS = (
    "weigh",
    "support_scale",
    "groups",
    "group_by",
    "outgroup",
    "restarts",
    "time_limit",
)


@dataclass(frozen=True, kw_only=True)
class ConsensusOptions:
    """How a consensus is made.

    Parameters
    ----------
    method : {"majority", "strict", "greedy", "mcc", "hipstr", "median", "quartet"}
        "majority", the default, keeps the clades of more than half of the trees, and "strict" those
        of all trees. "greedy" adds rarer clades as long as they fit. "mcc" picks the maximum clade
        credibility tree. "hipstr" puts the most credible tree together from the nodes of all
        trees. "quartet" finds the species tree that has the most quartets of the gene trees.
        "median" fits a network to the pooled triplets. The last two take trees with different taxa
        as they are.
    threshold : float, optional
        The lowest frequency that a clade may have, from 0 to 1. It applies to "majority" and
        "greedy".
    by : {"clusters", "splits"}, optional
        Whether the root counts ("clusters") or not ("splits"). Default: "clusters" if all trees
        are rooted.
    taxa : {"all", "shared"}, default "all"
        With "shared", every tree is first pruned to the taxa that all trees have.
    seed : int, default 0
        The seed of the search, for "quartet" and "median". The same seed gives the same result.
    heights : {"mean", "median", "ca", "none"}, optional
        How the consensus is dated. A node gets the "mean" or the "median" of its heights in the
        trees that have its clade. With "ca", it gets the mean height of the common ancestor of its
        taxa in all trees. With "none", branches get their mean lengths instead. Default: "mean"
        for time trees, or "ca" for their median, and "none" for other trees.
    weigh : {"none", "support", "length", "both"}, optional
        What "quartet" weighs each quartet by. It counts more if its inner branches are well
        supported, and less if its outer ones are long. Default: what all the records have.
    support_scale : {"percent", "fraction", "abayes"}, optional
        The scale of the supports: from 0 to 100, from 0 to 1, or from a third to 1. Default: it is
        recognised, and is asked for if the supports leave it open.
    groups : dict of str to str, or path, optional
        For "quartet", the species of each sample, or a sheet that is read like a taxon map. All
        samples of a species are used.
    group_by : str, optional
        The key of the taxon tag that gives each sample its species, in place of `groups`.
    outgroup : str or list of str, optional
        The taxa on which "quartet" roots its tree, as a list or with commas between them.
        An entry such as ``@class=Aves`` stands for the taxa with that tag. Default: the tree is
        unrooted.
    restarts : int, optional
        The number of first guesses from which "quartet" searches. Default: 8.
    time_limit : float, optional
        The seconds after which "quartet" ends its search with the best tree so far.
    """

    method: ConsensusMethod = "majority"
    threshold: float | None = None
    by: By | None = None
    taxa: TaxaMode = "all"
    seed: int = 0
    heights: HeightsChoice | None = None
    weigh: Weigh | None = None
    support_scale: SupportScale | None = None
    groups: Mapping[str, str] | str | os.PathLike[str] | None = None
    group_by: str | None = None
    outgroup: str | Sequence[str] | None = None
    restarts: int | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        check_choice("--method", self.method, get_args(ConsensusMethod))
        check_choice("--taxa", self.taxa, get_args(TaxaMode))
        _check_by(self.by)
        check_seed(self.seed)
        if self.threshold is not None and self.method not in ("majority", "greedy"):
            raise UsageError(
                f"the method {self.method} has no --threshold; only majority and greedy have one"
            )
        check_share("--threshold", self.threshold)
        if self.taxa == "shared" and self.method in ("median", "quartet"):
            result = "a median" if self.method == "median" else "a species tree"
            raise UsageError(f"{result} always uses all taxa, so leave out --taxa shared")
        self._check_heights()
        if self.method == "quartet":
            self._check_quartet_options()
        else:
            _refuse(self, QUARTET_OPTIONS, "--method quartet")

    def _check_quartet_options(self) -> None:
        from ..formats.tables.groups import read_groups  # the command line need not load it early

        _check_weighing(self.weigh, self.support_scale, self.by)
        check_at_least("--restarts", self.restarts, 1)
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise UsageError(f"--time-limit must be more than 0 seconds, not {self.time_limit}")
        if self.heights is not None:
            raise UsageError("a species tree has lengths in coalescent units; leave out --heights")
        check_group_by(self.group_by, self.groups)
        if self.groups is not None:
            vars(self)["groups"] = read_groups(self.groups)
        if self.outgroup is not None:
            vars(self)["outgroup"] = _taxon_list(self.outgroup)
            if not self.outgroup:
                raise UsageError("--outgroup names no taxon")

    def _check_heights(self) -> None:
        if self.heights is None:
            return
        check_choice("--heights", self.heights, get_args(HeightsChoice))
        if self.heights != "none" and self.by == "splits":
            raise UsageError("heights need a root, so leave out either --heights or --by splits")
        if self.heights in ("mean", "median") and self.method == "median":
            raise UsageError(
                f"a clade of a median may be in none of the trees, and so have no {self.heights} "
                "height; use --heights ca"
            )


@dataclass(frozen=True, kw_only=True)
class SupportOptions:
    """How the support for the branches of a reference is counted.

    Parameters
    ----------
    by : {"clusters", "splits"}, optional
        Whether the root counts ("clusters") or not ("splits"). Default: "clusters" if the
        reference and all records are rooted.
    edge : str or list of str, optional
        The taxa on one side of a branch, as a list or with commas between them. The result then
        has only the row of this branch, with the names of the records behind each count.
    transfer : bool, default False
        Also give each branch its transfer bootstrap expectation (Lemoine and others, 2018). The
        reference and all records must be trees.
    quartets : bool, default False
        Also give each branch the shares of the quartets around it and its local posterior, and the
        reference its score. The reference and all records must be trees, and roots are ignored.
    weigh : {"none", "support", "length", "both"}, optional
        With `quartets`, what each quartet is weighed by, as in `Store.consensus`. Default: "none".
    support_scale : {"percent", "fraction", "abayes"}, optional
        The scale of the supports: from 0 to 100, from 0 to 1, or from a third to 1. Default: it is
        recognised, and is asked for if the supports leave it open.
    """

    by: By | None = None
    edge: str | Sequence[str] | None = None
    transfer: bool = False
    quartets: bool = False
    weigh: Weigh | None = None
    support_scale: SupportScale | None = None

    def __post_init__(self) -> None:
        _check_by(self.by)
        if self.edge is not None:
            vars(self)["edge"] = _taxon_list(self.edge)
        if self.quartets:
            _check_weighing(self.weigh, self.support_scale, self.by)
        else:
            _refuse(self, ("weigh", "support_scale"), "--quartets")


@dataclass(frozen=True, kw_only=True)
class ClustersOptions:
    """How networks are divided into groups.

    Parameters
    ----------
    groups : int, optional
        The number of groups. Default: as many as the data show, which may be one.
    metric : {"triplet", "quartet", "rf", "rooted-rf", "weighted-rf", "branch-score"}, optional
        The distance between two networks. Default: "rooted-rf", or "rf" if any tree is unrooted.
    seed : int, default 0
        The same seed gives the same groups.
    save_tag : str, optional
        Store the number of each record's group as a tag with this key.
    """

    groups: int | None = None
    metric: MetricName | None = None
    seed: int = 0
    save_tag: str | None = None

    def __post_init__(self) -> None:
        check_at_least("--groups", self.groups, 1)
        check_seed(self.seed)
        if self.metric:
            check_metric(self.metric)


@dataclass(frozen=True, kw_only=True)
class OutliersOptions:
    """What is ranked by how much it disagrees with the rest.

    Parameters
    ----------
    by : {"record", "taxon"}, default "record"
        Whether to rank the records, or the taxa whose position varies most.
    metric : {"triplet", "quartet", "weighted-rf", "branch-score"}, optional
        What is compared. Default: "quartet", but "triplet" to rank rooted records.
    seed : int, default 0
        The seed for sampling a large collection. The same seed gives the same result.
    save_tag : str, optional
        Store each record's score as a tag with this key.
    """

    by: Literal["record", "taxon"] = "record"
    metric: Literal["triplet", "quartet", LengthName] | None = None
    seed: int = 0
    save_tag: str | None = None

    def __post_init__(self) -> None:
        check_choice("--by", self.by, ("record", "taxon"))
        check_seed(self.seed)
        if self.save_tag is not None and self.by == "taxon":
            raise UsageError("only records have tags, so leave out either --save-tag or --by taxon")
        if self.metric is not None:
            check_choice("--metric", self.metric, ("triplet", "quartet", *LENGTH_NAMES))


@dataclass(frozen=True, kw_only=True)
class PoolOptions:
    """Which triplets and duets a pool keeps.

    Parameters
    ----------
    min_support : float, default 0
        Keep only the triplets and duets that have at least this weight, from 0 to 1.
    union : bool, default False
        Keep every triplet and duet that any network has, with weight 1.
    """

    min_support: float = 0
    union: bool = False

    def __post_init__(self) -> None:
        check_share("--min-support", self.min_support)
        if self.union and self.min_support:
            raise UsageError("--union keeps everything, so it cannot be used with --min-support")


def _check_by(by: By | None) -> None:
    if by is not None:
        check_choice("--by", by, get_args(By))


def _taxon_list(taxa: str | Sequence[str]) -> list[str]:
    from ..formats.text.words import label_list  # which the command line need not load early

    return label_list(taxa) if isinstance(taxa, str) else list(taxa)


def _refuse(options: object, names: Sequence[str], needed: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise UsageError(f"--{name.replace('_', '-')} applies only with {needed}")


def _check_weighing(weigh: Weigh | None, scale: SupportScale | None, by: By | None) -> None:
    if by == "clusters":
        raise UsageError("quartets have no root, so leave out --by clusters")
    if weigh is not None:
        check_choice("--weigh", weigh, get_args(Weigh))
    if scale is not None:
        check_choice("--support-scale", scale, get_args(SupportScale))
        if weigh in ("none", "length"):
            raise UsageError(f"--weigh {weigh} uses no supports, so leave out --support-scale")
