"""The choices that a reader of files has."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal, cast

from ..errors import InputError, UsageError
from ..phylo.edit.reference import Reference
from ..phylo.graphs.annotations import SUPPORT
from ..phylo.model.foreign import subject_of
from ..phylo.model.network import Network
from ..phylo.model.table import check_cut, check_table_size
from ..phylo.taxa import check_name, spelled, taxon_key
from .registry import READ_FORMATS
from .tables.choices import TableOptions
from .tables.names import read_names
from .tables.taxon_map import read_taxon_map
from .text.decoding import Text, opened
from .text.matching import TaxonPattern
from .text.words import label_list

Taxa = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
FOR_FILES = ("format", "encoding", "burnin", "thin", "values", "columns", "names")
_MOST_LISTED = 30  # taxa of one option in a record's provenance


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file.

    `outgroup`, a list or a string with commas, roots each record on those that it has: on all of
    them if they lie on one side of an arc, and else on the first ones that do. `burnin` is a count,
    or a share such as "25%". `collapse_below` is a support, or "80/95" for labels with two.
    `ancestors_as_leaves` makes leaves of the taxa that a file puts at inner vertices, and
    `support_first` reads `:95:0.004` as a support and a length.

    `root_like` is a network, or for a `Store` the name of one. `taxon_pattern` (its first group)
    and then `taxon_map` (a mapping, or a file) turn labels into taxa. `only` and `without` take
    labels or taxa as `outgroup` does, also patterns with `*` and `?`, and a `Path` to a list.
    `copies` says what becomes of several leaves with one taxon that are not a clade.

    `values` says what a table holds, where that is not plain. `unrelated_above` and `tie` are as
    for a `DistanceTable`. `columns` chooses the two taxa and the value in a table of pairs, by
    headings or by numbers from 1, as a list or a string with commas. `names` are the taxa of a
    matrix that has none, in the order of its rows: a list, or the path of a file.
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
    root_like: Network | str | Reference | None = None
    only: Taxa | None = None
    without: Taxa | None = None
    taxon_map: Mapping[str, str] | str | os.PathLike[str] | None = None
    taxon_pattern: str | None = None
    copies: Literal["drop", "first", "split"] | None = None
    values: Literal["distances", "similarities"] | None = None
    unrelated_above: float | None = None
    tie: float | None = None
    columns: str | Sequence[str | int] | None = None
    names: Sequence[str] | str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in READ_FORMATS:
            raise UsageError(f"{self.format!r} cannot be read; choose {', '.join(READ_FORMATS)}")
        if self.outgroup and self.midpoint:
            raise UsageError("choose either --outgroup or --midpoint")
        if self.root_like is not None and (self.outgroup or self.midpoint):
            raise UsageError(
                "--root-like chooses the root, and so do --outgroup and --midpoint; to root the "
                "reference itself, first ingest or export it with those"
            )
        if self.copies not in (None, "drop", "first", "split"):
            raise UsageError(f"--copies is drop, first or split, not {self.copies!r}")
        if self.values not in (None, "distances", "similarities"):
            raise UsageError(f"--values is distances or similarities, not {self.values!r}")
        check_cut(self.unrelated_above, self.tie)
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
        vars(self).update(only=_taxa(self.only), without=_taxa(self.without) or None)
        vars(self).update(root_like=_reference(self.root_like), taxon_map=_map(self.taxon_map))
        vars(self).update(columns=_columns(self.columns), names=_names(self.names))
        if self.columns and self.names:
            raise UsageError("--columns is for a table of pairs and --names for a matrix; give one")
        if self.only == () or self.taxon_map == {} or self.taxon_pattern == "":
            raise UsageError("--only, --taxon-map and --taxon-pattern cannot be empty")
        if not isinstance(self.taxon_pattern, str | None):
            raise TypeError("taxon_pattern is the text of a regular expression")
        if self.taxon_pattern:
            TaxonPattern(self.taxon_pattern)  # a bad one should fail now, and not in a daemon

    def changed(self) -> dict[str, Any]:
        """The options that differ from the default, as JSON holds them."""
        return {
            name: list(own)
            if isinstance(own, tuple)
            else asdict(own)
            if isinstance(own, Reference)
            else own
            for name, own in vars(self).items()
            if own != getattr(Reading, name)
        }

    def summary(self) -> dict[str, Any]:
        """`changed`, with a digest in place of what is too long to repeat for every record."""
        found = self.changed()
        if isinstance(self.root_like, Reference):
            found["root_like"] = f"{self.root_like.name} (digest {self.root_like.network.digest})"
        for name in "only", "without", "taxon_map", "names":
            if len(found.get(name, ())) > _MOST_LISTED:
                digest = hashlib.sha256(json.dumps(found[name], sort_keys=True).encode())
                found[name] = f"{len(found[name]):,} entries (sha256 {digest.hexdigest()})"
        return found

    @property
    def rooting(self) -> str | None:
        """The option that moves the root."""
        given = {"--outgroup": self.outgroup, "--midpoint": self.midpoint}
        given["--root-like"] = self.root_like is not None
        return next((option for option, value in given.items() if value), None)

    @property
    def _table_choices(self) -> TableOptions:
        columns, names = (cast("tuple[str, ...] | None", x) for x in (self.columns, self.names))
        return TableOptions(self.values, columns, names)

    @property
    def changes_taxa(self) -> bool:
        return any((self.only, self.without, self.taxon_map, self.taxon_pattern, self.copies))

    @property
    def least_support(self) -> list[float]:
        if self.collapse_below is None:
            return []
        return [float(part) for part in str(self.collapse_below).split("/")]


def _taxa(given: Taxa | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str):
        given = label_list(given)
    every = [given] if isinstance(given, os.PathLike) else given
    labels = (x for own in every for x in ([own] if isinstance(own, str) else _listed(Path(own))))
    return tuple(check_name(label, "label") for label in dict.fromkeys(labels))


@contextmanager
def _opened(path: Path) -> Iterator[Text]:
    """--encoding is for the records' own file, so the advice must be another."""
    with opened(path, None) as text:
        yield text
        text.warnings[:] = [
            own.replace("use --encoding", "save it as UTF-8") for own in text.warnings
        ]


