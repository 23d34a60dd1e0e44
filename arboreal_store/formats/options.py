"""The choices that a reader of files has."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import UsageError
from ..phylo.editing import SUPPORT

READ_FORMATS = (
    "newick",
    "nexus",
    "nexml",
    "phyloxml",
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
        outgroup = self.outgroup
        if isinstance(outgroup, str):
            outgroup = [label.strip() for label in outgroup.split(",") if label.strip()]
        vars(self).update(
            outgroup=tuple(outgroup), burnin=int(burnin) if burnin.isdigit() else burnin
        )
        if self.collapse_below is not None:
            vars(self)["collapse_below"] = "/".join(f"{x:g}" for x in self.least_support)

    @property
    def least_support(self) -> list[float]:
        if self.collapse_below is None:
            return []
        return [float(part) for part in str(self.collapse_below).split("/")]
