"""The reading options, which are the same in every command."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import arboreal_store as api

from ..registration import Group

if TYPE_CHECKING:
    from arboreal_store import Reading

FOR_FILES = ("input_format", "encoding", "burnin", "thin", "values", "columns", "names")


def _option(*names: str, help: str, metavar: str | None = None) -> object:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Reading options")


_FORMATS = (
    "The format of the file, such as newick, nexus, arcs, system or distances. "
    "Default: found from the content."
)
Encoding = Annotated[str | None, _option(help="Such as cp1250, if the file is not Unicode.")]


def _of_files(
    encoding: Encoding = None,
    burnin: Annotated[
        str, _option(metavar="N|P%", help="Drop the first records of each file.")
    ] = "0",
    thin: Annotated[int, _option(metavar="N", help="Keep every N-th record of each file.")] = 1,
    values: Annotated[
        Literal["distances", "similarities"] | None,
        _option(help="What a table holds, where that is not plain."),
    ] = None,
    columns: Annotated[
        str | None,
        _option(
            metavar="FIRST,SECOND,VALUE",
            help="The columns of a table of pairs: headings, or numbers from 1.",
        ),
    ] = None,
    names: Annotated[
        Path | None,
        _option(metavar="FILE", help="The taxa of a matrix that has none, one in each line."),
    ] = None,
) -> None: ...


def _shaping(
    skip_bad: Annotated[
        bool, _option("--skip-bad", help="Take the good records and list the others.")
    ] = False,
    outgroup: Annotated[
        list[str] | None,
        _option(metavar="TAXA", help="Root on these taxa, such as Chicken,Platypus."),
    ] = None,
    midpoint: Annotated[
        bool, _option("--midpoint", help="Root halfway along the longest path.")
    ] = False,
    root_like: Annotated[
        str | None, _option(metavar="REF", help="Root each tree to be closest to this network.")
    ] = None,
    only: Annotated[
        list[str] | None,
        _option(metavar="TAXA", help="Keep these taxa: a,b,c or a pattern, or a file of them."),
    ] = None,
    without: Annotated[
        list[str] | None, _option(metavar="TAXA", help="Prune these taxa, given as for --only.")
    ] = None,
    taxon_map: Annotated[
        Path | None, _option(metavar="FILE", help="The taxon of each gene or sample label.")
    ] = None,
    taxon_pattern: Annotated[
        str | None, _option(metavar="REGEX", help="Its first group is a label's taxon.")
    ] = None,
    copies: Annotated[
        Literal["drop", "first", "split"] | None,
        _option(help="What to do where leaves with one taxon form no clade."),
    ] = None,
    collapse_below: Annotated[
        str | None, _option(metavar="SUPPORT", help="Contract weaker arcs: 70, 0.95 or 80/95.")
    ] = None,
    split_root: Annotated[
        bool, _option("--split-root", help="Remove the root that export --join-roots added.")
    ] = False,
    ancestors_as_leaves: Annotated[
        bool, _option("--ancestors-as-leaves", help="Make leaves of taxa at inner vertices.")
    ] = False,
    support_first: Annotated[
        bool, _option("--support-first", help="Read :95:0.004 as a support and a length.")
    ] = False,
    unrelated_above: Annotated[
        float | None, _option(metavar="D", help="In a table, pairs farther apart are unrelated.")
    ] = None,
    tie: Annotated[
        float | None, _option(metavar="T", help="In a table, distances this close are equal.")
    ] = None,
) -> None: ...


def _built(**options: Any) -> "Reading":
    given = {name: value for name, value in options.items() if value not in (None, [])}
    if "outgroup" in given:
        given["outgroup"] = ",".join(given["outgroup"])
    for name in given.keys() & {"only", "without"}:
        given[name] = [each for own in given[name] for each in _taxa(own)]
    return api.Reading(**given)


def _taxa(given: str) -> list[str] | list[Path]:
    """A file may also be a pipe, as in `--only <(cut -f1 sheet.tsv)`."""
    from arboreal_store.formats.text.words import label_list

    if os.path.exists(given) and not os.path.isdir(given):  # noqa: PTH110, PTH112 (never raise)
        return [Path(given)]
    return label_list(given)


def _for_ingest(
    format: Annotated[str | None, _option("--format", "--input-format", help=_FORMATS)] = None,
    **others: Any,
) -> "Reading":
    return _built(format=format, **others)


def _for_refs(
    input_format: Annotated[str | None, _option(help=_FORMATS)] = None, **others: Any
) -> "Reading":
    return _built(format=input_format, **others)


IngestReading = Annotated["Reading", Group(_for_ingest, (_of_files, _shaping))]
RefReading = Annotated["Reading", Group(_for_refs, (_of_files, _shaping))]
Shaping = Annotated["Reading", Group(_built, (_shaping,))]
EVERY_OPTION = tuple(own.name for own in Group(_for_refs, (_of_files, _shaping)).parameters())
