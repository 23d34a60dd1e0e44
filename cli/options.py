"""The options that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

import arboreal_store as api
from arboreal_store.errors import UsageError

from .commands import Group
from .console import Output

if TYPE_CHECKING:
    from arboreal_store import Filter, JobLimits, Reading, Store

Db = Annotated[
    str | None,
    Option("--db", metavar="PATH|URL", help="The store; else ARBOREAL_DB, else arboreal.db."),
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Ref = Annotated[
    str, Argument(metavar="REF", help="A stored name, a file, or - for standard input.")
]
Names = Annotated[list[str] | None, Argument(metavar="NAME", help="Records; or else use filters.")]
Taxa = Annotated[
    Literal["all", "shared"], Option(help="Count over all taxa, or only those both have.")
]
Background = Annotated[bool, Option("--background", help="Queue a job for the daemon and return.")]
OutputFile = Annotated[
    Path | None, Option("--output", "-o", help="Write this file, whole or not at all.")
]
Limit = Annotated[int | None, Option(min=0, help="At most so many.")]
Offset = Annotated[int, Option(min=0, help="Skip so many first.")]
Encoding = Annotated[
    str | None,
    Option(help="Such as cp1250, if the file is not Unicode.", rich_help_panel="Reading files"),
]


def _store(db: Db = None) -> "Store":
    return api.Store(db)


def _result(json: Json = False) -> Output:
    return Output("json" if json else "text")


def _table(
    json: Json = False,
    format: Annotated[
        Literal["text", "tsv", "csv", "json"], Option(help="How to print the table.")
    ] = "text",
) -> Output:
    return Output("json" if json else format)


def _filtering(*names: str, help: str, metavar: str | None = None) -> object:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Filters")


def _filter(
    collection: Annotated[
        str | None, _filtering("--collection", "-c", help="In this collection.")
    ] = None,
    tag: Annotated[
        list[str] | None,
        _filtering(metavar="TEST", help="key, key=value, or key>=number; also != < <= >."),
    ] = None,
    match: Annotated[
        str | None, _filtering(metavar="PATTERN", help="Its name matches, with * and ?.")
    ] = None,
    taxon: Annotated[list[str] | None, _filtering(help="It has this taxon.")] = None,
    leaves: Annotated[
        str | None, _filtering(metavar="RANGE", help="Such as 10, 10..20, 10.. or ..20.")
    ] = None,
    roots: Annotated[str | None, _filtering(metavar="RANGE", help="The number of roots.")] = None,
    classes: Annotated[
        list[str] | None,
        _filtering(
            "--class",
            help="network, system, tree, multi-rooted, arboreal, cyclic, encoded, "
            "stack-free or banyan.",
        ),
    ] = None,
    contains: Annotated[
        list[str] | None,
        _filtering(metavar="ITEM", help="It has the triplet 'a b | c' or the duet 'a b |'."),
    ] = None,
    dataset: Annotated[
        int | None, _filtering(metavar="ID", help="It came from this ingested file.")
    ] = None,
) -> "Filter":
    return api.Filter(
        collection=collection,
        tags=tag or (),
        name=match,
        taxa=taxon or (),
        leaves=leaves,
        roots=roots,
        classes=classes or (),
        contains=contains or (),
        dataset=dataset,
    )


def _about_reading(*names: str, help: str, metavar: str | None = None) -> object:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Reading files")


_FORMATS = (
    "newick, nexus, nexml, phyloxml, arcs, dot, graphml, gml, json or system; "
    "else found from the content."
)
Outgroup = Annotated[
    list[str] | None,
    _about_reading(metavar="TAXA", help="Root on these taxa, such as Chicken,Platypus."),
]
Midpoint = Annotated[
    bool, _about_reading("--midpoint", help="Root halfway along the longest path.")
]
SplitRoot = Annotated[
    bool, _about_reading("--split-root", help="Remove the root that export --join-roots added.")
]


def _ingest_reading(
    format: Annotated[str | None, _about_reading(help=_FORMATS)] = None,
    encoding: Encoding = None,
    outgroup: Outgroup = None,
    midpoint: Midpoint = False,
    burnin: Annotated[
        str, _about_reading(metavar="N|P%", help="Drop the first records of each file.")
    ] = "0",
    thin: Annotated[int, _about_reading(metavar="N", help="Keep every N-th record.")] = 1,
    collapse_below: Annotated[
        str | None,
        _about_reading(metavar="SUPPORT", help="Contract weaker arcs: 70, 0.95 or 80/95."),
    ] = None,
    split_root: SplitRoot = False,
    skip_bad: Annotated[
        bool, _about_reading("--skip-bad", help="Store the good records and list the others.")
    ] = False,
) -> "Reading":
    return api.Reading(
        format=format,
        encoding=encoding,
        outgroup=",".join(outgroup or ()),
        midpoint=midpoint,
        burnin=burnin,
        thin=thin,
        collapse_below=collapse_below,
        split_root=split_root,
        skip_bad=skip_bad,
    )


def _ref_reading(
    input_format: Annotated[str | None, _about_reading(help=_FORMATS)] = None,
    encoding: Encoding = None,
    outgroup: Outgroup = None,
    midpoint: Midpoint = False,
    split_root: SplitRoot = False,
) -> "Reading":
    return _ingest_reading(input_format, encoding, outgroup, midpoint, split_root=split_root)


def _about_jobs(*, help: str, metavar: str) -> object:
    return Option(help=help, metavar=metavar, rich_help_panel="Limits of the job")


def _limits(
    max_time: Annotated[
        str | None, _about_jobs(metavar="TIME", help="Fail after so long: 90, 15m or 2h.")
    ] = None,
    max_memory: Annotated[
        str | None, _about_jobs(metavar="SIZE", help="Fail above so much: 500M or 4G.")
    ] = None,
    max_attempts: Annotated[
        int | None, _about_jobs(metavar="N", help="Fail after losing so many workers; else 3.")
    ] = None,
) -> "JobLimits | None":
    if max_time is None and max_memory is None and max_attempts is None:
        return None
    return api.JobLimits(
        max_seconds=(
            max_time and _quantity(max_time, {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400})
        )
        or None,
        max_bytes=size(max_memory),
        max_attempts=3 if max_attempts is None else max_attempts,
    )


def check_limits(limits: "JobLimits | None", background: bool) -> None:
    if limits and not background:
        raise UsageError("this command is a job, and so has limits, only with --background")


def size(text: str | None) -> int | None:
    units = {
        letter + end: 1024**power
        for power, letter in enumerate("kmgt", 1)
        for end in ("", "b", "ib")
    }
    return None if text is None else int(_quantity(text, units))


def _quantity(text: str, units: dict[str, int]) -> float:
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([a-z]*)", text.lower())
    if not match or match[2] not in units or not float(match[1]):
        examples = "90, 15m or 2h" if "" in units else "500M or 4G"
        raise UsageError(f"{text!r} should be an amount above zero, such as {examples}")
    return float(match[1]) * units[match[2]]


def chosen(names: list[str] | None, where: "Filter") -> "list[str] | Filter":
    """Names or filters, but one of them: a slip must not touch the whole store."""
    if bool(names) == (where != api.Filter()):
        raise UsageError("choose the records either by name or with filters; --match '*' is all")
    return names or where


TheStore = Annotated["Store", Group(_store)]
Result = Annotated[Output, Group(_result)]
Table = Annotated[Output, Group(_table)]
Where = Annotated["Filter", Group(_filter)]
IngestReading = Annotated["Reading", Group(_ingest_reading)]
RefReading = Annotated["Reading", Group(_ref_reading)]
Limits = Annotated["JobLimits | None", Group(_limits)]
