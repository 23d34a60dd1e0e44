"""The one set of filters for listing, exporting and searching. No SQL here."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Integral
from typing import Any

from ... import notices
from ...errors import InputError, UsageError
from ...formats.text.words import label_list, names_a_tag
from ...phylo.systems.system import System
from ...phylo.taxa import check_text
from .filter_values import bounds, moment, tag_test

CLASSES = (
    "network",
    "system",
    "table",
    "tree",
    "multi-rooted",
    "arboreal",
    "cyclic",
    "encoded",
    "stack-free",
    "banyan",
    "unrooted",
)

SET_TESTS = ("clade", "not_clade", "split", "not_split")
_TEXT_FIELDS = ("collection", "name", "tags", "taxa", "contains", "taxon_tags", "added_by", "text")
TaxonSets = str | Sequence[str] | Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Filter:
    """A choice of stored records. A record must meet every condition that is given.

    Parameters
    ----------
    collection : str or list of str, optional
        Keep records that are in this collection, or in any of these.
    tags : list of str, optional
        Keep records that pass all these tests. A test is ``key`` for a tag with any value, or a
        comparison such as ``year>=2020``, with one of ``= != < <= > >=``. A value that is a
        number is compared as a number, and any other as text.
    name : str or list of str, optional
        Keep records whose name matches this pattern, or any of these. In a pattern, ``*`` stands
        for any text and ``?`` for one character.
    taxa : list of str, optional
        Keep records that have all these taxa.
    leaves : int, str or list, optional
        Keep records with this number of tips. It may be a range, such as "3..8", "3.." or "..8".
        Of several numbers or ranges, one is enough.
    roots : int, str or list, optional
        Keep networks with this number of roots, written as for `leaves`.
    classes : list of str, optional
        Keep records that belong to all these classes: "network" (which includes trees), "system"
        (a set of triplets, or a table), "table" (of distances), "tree", "multi-rooted",
        "arboreal", "cyclic", "encoded", "stack-free", "banyan" or "unrooted".
    contains : list of str, optional
        Keep records that have all these triplets, written as ``a b | c``, and duets, written as
        ``a b |``.
    dataset : int or list of int, optional
        Keep records that came from the ingested file with this id, or from any of these.
    clade : str or list, optional
        Keep networks in which some node has exactly these taxa below it. Give one set of taxa, as
        "a,b,c" or as a list of labels, or a list of sets that must all be clades. This filter and
        the next three never match sets of triplets. In all four, an entry such as
        ``@order=Primates`` stands for the taxa with that tag, and implies `ignore_missing`.
    not_clade : str or list, optional
        Keep networks in which these taxa do not form a clade.
    split : str or list, optional
        Keep networks in which a branch parts these taxa from the rest, wherever the root is.
        Networks with cycles have no splits, and match neither this filter nor the next.
    not_split : str or list, optional
        Keep networks in which no branch parts these taxa from the rest.
    ignore_missing : bool, default False
        In the clade and split filters, ignore taxa that a network does not have. If too few taxa
        remain, the network passes neither the test nor its negation.
    records : list of str, optional
        Keep only the records with exactly these names, each of which must exist.
    taxon_tags : list of str, optional
        Keep records that have, for each of these tests, a taxon whose tags pass it. A test is
        written as for `tags`, such as ``order=Primates``.
    added_after : str or datetime.date, optional
        Keep records that were first stored at or after the start of this year, month, day or
        time, such as "2024-03". A time without a zone is in UTC.
    added_before : str or datetime.date, optional
        Keep records that were first stored before the start of this time.
    added_by : str or list of str, optional
        Keep records that this user stored, or any of these. It may be a pattern, as for `name`.
    text : str or list of str, optional
        Keep records that have each of these words, whatever its case, in their name, their tags or
        the names of their files, or in the name, description, tags or files' names of one of their
        collections. The files are the one that was ingested, and those that are attached.

    Raises
    ------
    UsageError
        If a condition cannot be understood, such as an unknown class or an empty range.

    Examples
    --------
    >>> store = arb.Store("filter.db")
    >>> record = store.add("apes", arb.parse("(((Human,Chimp),Gorilla),Orangutan);"))
    >>> record = store.add("other", arb.parse("(((Human,Gorilla),Chimp),Orangutan);"))
    >>> [record.name for record in store.list(arb.Filter(clade="Human,Chimp", leaves="3..8"))]
    ['apes']
    """

    collection: str | Sequence[str] | None = None
    tags: Sequence[str] = ()
    name: str | Sequence[str] | None = None
    taxa: Sequence[str] = ()
    leaves: int | str | Sequence[int | str] | None = None
    roots: int | str | Sequence[int | str] | None = None
    classes: Sequence[str] = ()
    contains: Sequence[str] = ()
    dataset: int | Sequence[int] | None = None
    clade: TaxonSets = ()
    not_clade: TaxonSets = ()
    split: TaxonSets = ()
    not_split: TaxonSets = ()
    ignore_missing: bool = False
    records: Sequence[str] | None = None
    taxon_tags: Sequence[str] = ()
    added_after: str | date | None = None
    added_before: str | date | None = None
    added_by: str | Sequence[str] | None = None
    text: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        self._normalise()
        self._check()

    def _normalise(self) -> None:
        """Give each field one hashable form, so that equal filters share a search index."""
        fields = vars(self)  # the class is frozen, but its dictionary can be written
        if self.records is not None:
            fields["records"] = tuple(names_in(self.records))
        for field in SET_TESTS:
            fields[field] = _taxon_sets(fields[field])
        for field in "tags", "taxa", "classes", "contains", "taxon_tags", "text":
            fields[field] = each(fields[field])
        for field in "collection", "name", "leaves", "roots", "dataset", "added_by":
            fields[field] = _alternatives(field, fields[field])
        for field in "added_after", "added_before":
            if fields[field] is not None:
                fields[field] = moment(fields[field])

    def _check(self) -> None:
        if self.ignore_missing and not any(getattr(self, field) for field in SET_TESTS):
            raise UsageError("--ignore-missing goes with --clade, --split or their negations")
        for field in _TEXT_FIELDS:
            for text in each(getattr(self, field)):
                check_text(text, "filter")
        for name in self.classes:
            if name not in CLASSES:
                raise UsageError(f"{name!r} is not a class; choose from {', '.join(CLASSES)}")
        if not all(0 <= id < 2**63 for id in each(self.dataset)):
            raise UsageError("a dataset is named by its number")
        if not all(text.strip() for text in self.text):
            raise UsageError("--text needs a word to look for")
        if self.added_before and str(self.added_after or "") >= str(self.added_before):
            raise UsageError("--added-after must be earlier than --added-before")
        # Parsing these raises an error for any that is malformed.
        for test in *self.tags, *self.taxon_tags:
            tag_test(test)
        for text in self.contains:
            contained(text)
        for size in each(self.leaves) + each(self.roots):
            bounds(size)

    def _stated(self) -> dict[str, Any]:
        """Give the conditions that differ from their defaults, as JSON holds them."""
        defaults = vars(Filter())
        stated = {name: value for name, value in vars(self).items() if value != defaults[name]}
        return dict(json.loads(json.dumps(stated)))


def _alternatives(field: str, value: Any) -> Any:
    """Reduce a field of alternatives to None, to its only value, or to a tuple of distinct ones."""
    if isinstance(value, Integral):  # such as NumPy's integers
        return int(value)
    if value is None or isinstance(value, str):
        return value
    distinct = tuple(dict.fromkeys(value))
    if not distinct:
        raise UsageError(f"an empty list for {field} would choose nothing; use None")
    return distinct[0] if len(distinct) == 1 else distinct


def _taxon_sets(value: TaxonSets) -> tuple[tuple[str, ...], ...]:
    entries = each(value)
    sets = [label_list(entry) if isinstance(entry, str) else list(entry) for entry in entries]
    all_are_text = all(isinstance(entry, str) for entry in entries)
    if sets and all_are_text and max(map(len, sets)) == 1:
        singles = [label for labels in sets for label in labels]
        if not all(map(names_a_tag, singles)):  # each tag is a set, but single labels form one
            sets = [singles]
    if not all(sets):
        raise UsageError("a clade or a split is some taxa with commas between them, as in a,b,c")
    return tuple(tuple(check_text(label, "filter") for label in labels) for labels in sets)


def each(value: Any) -> tuple[Any, ...]:
    """Give the values of a field that may have none, one or several."""
    if value is None:
        return ()
    if isinstance(value, str | int):
        return (value,)
    return tuple(value)


Where = Filter | str | Sequence[str] | None
"""A filter, a collection's name, or a list of records' names."""

Tags = Mapping[str, object]
"""Values are stored as text. None takes a tag off."""

Records = str | Iterable[str] | Filter
"""A record's name, several, or a filter."""


