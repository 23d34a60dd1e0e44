"""The reading options, which are the same in every command that takes a file.

Each field of the two dataclasses becomes a flag, and has the name of a field of `Reading`.
"""

import os
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import arboreal_store as api

from ..registration import OptionGroup

if TYPE_CHECKING:
    from arboreal_store import Reading

_file_option = partial(Option, rich_help_panel="Reading files")
_editing_option = partial(Option, rich_help_panel="Rooting, pruning and relabelling")
_table_option = partial(Option, rich_help_panel="Reading tables of distances")

_FORMAT_HELP = (
    "The format of the file, such as newick, nexus, arcs, system or distances. "
    "Default: recognised from the content."
)
Encoding = Annotated[
    str | None,
    _file_option(help="The text encoding of the file, such as cp1250, if it is not Unicode."),
]


@dataclass
class _FileFlags:
    """The options that apply only while a file is read."""

    encoding: Encoding = None
    burnin: Annotated[
        str,
        _file_option(
            metavar="N|P%",
            help="Drop the first records of each file. Give a number, or a share such as 25%.",
        ),
    ] = "0"
    thin: Annotated[
        int, _file_option(metavar="N", help="After the burn-in, keep every N-th record of a file.")
    ] = 1
    values: Annotated[
        Literal["distances", "similarities"] | None,
        _table_option(help="Say what the numbers in a table are, if the file leaves that unclear."),
    ] = None
    columns: Annotated[
        str | None,
        _table_option(
            metavar="FIRST,SECOND,VALUE",
            help="In a table with a row for each pair, use these columns for the two taxa and "
            "their value. Give headings, or numbers that start at 1.",
        ),
    ] = None
    names: Annotated[
        Path | None,
        _table_option(
            metavar="FILE",
            help="If a matrix has no labels, read its taxa from this file, one on each line.",
        ),
    ] = None


@dataclass
class _ShapingFlags:
    """The options that can also be applied to a stored record."""

    skip_bad: Annotated[
        bool,
        _file_option(
            "--skip-bad",
            help="Skip records that have errors, and list them. Default: stop at the first error.",
        ),
    ] = False
    outgroup: Annotated[
        list[str] | None,
        _editing_option(
            metavar="TAXA",
            help="Root each tree on those of these taxa that it has, such as Chicken,Platypus "
            "or, by a taxon tag, @class=Aves.",
        ),
    ] = None
    midpoint: Annotated[
        bool, _editing_option("--midpoint", help="Root each tree halfway along its longest path.")
    ] = False
    root_like: Annotated[
        str | None,
        _editing_option(
            metavar="REF",
            help="Root each tree so that it agrees best with this tree or network, such as a "
            "species tree. No outgroup has to be present.",
        ),
    ] = None
    only: Annotated[
        list[str] | None,
        _editing_option(
            metavar="TAXA",
            help="Keep only these taxa. Give names with commas between them, a pattern with * "
            "and ?, a taxon tag such as @order=Primates, or a file that lists them.",
        ),
    ] = None
    without: Annotated[
        list[str] | None,
        _editing_option(metavar="TAXA", help="Prune these taxa, which are given as for --only."),
    ] = None
    taxon_map: Annotated[
        Path | None,
        _editing_option(
            metavar="FILE",
            help="Replace each gene or sample label by the taxon that this file gives for it.",
        ),
    ] = None
    taxon_pattern: Annotated[
        str | None,
        _editing_option(
            metavar="REGEX",
            help="Replace each label by the part that the first group of this regular expression "
            "matches. For example, '^(.+?)_' turns Human_g1 into Human.",
        ),
    ] = None
    copies: Annotated[
        Literal["drop", "first", "split"] | None,
        _editing_option(
            help="Say what to do if several tips have the same taxon and do not form a clade: "
            "drop the taxon, keep its first tip, or split the tree into single-copy trees. "
            "Default: refuse a tree that has a taxon twice."
        ),
    ] = None
    collapse_below: Annotated[
        str | None,
        _editing_option(
            metavar="SUPPORT",
            help="Collapse branches with less support than this, such as 70 or 0.95. For labels "
            "with two supports, 80/95 tests both.",
        ),
    ] = None
    collapse_shorter_than: Annotated[
        float | None,
        _editing_option(
            metavar="LENGTH",
            help="Collapse inner branches that are shorter than this, such as 1e-5.",
        ),
    ] = None
    split_root: Annotated[
        bool,
        _editing_option(
            "--split-root", help="Remove the extra root that `arboreal export --join-roots` added."
        ),
    ] = False
    ancestors_as_leaves: Annotated[
        bool,
        _editing_option(
            "--ancestors-as-leaves",
            help="Turn each taxon at an internal node, such as a fossil, into a tip.",
        ),
    ] = False
    support_first: Annotated[
        bool,
        _file_option(
            "--support-first", help="Read :95:0.004 as a support followed by a branch length."
        ),
    ] = False
    unrelated_above: Annotated[
        float | None,
        _table_option(
            metavar="D",
            help="Treat distances above D as missing. For --best-fit, D is then the "
            "limit of detection.",
        ),
    ] = None
    tie: Annotated[
        float | None,
        _table_option(metavar="T", help="Treat distances that differ by T or less as equal."),
    ] = None


