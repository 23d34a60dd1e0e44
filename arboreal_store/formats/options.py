"""`Reading`: the options for reading a file, and for changing its records on the way in."""

import hashlib
import json
import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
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
from .text.decoding import opened_for_option
from .text.matching import TaxonPattern
from .text.words import label_list, names_a_tag

Taxa = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
FOR_FILES = ("format", "encoding", "burnin", "thin", "values", "columns", "names")
_MOST_LISTED = 30  # taxa of one option in a record's provenance
_COUNT_OR_PERCENTAGE = re.compile(r"[0-9]{1,18}|[0-9]{1,2}(\.[0-9]+)?%")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file, and how to change its trees on the way in.

    The changes apply in this order: `taxon_pattern`, `taxon_map`, pruning, `copies`, rooting and
    collapsing. They can also be applied to stored records. The options `format`, `encoding`,
    `burnin`, `thin`, `values`, `columns` and `names` are only for files.

    In `outgroup`, `only` and `without`, an entry such as ``@order=Primates`` stands for the taxa
    that have this tag. The methods of `Store` look them up.

    Parameters
    ----------
    format : str, optional
        The format of the file, such as "newick", "nexus", "arcs", "system" or "distances".
        Default: recognised from the content.
    encoding : str, optional
        The text encoding, such as "cp1250". Default: Unicode, with any other bytes read as
        Windows-1252.
    outgroup : str or list of str, optional
        Root each tree on those of these taxa that it has. If they do not lie on one side of a
        branch, the first ones that do are used. A string has commas between the taxa.
    midpoint : bool, default False
        Root each tree halfway along its longest path.
    burnin : int or str, default 0
        Drop the first records of each file: a count, or a share such as "25%".
    thin : int, default 1
        Keep every n-th of the records after the burn-in.
    collapse_below : float or str, optional
        Collapse the branches that have less support than this. For supports with two values, a
        threshold such as "80/95" tests both.
    collapse_shorter_than : float, optional
        Collapse the inner branches that are shorter than this length, which must be above 0.
    split_root : bool, default False
        Remove the root that `join_roots` added when a network with several roots was written.
    skip_bad : bool, default False
        Leave out bad records, with a warning. Default: a bad record raises an error.
    ancestors_as_leaves : bool, default False
        Turn the taxa that a file puts at inner nodes, such as fossils, into tips.
    support_first : bool, default False
        Read ``:95:0.004`` as a support and then a length.
    root_like : Network or str, optional
        Root each tree on the branch that gives the least triplet distance to this network. The
        methods of `Store` also take the name of a stored record.
    only : str, Path or list, optional
        Keep only these tips, named by label or by taxon. A string has commas between the names,
        and a `Path` is a file that lists them. A name may have the wildcards ``*`` and ``?``.
    without : str, Path or list, optional
        Prune these tips, given as for `only`. An outgroup is pruned after it has placed the root.
    taxon_map : dict, str or Path, optional
        The taxon of each label, as a mapping or the path of a file. A label may have the wildcard
        ``*``. A label that matches nothing stays as it is, with a warning.
    taxon_pattern : str, optional
        A regular expression whose first group finds the taxon in a label.
    copies : {"drop", "first", "split"}, optional
        What to do if several tips have the same taxon. Copies that form a clade become one tip.
        For other copies, "drop" removes the taxon from that tree, "first" keeps the copy that is
        written first, and "split" cuts the tree into single-copy trees, as DISCO does (Willson
        and others, 2022). Default: a tree with copies is a bad record.
    values : {"distances", "similarities"}, optional
        What the numbers in a table are. Default: recognised from the table.
    unrelated_above : float, optional
        In a table of distances, two taxa that are farther apart than this are unrelated.
    tie : float, optional
        In a table of distances, two distances that differ by no more than this count as equal.
    columns : str or list, optional
        In a table with a row for each pair, the columns of the two taxa and of the value. Give
        their headings or their numbers from 1, as a list or with commas between them.
    names : list of str, str or Path, optional
        The taxa of a matrix that does not name them, in the order of its rows. A string is the
        path of a file that lists them.
    tagged : dict, optional
        The labels for which each entry such as ``@order=Primates`` stands. A store fills this in.

    Raises
    ------
    UsageError
        If a value is not allowed, or if two options exclude each other, as any two of `outgroup`,
        `midpoint` and `root_like` do.
    InputError
        If a file that an option names cannot be read, or a label is not valid.

    Examples
    --------
    >>> reading = arb.Reading(outgroup="Orangutan", without="Gorilla")
    >>> tree = arb.parse("(Human,Chimp,(Gorilla,Orangutan));", reading)
    >>> tree == arb.parse("((Human,Chimp),Orangutan);")
    True
    >>> len(arb.read("examples/genes.nwk", arb.Reading(burnin="50%", thin=5)))
    3
    """

    format: str | None = None
    encoding: str | None = None
    outgroup: Sequence[str] = ()
    midpoint: bool = False
    burnin: int | str = 0
    thin: int = 1
    collapse_below: float | str | None = None
    collapse_shorter_than: float | None = None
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
    tagged: Mapping[str, Sequence[str]] | None = None

    def __post_init__(self) -> None:
        self._check_simple_options()
        self._normalise()
        if self.columns and self.names:
            raise UsageError("--columns is for a table of pairs and --names for a matrix; give one")
        if self.only == () or self.taxon_map == {} or self.taxon_pattern == "":
            raise UsageError("--only, --taxon-map and --taxon-pattern cannot be empty")
        if not isinstance(self.taxon_pattern, str | None):
            raise TypeError("taxon_pattern must be the text of a regular expression")
        if self.taxon_pattern:
            TaxonPattern(self.taxon_pattern)  # a bad one should fail now, and not in a daemon

    def _check_simple_options(self) -> None:
        if self.format is not None and self.format not in READ_FORMATS:
            raise UsageError(f"{self.format!r} cannot be read; choose {', '.join(READ_FORMATS)}")
        if self.outgroup and self.midpoint:
            raise UsageError("choose either --outgroup or --midpoint")
        if self.root_like is not None and (self.outgroup or self.midpoint):
            raise UsageError(
                "--root-like chooses the root, so it cannot be used with --outgroup or "
                "--midpoint. To root the reference itself, first ingest or export it with one of "
                "these options"
            )
        if self.copies not in (None, "drop", "first", "split"):
            raise UsageError(f"--copies must be drop, first or split, not {self.copies!r}")
        if self.values not in (None, "distances", "similarities"):
            raise UsageError(f"--values must be distances or similarities, not {self.values!r}")
        check_cut(self.unrelated_above, self.tie)
        if self.thin < 1:
            raise UsageError("--thin keeps every n-th record, so it must be 1 or more")
        if self.collapse_below is not None and not SUPPORT.fullmatch(str(self.collapse_below)):
            raise UsageError("--collapse-below must be a support such as 70, 0.95 or 80/95")
        _check_least_length(self.collapse_shorter_than)

    def _normalise(self) -> None:
        """Give each option one spelling, so that two readings that mean the same are equal."""
        fields = vars(self)  # the class is frozen
        outgroup = label_list(self.outgroup) if isinstance(self.outgroup, str) else self.outgroup
        fields["outgroup"] = tuple(outgroup)
        fields["burnin"] = _as_burnin(self.burnin)
        if self.collapse_below is not None:
            fields["collapse_below"] = "/".join(f"{part:g}" for part in self.least_support)
        if self.collapse_shorter_than is not None:
            fields["collapse_shorter_than"] = float(self.collapse_shorter_than)
        fields["only"] = _as_labels(self.only)
        fields["without"] = _as_labels(self.without) or None
        fields["root_like"] = _as_reference(self.root_like)
        fields["taxon_map"] = _as_taxon_map(self.taxon_map)
        fields["columns"] = _as_columns(self.columns)
        fields["names"] = _as_names(self.names)
        fields["tagged"] = {key: list(taxa) for key, taxa in (self.tagged or {}).items()} or None

    def changed(self) -> dict[str, Any]:
        """Give the options that differ from their defaults.

        Returns
        -------
        dict
            The value of each such option, in a form that JSON can hold. `Reading` takes them
            back as keyword arguments.

        Examples
        --------
        >>> arb.Reading(outgroup="Chicken,Platypus", thin=10).changed()
        {'outgroup': ['Chicken', 'Platypus'], 'thin': 10}
        """
        return {
            name: _for_json(value)
            for name, value in vars(self).items()
            if value != getattr(Reading, name)
        }

    def summary(self) -> dict[str, Any]:
        """Give the changed options in the short form that a record's provenance shows.

        Returns
        -------
        dict
            The same as `changed`, but with a digest in place of a reference network, and of any
            list or map of more than 30 taxa.
        """
        summary = self.changed()
        if isinstance(self.root_like, Reference):
            summary["root_like"] = f"{self.root_like.name} (digest {self.root_like.network.digest})"
        for name in "only", "without", "taxon_map", "names":
            if name in summary:
                summary[name] = _shortened(summary[name])
        if self.tagged:
            summary["tagged"] = {entry: _shortened(taxa) for entry, taxa in self.tagged.items()}
        return summary

    @property
    def rooting(self) -> str | None:
        """The flag of the option that moves the root, such as ``--midpoint``, or None."""
        if self.outgroup:
            return "--outgroup"
        if self.midpoint:
            return "--midpoint"
        return None if self.root_like is None else "--root-like"

    @property
    def changes_taxa(self) -> bool:
        """Whether any option renames or prunes tips, or deals with copies."""
        return any((self.only, self.without, self.taxon_map, self.taxon_pattern, self.copies))

    @property
    def least_support(self) -> list[float]:
        """The thresholds of `collapse_below` as numbers: none, one, or two for "80/95"."""
        if self.collapse_below is None:
            return []
        return [float(part) for part in str(self.collapse_below).split("/")]

    @property
    def _open_tags(self) -> list[str]:
        """The entries such as ``@order=Primates`` that have not been looked up."""
        lists = cast("list[Sequence[str] | None]", [self.outgroup, self.only, self.without])
        entries = (entry for taxa in lists for entry in taxa or ())
        return [entry for entry in filter(names_a_tag, entries) if entry not in (self.tagged or {})]

    def _labels_for(self, entry: str) -> Sequence[str]:
        """Give the labels for which an entry in a list of taxa stands."""
        return (self.tagged or {}).get(entry, [entry])

    @property
    def _table_options(self) -> TableOptions:
        columns = cast("tuple[str, ...] | None", self.columns)
        names = cast("tuple[str, ...] | None", self.names)
        return TableOptions(self.values, columns, names)


def _shortened(entries: Collection[str]) -> Collection[str] | str:
    if len(entries) <= _MOST_LISTED:
        return entries
    digest = hashlib.sha256(json.dumps(entries, sort_keys=True).encode())
    return f"{len(entries):,} entries (sha256 {digest.hexdigest()})"


def _for_json(value: object) -> object:
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, Reference):
        return asdict(value)
    return value


def _check_least_length(length: float | None) -> None:
    if isinstance(length, str | bool):
        raise TypeError("collapse_shorter_than must be a number, such as 1e-6")
    if length is not None and not 0 < length < math.inf:
        raise UsageError(
            "--collapse-shorter-than must be a length above 0. To collapse the branches of "
            "length 0, give a tiny one such as 1e-12"
        )


def _as_burnin(burnin: int | str) -> int | str:
    text = str(burnin).replace(" ", "")
    if not _COUNT_OR_PERCENTAGE.fullmatch(text):
        raise UsageError(f"--burnin must be a count or a share below 100%, such as 25%, not {text}")
    return int(text) if text.isdigit() else text


def _as_labels(taxa: Taxa | None) -> tuple[str, ...] | None:
    if taxa is None:
        return None
    if isinstance(taxa, str):
        taxa = label_list(taxa)
    elif isinstance(taxa, os.PathLike):
        taxa = [taxa]
    labels = []
    for entry in taxa:
        if isinstance(entry, str):
            labels.append(entry)
        else:
            labels.extend(_labels_in_file(Path(entry)))
    return tuple(check_name(label, "label") for label in dict.fromkeys(labels))


def _labels_in_file(path: Path) -> Iterator[str]:
    with opened_for_option(path) as text:
        lines = [line for line in text.lines() if line.strip()[:1] not in ("", "#")]
        if not lines:
            raise InputError("this file names no taxon")
    for line in lines:
        yield from filter(None, label_list(line.replace("\t", ",")))


def _as_columns(columns: str | Sequence[str | int] | None) -> tuple[str, ...] | None:
    if columns is None:
        return None
    if not isinstance(columns, Iterable):
        raise TypeError("columns are three headings or numbers, such as ['query', 'ref', 'ani']")
    titles = label_list(columns) if isinstance(columns, str) else list(map(str, columns))
    if len(titles) != 3 or len(set(titles) - {""}) != 3:
        raise UsageError(
            "--columns takes three different columns, as FIRST,SECOND,VALUE: their headings, or "
            "their numbers from 1"
        )
    return tuple(check_name(title, "column's heading") for title in titles)


def _as_names(names: Sequence[str] | str | os.PathLike[str] | None) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str | os.PathLike):
        with opened_for_option(Path(names)) as text:
            names = read_names(text)
    labels = tuple(names) if isinstance(names, Iterable) else None
    if labels is None or not all(isinstance(label, str) for label in labels):
        raise TypeError("names are a list of labels, or the path of a file of them")
    if not labels:
        raise UsageError("--names cannot be empty")
    check_table_size(len(labels))
    keys = set()
    for label in labels:
        key = taxon_key(check_name(label, "label"))
        if key in keys:
            raise InputError(f"--names has {spelled(label)} twice")
        keys.add(key)
    return tuple(map(str, labels))


def _as_reference(root_like: object) -> object:
    if isinstance(root_like, dict):  # as `changed` wrote it
        return Reference(**root_like)
    if isinstance(root_like, str | Reference | None):
        return root_like
    return Reference.of("reference", subject_of(root_like, "root_like", or_else="a stored name, "))


def _as_taxon_map(
    taxon_map: Mapping[str, str] | str | os.PathLike[str] | None,
) -> dict[str, str] | None:
    if taxon_map is None:
        return None
    if isinstance(taxon_map, str | os.PathLike):
        with opened_for_option(Path(taxon_map)) as text:
            return read_taxon_map(text)
    return {
        check_name(label, "label"): check_name(taxon, "taxon") for label, taxon in taxon_map.items()
    }
