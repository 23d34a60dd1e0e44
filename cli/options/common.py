"""The options that several commands share."""

import os
import re
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

import arboreal_store as api
from arboreal_store.errors import UsageError
from arboreal_store.store.database.choice import is_daemon, surely_absent

from ..console import Output
from ..registration import Group
from ..typed_flags import leading, no_effect, one_format

if TYPE_CHECKING:
    from arboreal_store import Filter, JobLimits, Store

Db = Annotated[
    str | None,
    Option("--db", metavar="PATH|URL", help="The store; else ARBOREAL_DB, else arboreal.db."),
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Ref = Annotated[
    str, Argument(metavar="REF", help="A stored name, a file, or - for standard input.")
]
Names = Annotated[list[str] | None, Argument(metavar="NAME", help="Records; or else use filters.")]
TAXA = Option(help="Count over all taxa, or only over the taxa that both networks have.")
METRIC = Option(help="What is counted. For unrooted trees, choose quartet or rf.")
DryRun = Annotated[bool, Option("--dry-run", help="Say what would change, and change nothing.")]
Revision = Annotated[
    int | None, Option(min=1, help="This content of a stored record, counted from 1.")
]
Background = Annotated[bool, Option("--background", help="Queue a job for the daemon and return.")]
OutputFile = Annotated[
    Path | None, Option("--output", "-o", help="Write this file, whole or not at all.")
]
ColourBy = Annotated[
    str | None,
    Option("--colour-by", "--color-by", metavar="KEY", help="Colour the map by this tag."),
]
Limit = Annotated[int | None, Option(min=0, help="At most so many.")]
Offset = Annotated[int, Option(min=0, help="Skip so many first.")]
ThreadCount = Annotated[
    int | None,
    Option(
        min=1,
        max=4096,
        metavar="N",
        help="Use so many cores; else ARBOREAL_THREADS, or all that are ours.",
    ),
]


def use_threads(threads: ThreadCount = None) -> None:
    if threads:
        api.set_threads(threads)


def _opened(db: str | None) -> "Store":
    if not is_daemon(db):
        return api.Store(db)
    if file := leading.get("token_file"):  # which is typed, and so outranks the environment
        os.environ["ARBOREAL_TOKEN_FILE"] = file
        os.environ.pop("ARBOREAL_TOKEN", None)
    return api.Store(db, ca_file=leading.get("ca_file"))


def _store(db: Db = None) -> "Store":
    if is_daemon(db):
        no_effect("on a daemon's work", "threads")
    check_client_options(db)
    return _opened(db)


def check_client_options(db: str | None) -> None:
    if not is_daemon(db):
        no_effect("unless the store is a daemon", *leading.keys() - {"threads"})


class _UnopenedStore:
    """SQLAlchemy takes a third of a second to import, and files alone do not need it."""

    def __init__(self, db: Db = None) -> None:
        check_client_options(db)
        self._db, self._opened = db, cache(partial(_opened, db))

    def __getattr__(self, name: str) -> object:
        return getattr(self._opened(), name)

    def __contains__(self, name: str) -> bool:
        return not surely_absent(self._db) and name in self._opened()

    def close(self) -> None:
        if self._opened.cache_info().currsize:
            self._opened().close()


def _result(json: Json = False) -> Output:
    return Output("json" if json else "text")


def _table(
    json: Json = False,
    format: Annotated[
        Literal["text", "tsv", "csv", "json"], Option(help="How to print the table.")
    ] = "text",
) -> Output:
    return Output(one_format(json, format) or "text")


def _filtering(*names: str, help: str, metavar: str | None = None) -> object:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Filters")


def _filter(
    collection: Annotated[
        list[str] | None,
        _filtering("--collection", "-c", help="In this collection, or one of these."),
    ] = None,
    match: Annotated[
        list[str] | None, _filtering(metavar="PATTERN", help="Its name matches, with * and ?.")
    ] = None,
    **others: Any,
) -> "Filter":
    return replace(_conditions(**others), collection=collection, name=match)


def _narrowing(
    within: Annotated[
        list[str] | None, _filtering("--in", metavar="COLLECTION", help="In this collection.")
    ] = None,
    **others: Any,
) -> "Filter":
    """For a command that has a name or a pattern of its own, and another use for -c."""
    return replace(_conditions(**others), collection=within)


def _conditions(
    tag: Annotated[
        list[str] | None,
        _filtering(metavar="TEST", help="key, key=value, or key>=number; also != < <= >."),
    ] = None,
    taxon: Annotated[list[str] | None, _filtering(help="It has this taxon.")] = None,
    leaves: Annotated[
        list[str] | None, _filtering(metavar="RANGE", help="Such as 10, 10..20, 10.. or ..20.")
    ] = None,
    roots: Annotated[
        list[str] | None, _filtering(metavar="RANGE", help="The number of roots.")
    ] = None,
    classes: Annotated[
        list[str] | None,
        _filtering(
            "--class",
            help="network, system, table, tree, multi-rooted, arboreal, cyclic, encoded, "
            "stack-free, banyan or unrooted.",
        ),
    ] = None,
    contains: Annotated[
        list[str] | None,
        _filtering(metavar="ITEM", help="It has the triplet 'a b | c' or the duet 'a b |'."),
    ] = None,
    dataset: Annotated[
        list[int] | None, _filtering(metavar="ID", help="It came from this ingested file.")
    ] = None,
    clade: Annotated[
        list[str] | None, _filtering(metavar="TAXA", help="A vertex has exactly these below it.")
    ] = None,
    not_clade: Annotated[
        list[str] | None, _filtering(metavar="TAXA", help="No vertex has.")
    ] = None,
    split: Annotated[
        list[str] | None, _filtering(metavar="TAXA", help="An edge parts these from the rest.")
    ] = None,
    not_split: Annotated[list[str] | None, _filtering(metavar="TAXA", help="No edge does.")] = None,
    ignore_missing: Annotated[
        bool, _filtering("--ignore-missing", help="In those four, pass over taxa that it lacks.")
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
    )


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
        max_seconds=seconds(max_time),
        max_bytes=size(max_memory),
        max_attempts=3 if max_attempts is None else max_attempts,
    )


def check_limits(limits: "JobLimits | None", background: bool) -> None:
    if limits and not background:
        raise UsageError("this command is a job, and so has limits, only with --background")


def check_plot(plot: Path | None, colour_by: str | None = None) -> None:
    """Before the work, and not after it."""
    from arboreal_store.drawing.saving import check_picture

    if plot:
        check_picture(plot)
    elif colour_by:
        raise UsageError("--colour-by goes with --plot")


def share(text: str, option: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise UsageError(f"{option} is a share, such as 0.5 or 50%") from None


def seconds(text: str | None) -> float | None:
    return _quantity(text, {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}) if text else None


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
StoreIfNeeded = Annotated["Store", Group(_UnopenedStore)]
Result = Annotated[Output, Group(_result)]
Table = Annotated[Output, Group(_table)]
Where = Annotated["Filter", Group(_filter, (_conditions,))]
Narrowing = Annotated["Filter", Group(_narrowing, (_conditions,))]
Threads = Annotated[None, Group(use_threads)]
Limits = Annotated["JobLimits | None", Group(_limits)]
