"""The choices that a reader of files has."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import UsageError
from ..phylo.annotations import SUPPORT
from .text.words import label_list

READ_FORMATS = (
    "newick",
    "nexus",
    "nexml",
    "phyloxml",
    "tnt",
    "treemix",
    "arcs",
    "dot",
    "graphml",
    "gml",
    "json",
    "system",
    "csv",
    "tsv",
)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file.

    `outgroup`, a list or a string with commas, roots each record on those that it has: on all of
    them if they lie on one side of an arc, and else on the first ones that do. `burnin` is a count,
    or a share such as "25%". `collapse_below` is a support, or "80/95" for labels with two.
    `ancestors_as_leaves` makes leaves of the taxa that a file puts at inner vertices, and
    `support_first` reads `:95:0.004` as a support and a length.
    """

    format: str | None = None
    encoding: str | None = None
    outgroup: Sequence[str] = ()
    midpoint: bool = False
    burnin: int | str = 0
    thin: int = 1
    collapse_below: float | str | None = None
    split_root: bool = False
    skip_bad: bool = False
    ancestors_as_leaves: bool = False
    support_first: bool = False

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in READ_FORMATS:
            raise UsageError(f"{self.format!r} cannot be read; choose {', '.join(READ_FORMATS)}")
        if self.outgroup and self.midpoint:
            raise UsageError("choose either --outgroup or --midpoint")
        burnin = str(self.burnin).replace(" ", "")
        if not re.fullmatch(r"[0-9]{1,18}|[0-9]{1,2}(\.[0-9]+)?%", burnin):
            raise UsageError(
                f"--burnin is a count or a share below 100%, such as 25%, not {burnin}"
            )
        if self.thin < 1:
            raise UsageError("--thin keeps every n-th record, so it must be 1 or more")
        if self.collapse_below is not None and not SUPPORT.fullmatch(str(self.collapse_below)):
            raise UsageError("--collapse-below is a support such as 70, 0.95 or 80/95")
        # One spelling for each choice, so that "the same way" can be told by comparing.
        outgroup = label_list(self.outgroup) if isinstance(self.outgroup, str) else self.outgroup
        vars(self).update(
            outgroup=tuple(outgroup), burnin=int(burnin) if burnin.isdigit() else burnin
        )
        if self.collapse_below is not None:
            vars(self)["collapse_below"] = "/".join(f"{x:g}" for x in self.least_support)

    def changed(self) -> dict[str, Any]:
        """The options that differ from the default, as JSON holds them."""
        usual = vars(Reading())
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
            if value != usual[name]
        }

    @property
    def least_support(self) -> list[float]:
        if self.collapse_below is None:
            return []
        return [float(part) for part in str(self.collapse_below).split("/")]
