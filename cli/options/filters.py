"""The filters, which choose stored records."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

import arboreal_store as api
from arboreal_store.errors import UsageError

from ..registration import OptionGroup

if TYPE_CHECKING:
    from arboreal_store import Filter

_option = partial(Option, rich_help_panel="Filters (a record must pass all of them)")

_IN_COLLECTION = "Keep records in this collection. If you name several, one is enough."
_IN_VERSION = "A command that only reads also takes one frozen version, such as paper@v1."


def _conditions(
    tag: Annotated[
        list[str] | None,
        _option(
            metavar="TEST",
            help="Keep records with this tag. Write method, method=ML or 'year>=2020'. The other "
            "tests are !=, <, <= and >. Numbers are compared as numbers.",
        ),
    ] = None,
    taxon: Annotated[
        list[str] | None, _option(metavar="TAXON", help="Keep records that have this taxon.")
    ] = None,
    taxon_tag: Annotated[
        list[str] | None,
        _option(
            metavar="TEST",
            help="Keep records that have a taxon with this tag, such as order=Primates. The tests "
            "are those of --tag.",
        ),
    ] = None,
    text: Annotated[
        list[str] | None,
        _option(
            metavar="WORDS",
            help="Keep records that have each of these words, whatever its case, in their name, "
            "tags or the names of their ingested and attached files, or in those of one of their "
            "collections, or in its description.",
        ),
    ] = None,
    added_after: Annotated[
        str | None,
        _option(
            metavar="TIME",
            help="Keep records that were stored at or after the start of this time, such as 2024, "
            "2024-03 or 2024-03-31. A time without a zone is in UTC.",
        ),
    ] = None,
    added_before: Annotated[
        str | None,
        _option(
            metavar="TIME", help="Keep records that were stored before the start of this time."
        ),
    ] = None,
    added_by: Annotated[
        list[str] | None,
        _option(
            metavar="USER",
            help="Keep records that this user stored, as `arboreal log` names them. It may be a "
            "pattern with * and ?. If you give several, one is enough.",
        ),
    ] = None,
    leaves: Annotated[
        list[str] | None,
        _option(
            metavar="RANGE",
            help="Keep records with this number of tips, such as 10, 10..20, 10.. or ..20. "
            "If you give several ranges, one is enough.",
        ),
    ] = None,
    roots: Annotated[
        list[str] | None,
        _option(
            metavar="RANGE",
            help="Keep records with this number of roots, written as for --leaves.",
        ),
    ] = None,
    classes: Annotated[
        list[str] | None,
        _option(
            "--class",
            metavar="CLASS",
            help="Keep records of this class: network, system (a set of triplets), table, tree, "
            "multi-rooted, arboreal, cyclic, encoded, stack-free, banyan or unrooted.",
        ),
    ] = None,
    contains: Annotated[
        list[str] | None,
        _option(
            metavar="ITEM",
            help="Keep records that have this triplet or duet. The triplet 'a b | c' says that a "
            "and b are closer to each other than to c. The duet 'a b |' says that a and b are "
            "the only tips below some root.",
        ),
    ] = None,
    dataset: Annotated[
        list[int] | None,
        _option(
            metavar="ID",
            help="Keep records that came from this ingested file, by its number in `arboreal "
            "datasets list`. If you give several, one is enough.",
        ),
    ] = None,
    clade: Annotated[
        list[str] | None,
        _option(
            metavar="TAXA",
            help="Keep trees and networks in which exactly these taxa form a clade, such as "
            "Human,Chimp. A tree that lacks one of the taxa does not have the clade. A taxon "
            "tag, such as @order=Primates, stands for those of its taxa that each tree has.",
        ),
    ] = None,
    not_clade: Annotated[
        list[str] | None,
        _option(
            metavar="TAXA", help="Keep trees and networks in which these taxa do not form a clade."
        ),
    ] = None,
    split: Annotated[
        list[str] | None,
        _option(
            metavar="TAXA",
            help="Keep trees in which a branch separates exactly these taxa from the rest, "
            "wherever the root is. Split filters skip networks with cycles.",
        ),
    ] = None,
    not_split: Annotated[
        list[str] | None,
        _option(
            metavar="TAXA", help="Keep trees in which no branch separates these taxa from the rest."
        ),
    ] = None,
    ignore_missing: Annotated[
        bool,
        _option(
            "--ignore-missing",
            help="In clade and split filters, ignore taxa that a tree does not have. A tree with "
            "too few taxa left passes neither the filter nor its opposite.",
        ),
    ] = False,
) -> "Filter":
    return api.Filter(
        clade=clade or (),
        not_clade=not_clade or (),
        split=split or (),
        not_split=not_split or (),
        ignore_missing=ignore_missing,
        tags=tag or (),
        taxa=taxon or (),
        leaves=leaves,
        roots=roots,
        classes=classes or (),
        contains=contains or (),
        dataset=dataset,
        taxon_tags=taxon_tag or (),
        text=text or (),
        added_after=added_after,
        added_before=added_before,
        added_by=added_by,
    )


_Conditions = Annotated["Filter", OptionGroup(_conditions)]


def _filters(
    *,
    collection: Annotated[
        list[str] | None,
        _option("--collection", "-c", metavar="COLLECTION", help=f"{_IN_COLLECTION} {_IN_VERSION}"),
    ] = None,
    match: Annotated[
        list[str] | None,
        _option(
            metavar="PATTERN",
            help="Keep records whose name matches this pattern, in which * stands for any text "
            "and ? for one character. If you give several, one is enough.",
        ),
    ] = None,
    conditions: _Conditions,
) -> "Filter":
    return replace(conditions, collection=collection, name=match)


def _tagging_filters(
    *,
    within: Annotated[
        list[str] | None, _option("--in", metavar="COLLECTION", help=_IN_COLLECTION)
    ] = None,
    conditions: _Conditions,
) -> "Filter":
    return replace(conditions, collection=within)


Filters = Annotated["Filter", OptionGroup(_filters)]

TaggingFilters = Annotated["Filter", OptionGroup(_tagging_filters)]
"""The filters of `tags set` and `tags unset`, which take a pattern and use -c for another thing."""


def names_or_filters(names: list[str] | None, where: "Filter") -> "list[str] | Filter":
    """Require exactly one of the two, so that a slip cannot touch the whole store."""
    has_filters = where != api.Filter()
    if bool(names) == has_filters:
        raise UsageError(
            "choose the records either by name or with filters, but not both; "
            "to choose all records, use --match '*'"
        )
    return names or where
