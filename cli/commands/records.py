"""Commands that look at records: list, show, export, log and duplicates."""

import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option, Typer

import arboreal_store as api

from ..console import say, tell
from ..options import common
from ..options.reading import RefReading
from ..refs import Refs
from ..registration import command
from ..render import reports
from ..typed_flags import no_effect, one_format

if TYPE_CHECKING:
    from arboreal_store import Network, Record, System

app = Typer()

_SCREENFUL = 100  # records listed, or leaves drawn, unless more are asked for
_PAGE = 20_000


@command(
    app,
    "list",
    "arboreal list -c genes --tag 'year>=2020' --contains 'Human Chimp | Gorilla'",
    panel="Records",
)
def list_records(
    store: common.TheStore,
    out: common.Table,
    where: common.Where,
    limit: Annotated[
        int | None, Option(min=0, help="At most so many; on a terminal, else 100.")
    ] = None,
    offset: common.Offset = 0,
    tag_columns: Annotated[
        bool, Option("--tag-columns", help="Give each tag a column, as `tags import` takes back.")
    ] = False,
) -> None:
    """List stored records, in order of ingest."""
    if out.format == "json":
        no_effect("on JSON, which has the tags", "tag_columns")
    if limit is None and out.format == "text" and sys.stdout.isatty():
        page = store.list(where, limit=_SCREENFUL + 1, offset=offset)
        reports.records(out, page[:_SCREENFUL], tag_columns=tag_columns)
        if len(page) > _SCREENFUL:
            tell("note", f"there are more: use --offset {offset + _SCREENFUL}, --limit, or a pipe")
        return

    def pages(start: int, end: float) -> Iterator["Record"]:
        while page := store.list(where, limit=int(min(_PAGE, end - start)), offset=start):
            yield from page
            if len(page) < _PAGE:
                return
            start += _PAGE

    found = pages(offset, float("inf") if limit is None else offset + limit)
    reports.records(out, found, tag_columns=tag_columns)


@command(app, "show", "arboreal show genes/1", "arboreal show network.nwk", panel="Records")
def show(
    ref: common.Ref,
    store: common.TheStore,
    out: common.Result,
    reading: RefReading,
    revision: common.Revision = None,
) -> None:
    """Describe a record, say where it came from, and draw it."""
    refs = Refs(store, reading, revision)
    refs.check_options([ref])
    name, found = refs.one(ref)
    stored = isinstance(found, str)
    record = replace(store.show(found, revision=revision if stored else None), name=name)

    def text() -> None:
        reports.record(record)
        if record.kind == "network" and record.leaves > _SCREENFUL:
            tell("note", "it is too large to draw here; see `arboreal draw`")
        elif record.pairs is None and (record.kind == "network" or (record.triplets or 0) < 10**6):
            subject = store.get(found, revision=revision) if isinstance(found, str) else found
            if isinstance(subject, api.Network):
                _say_sketch(subject)
            else:
                lines = "".join(islice(api.stream(subject), 1)).splitlines()
                say("", *lines[:10], *["…"] * (len(subject) > 10))

    out.result(record, text)


def _say_sketch(network: "Network") -> None:
    sketch = api.sketch(network)
    width = max(map(len, sketch.split("\n")))
    if sys.stdout.isatty() and width > shutil.get_terminal_size().columns:
        tell("note", f"its drawing needs {width} columns; see `arboreal draw`")
    else:
        say("", sketch)


@command(
    app,
    "export",
    "arboreal export genes/1 --format system",
    "arboreal export -c genes -o genes.nex",
    panel="Records",
)
def export(
    store: common.TheStore,
    where: common.Where,
    reading: RefReading,
    refs: Annotated[
        list[str] | None, Argument(metavar="REF", help="Names or files; or else use filters.")
    ] = None,
    format: Annotated[
        str | None,
        Option(
            help="The format to write, such as newick, nexus, csv, dot, graphml, json or system. "
            "Default: chosen by the ending of the file's name."
        ),
    ] = None,
    json: Annotated[bool, Option("--json", help="The same as --format json.")] = False,
    output: common.OutputFile = None,
    join_roots: Annotated[
        bool, Option("--join-roots", help="Add one root above all, for other programs.")
    ] = False,
    accepted_names: Annotated[
        bool, Option("--accepted-names", help="Replace labels that are synonyms.")
    ] = False,
    revision: common.Revision = None,
) -> None:
    """Write records, with their lengths, supports and annotations as they came.

    JSON also has their tags, collections and provenance, for `ingest --keep-names`.
    """
    common.chosen(refs, where)
    resolver = Refs(store, reading, revision)
    resolver.check_options(refs or ())

    stored = partial(
        store.items, accepted_names=accepted_names, reading=resolver.shaping, revision=revision
    )

    def records(ref: str) -> Iterable[tuple[str, "Network | System"]]:
        if (name := resolver.stored_name(ref)) is not None:
            return stored(name)
        if accepted_names:
            no_effect("on a file, which has no synonyms", "accepted_names")
        return resolver.of_file(ref).items()

    chosen = chain.from_iterable(list(map(records, refs))) if refs else stored(where)
    reports.write(chosen, output, one_format(json, format), join_roots=join_roots)


@command(app, "log", "arboreal log genes/1", panel="Curating")
def log(
    store: common.TheStore,
    out: common.Table,
    name: Annotated[
        str | None, Argument(metavar="NAME", help="Only what touched this record.")
    ] = None,
    limit: Annotated[int | None, Option(min=0, help="Only the latest so many.")] = None,
) -> None:
    """Show who changed what, when, and with which version; of a record, also its revisions."""
    columns = ["id", "made_at", "made_by", "version", "action", "summary"]
    entries = store.log(name, limit=limit)
    if any((entry.revision or 0) > 1 for entry in entries):
        columns.insert(5 if out.format == "text" else 6, "revision")
    out.table(entries, columns)


@command(app, "duplicates", "arboreal duplicates -c genes --by system", panel="Curating")
def duplicates(
    store: common.TheStore,
    out: common.Table,
    where: common.Where,
    by: Annotated[
        Literal["topology", "system", "splits"], Option(help="What must be the same.")
    ] = "topology",
) -> None:
    """Find records that have the same topology, the same system, or the same unrooted tree."""
    groups = store.duplicates(where, by=by)
    if out.format == "json":
        out.table(groups, ())
    else:
        rows = [(number, name) for number, group in enumerate(groups, 1) for name in group]
        out.table(rows, ("group", "name"), list)
