"""The reading options, which are the same in every command."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import arboreal_store as api

from .commands import Group

if TYPE_CHECKING:
    from arboreal_store import Reading

FOR_FILES = ("input_format", "encoding", "burnin", "thin")


def _option(*names: str, help: str, metavar: str | None = None) -> object:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Reading options")


_FORMATS = (
    "newick, nexus, nexml, phyloxml, tnt, treemix, arcs, dot, graphml, gml, json or system; "
    "else found from the content."
)
Encoding = Annotated[str | None, _option(help="Such as cp1250, if the file is not Unicode.")]


def _reading(
    encoding: Encoding = None,
    burnin: Annotated[
        str, _option(metavar="N|P%", help="Drop the first records of each file.")
    ] = "0",
    thin: Annotated[int, _option(metavar="N", help="Keep every N-th record of each file.")] = 1,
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
) -> dict[str, Any]:
    return {name: ",".join(own) if isinstance(own, list) else own for name, own in locals().items()}


def _built(format: str | None, others: dict[str, Any]) -> "Reading":
    given = {name: value for name, value in _reading(**others).items() if value is not None}
    return api.Reading(format=format, **given)


def _for_ingest(
    format: Annotated[str | None, _option("--format", "--input-format", help=_FORMATS)] = None,
    **others: Any,
) -> "Reading":
    return _built(format, others)


def _for_refs(
    input_format: Annotated[str | None, _option(help=_FORMATS)] = None, **others: Any
) -> "Reading":
    return _built(input_format, others)


IngestReading = Annotated["Reading", Group(_for_ingest, _reading)]
RefReading = Annotated["Reading", Group(_for_refs, _reading)]
EVERY_OPTION = tuple(own.name for own in Group(_for_refs, _reading).parameters())