_FileGroup = Annotated[_FileFlags, OptionGroup(_FileFlags)]
_ShapingGroup = Annotated[_ShapingFlags, OptionGroup(_ShapingFlags)]


def _reading_for_ingest(
    *,
    format: Annotated[
        str | None, _file_option("--format", "--input-format", help=_FORMAT_HELP)
    ] = None,
    file_flags: _FileGroup,
    shaping_flags: _ShapingGroup,
) -> "Reading":
    return _reading(format=format, **vars(file_flags), **vars(shaping_flags))


def _reading_for_refs(
    *,
    input_format: Annotated[str | None, _file_option(help=_FORMAT_HELP)] = None,
    file_flags: _FileGroup,
    shaping_flags: _ShapingGroup,
) -> "Reading":
    return _reading(format=input_format, **vars(file_flags), **vars(shaping_flags))


def _reading_for_stored_records(shaping_flags: _ShapingGroup) -> "Reading":
    return _reading(**vars(shaping_flags))


def _reading(**flags: Any) -> "Reading":
    options = {name: value for name, value in flags.items() if value not in (None, [])}
    if "outgroup" in options:
        options["outgroup"] = ",".join(options["outgroup"])
    for name in "only", "without":
        if name in options:
            options[name] = [entry for text in options[name] for entry in _taxa_or_file(text)]
    return api.Reading(**options)


def _taxa_or_file(text: str) -> list[str] | list[Path]:
    """Read a value of --only. The file may be a pipe, as in `--only <(cut -f1 sheet.tsv)`."""
    from arboreal_store.formats.text.words import label_list

    # Unlike those of `Path`, these tests do not raise for a text that is too long for a name.
    if os.path.exists(text) and not os.path.isdir(text):  # noqa: PTH110, PTH112
        return [Path(text)]
    return label_list(text)


IngestReading = Annotated["Reading", OptionGroup(_reading_for_ingest)]
"""All reading options, for a command in which --format is the format of the input."""

RefReading = Annotated["Reading", OptionGroup(_reading_for_refs)]
"""All reading options, for a command in which --format may be the format of the output."""

ShapingReading = Annotated["Reading", OptionGroup(_reading_for_stored_records)]
"""Only the options that apply to stored records."""

# The names of the parameters of `RefReading`, for `no_effect`.
FILE_OPTIONS = ("input_format", *(field.name for field in fields(_FileFlags)))
READING_OPTIONS = (*FILE_OPTIONS, *(field.name for field in fields(_ShapingFlags)))