def as_filter(where: Where) -> Filter:
    if isinstance(where, Filter):
        return where
    if where is None or isinstance(where, str):
        return Filter(collection=where)
    return Filter(records=names_in(where))


def names_in(records: object) -> list[str]:
    """Turn one name, or several, into a list of names."""
    if isinstance(records, str):
        return [records]
    if not isinstance(records, Iterable) or isinstance(records, bytes | System):
        raise _wrong_choice(type(records).__name__)
    names = list(records)
    for name in names:
        if not isinstance(name, str):
            raise _wrong_choice(f"a list of {type(name).__name__}")
    return list(map(str, names))


def _wrong_choice(what: str) -> TypeError:
    return TypeError(
        f"records are chosen by a Filter, a name or a list of names, and not by {what}"
    )


def contained(text: str) -> list[str]:
    """Give the labels of the one triplet or duet that the text holds."""
    from ...formats.systems.lines import parse_line

    try:
        items = parse_line(text)
    except InputError as error:
        raise UsageError(f"--contains: {error}") from None
    if len(items) == 1:
        labels, *_ = items[0]
        if len(set(labels)) == len(labels):
            return labels
    raise UsageError("--contains takes one triplet, 'a b | c', or one duet, 'a b |'")


def assignments(texts: Sequence[str]) -> dict[str, str]:
    """Read tags that are written as key=value."""
    for text in texts:
        if "=" not in text:
            raise UsageError(f"a tag is set as key=value, unlike {text!r}")
    tags: dict[str, str] = {}
    for text in texts:
        key, _, value = map(str.strip, text.partition("="))
        if key in tags and tags[key] != value:
            notices.warn(f"a tag has one value, so {key} is {value!r} and not {tags[key]!r}")
        tags[key] = value
    return tags