def _listed(path: Path) -> Iterator[str]:
    with _opened(path) as text:
        lines = [line for line in text.lines() if line.strip()[:1] not in ("", "#")]
        if not lines:
            raise InputError("it names no taxon")
    for line in lines:
        yield from filter(None, label_list(line.replace("\t", ",")))


def _columns(given: str | Sequence[str | int] | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    if not isinstance(given, Iterable):
        raise TypeError("columns are three headings or numbers, such as ['query', 'ref', 'ani']")
    columns = tuple(label_list(given) if isinstance(given, str) else map(str, given))
    if len(columns) != 3 or len(set(columns) - {""}) != 3:
        raise UsageError(
            "--columns takes three different columns, as FIRST,SECOND,VALUE: their headings, or "
            "their numbers from 1"
        )
    return tuple(check_name(title, "column's heading") for title in columns)


def _names(given: Sequence[str] | str | os.PathLike[str] | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        with _opened(Path(given)) as text:
            given = read_names(text)
    names = tuple(given) if isinstance(given, Iterable) else None
    if names is None or not all(isinstance(name, str) for name in names):
        raise TypeError("names are a list of labels, or the path of a file of them")
    if not names:
        raise UsageError("--names cannot be empty")
    check_table_size(len(names))
    seen = set()
    for name in names:
        if taxon_key(check_name(name, "label")) in seen:
            raise InputError(f"--names has {spelled(name)} twice")
        seen.add(taxon_key(name))
    return tuple(map(str, names))


def _reference(given: object) -> object:
    if isinstance(given, dict):  # as `changed` wrote it
        return Reference(**given)
    if isinstance(given, str | Reference | None):
        return given
    return Reference.of("reference", subject_of(given, "root_like", or_else="a stored name, "))


def _map(given: Mapping[str, str] | str | os.PathLike[str] | None) -> dict[str, str] | None:
    if isinstance(given, str | os.PathLike):
        with _opened(Path(given)) as text:
            return read_taxon_map(text)
    if given is None:
        return None
    return {check_name(label, "label"): check_name(own, "taxon") for label, own in given.items()}
