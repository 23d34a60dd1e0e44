"""The one set of filters for listing, exporting and searching. No SQL here."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ... import notices
from ...errors import InputError, UsageError
from ...formats.text.words import label_list
from ...phylo.graphs.annotations import NUMBER
from ...phylo.systems.system import System
from ...phylo.taxa import check_text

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
TaxonSets = str | Sequence[str] | Sequence[Sequence[str]]

_TAG_TEST = re.compile(r"\s*([^=!<>]*[^=!<>\s])\s*(?:(=|!=|<=|>=|<|>)\s*(.*?)\s*)?")
_RANGE = re.compile(r"([0-9]{0,9})(?:(\.\.|-|:)([0-9]{0,9}))?")


@dataclass(frozen=True, kw_only=True)
class Filter:
    """A record must meet every condition that is given.

    >>> Filter(collection="mammals", tags=["year>=2020"], leaves="30..40").leaves
    '30..40'

    `tags` are `key`, or `key=value` with one of = != < <= > >=. `name` is a pattern with * and
    ?. `leaves` and `roots` are a number or a range: "3..8", "3..", "..8". `contains` are
    triplets and duets in system text. `dataset` is the id of one ingested file.

    A network has the `clade` "a,b,c" if some vertex has exactly these taxa below it, and the
    `split` if an edge of its underlying tree parts them from the rest. With `ignore_missing`, the
    taxa that it lacks are left out of the question; if too few remain, it passes neither that test
    nor its negation. Each of the four takes one set of taxa, or a list of sets.

    `records` are exact names, each of which must exist.

    Of several values for `collection`, `name`, `leaves`, `roots` or `dataset`, one is enough.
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

    def __post_init__(self) -> None:
        if self.records is not None:
            vars(self)["records"] = tuple(names_in(self.records))
        for field in SET_TESTS:
            vars(self)[field] = _taxon_sets(getattr(self, field))
        if self.ignore_missing and not any(getattr(self, field) for field in SET_TESTS):
            raise UsageError("--ignore-missing goes with --clade, --split or their negations")
        for field in "tags", "taxa", "classes", "contains":
            vars(self)[field] = each(getattr(self, field))
        for field in "collection", "name", "leaves", "roots", "dataset":
            if isinstance(given := getattr(self, field), Integral):  # such as NumPy's
                vars(self)[field] = int(given)
            elif not isinstance(given, str | None):
                if not (given := tuple(dict.fromkeys(given))):
                    raise UsageError(f"an empty list for {field} would choose nothing; use None")
                vars(self)[field] = given[0] if len(given) == 1 else given
        for field in "collection", "name", "tags", "taxa", "contains":
            for text in each(getattr(self, field)):
                check_text(text, "filter")
        for name in set(self.classes) - set(CLASSES):
            raise UsageError(f"{name!r} is no class; choose from {', '.join(CLASSES)}")
        if not all(0 <= id < 2**63 for id in each(self.dataset)):
            raise UsageError("a dataset is named by its number")
        for test in self.tags:
            tag_test(test)
        for text in self.contains:
            contained(text)
        for size in *each(self.leaves), *each(self.roots):
            bounds(size)

    def _stated(self) -> dict[str, Any]:
        """The conditions that are given, as JSON holds them."""
        usual = vars(Filter())
        given = {name: value for name, value in vars(self).items() if value != usual[name]}
        return dict(json.loads(json.dumps(given)))


def _taxon_sets(given: TaxonSets) -> tuple[tuple[str, ...], ...]:
    """A list of single labels is one set."""
    sets = [label_list(own) if isinstance(own, str) else list(own) for own in each(given)]
    if sets and all(isinstance(own, str) for own in each(given)) and max(map(len, sets)) == 1:
        sets = [[label for own in sets for label in own]]
    if not all(sets):
        raise UsageError("a clade or a split is some taxa with commas between them, as in a,b,c")
    return tuple(tuple(check_text(label, "filter") for label in own) for own in sets)


def each(given: Any) -> tuple[Any, ...]:
    """The values of a field that may have none, one or several."""
    return () if given is None else (given,) if isinstance(given, str | int) else tuple(given)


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


def names_in(given: object) -> list[str]:
    if isinstance(given, str):
        return [given]
    many = isinstance(given, Iterable) and not isinstance(given, bytes | System)
    names = list(given) if many else [given]  # type: ignore[call-overload]
    for own in (own for own in names if not isinstance(own, str)):
        raise TypeError(
            "records are chosen by a Filter, a name or a list of names, and not by "
            f"{'a list of ' * many}{type(own).__name__}"
        )
    return list(map(str, names))


def tag_test(text: str) -> tuple[str, str | None, str]:
    if not (match := _TAG_TEST.fullmatch(text)):
        raise UsageError(f"{text!r} is no test of a tag; write key, key=value or key>=number")
    return match[1], match[2], match[3]


def tag_number(value: str) -> float | None:
    number = float(value) if re.fullmatch(NUMBER, value) else None
    return number if number is not None and abs(number) != float("inf") else None


def bounds(given: int | str | None) -> tuple[int | None, int | None]:
    if given is None:
        return None, None
    match = _RANGE.fullmatch(str(given).replace(" ", ""))
    if not match or not (match[1] or match[3]):
        raise UsageError(f"{given!r} is no range; write 10, 10..20, 10.. or ..20")
    low, high = match[1], match[3] if match[2] else match[1]
    if low and high and int(low) > int(high):
        raise UsageError(f"the range {given} is empty; put the lower end first")
    return int(low) if low else None, int(high) if high else None


def contained(text: str) -> list[str]:
    """The labels of one triplet or duet."""
    from ...formats.systems.lines import parse_line

    try:
        items = parse_line(text)
    except InputError as error:
        raise UsageError(f"--contains: {error}") from None
    if len(items) != 1 or len(set(items[0][0])) < len(items[0][0]):
        raise UsageError("--contains takes one triplet, 'a b | c', or one duet, 'a b |'")
    return items[0][0]


def assignments(texts: Sequence[str]) -> dict[str, str]:
    """Tags that are written as key=value."""
    for text in texts:
        if "=" not in text:
            raise UsageError(f"a tag is set as key=value, unlike {text!r}")
    tags: dict[str, str] = {}
    for key, _, value in (map(str.strip, text.partition("=")) for text in texts):
        if tags.get(key, value) != value:
            notices.warn(f"a tag has one value, so {key} is {value!r} and not {tags[key]!r}")
        tags[key] = value
    return tags
