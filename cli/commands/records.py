"""Commands that look at records: list, show, export, log and duplicates."""

import math
import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import StoreMissingError

from .. import panels
from ..console import say, tell
from ..options import common
from ..options.filters import Filters, names_or_filters
from ..options.output import OutputFile, ResultOutput, TableOutput
from ..options.reading import RefReading
from ..options.store import OpenStore, StoreOrVersion
from ..refs import RefResolver
from ..registration import command
from ..render import reports
from ..render.records import describe_record, list_records
from ..typed_flags import no_effect, one_format
from . import bundles

if TYPE_CHECKING:
    from arboreal_store import Filter, Network, Record, Store, System

app = Typer()

_RECORDS_ON_A_TERMINAL = 100
_RECORDS_PER_PAGE = 20_000
_MOST_TIPS_SKETCHED = 100
_TOO_MANY_TRIPLETS_TO_LOAD = 10**6  # merely for a preview
_LINES_PREVIEWED = 10


@command(
    app,
    "list",
    "arboreal list -c genes --tag 'year>=2020' --contains 'Human Chimp | Gorilla'",
    panel=panels.RECORDS,
)
def list_stored(
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    limit: Annotated[
        int | None,
        Option(min=0, help="List at most N records. Default: all, but 100 on a terminal."),
    ] = None,
    offset: common.Offset = 0,
    tag_columns: Annotated[
        bool,
        Option(
            "--tag-columns",
            help="Give each tag a column of its own, which `arboreal tags import` can read back.",
        ),
    ] = False,
) -> None:
    """List the stored records.

    The records that pass the filters are listed in the order in which they were stored. The
    filters of one command can have 10,000 values in all. Clade and split filters never match sets
    of triplets.
    """
    if out.format == "json":
        no_effect("on JSON, which always has the tags", "tag_columns")
    if limit is None and out.format == "text" and sys.stdout.isatty():
        records = store.list(where, limit=_RECORDS_ON_A_TERMINAL + 1, offset=offset)
        list_records(out, records[:_RECORDS_ON_A_TERMINAL], tag_columns=tag_columns)
        if len(records) > _RECORDS_ON_A_TERMINAL:
            tell(
                "note",
                f"there are more records. To see them, use --offset "
                f"{offset + _RECORDS_ON_A_TERMINAL} or --limit, or send the list to a file or pipe",
            )
    else:
        list_records(out, _in_pages(store, where, offset, limit), tag_columns=tag_columns)


def _in_pages(
    store: "Store", where: "Filter", offset: int, limit: int | None
) -> Iterator["Record"]:
    """Fetch records a page at a time, so that a long list is never held in memory."""
    remaining = math.inf if limit is None else limit
    while True:
        page = store.list(where, limit=int(min(_RECORDS_PER_PAGE, remaining)), offset=offset)
        yield from page
        if len(page) < _RECORDS_PER_PAGE:
            return
        offset += _RECORDS_PER_PAGE
        remaining -= _RECORDS_PER_PAGE


@command(app, "show", "arboreal show genes/1", "arboreal show network.nwk", panel=panels.RECORDS)
def show(
    ref: common.Ref,
    store: StoreOrVersion,
    out: ResultOutput,
    reading: RefReading,
    revision: common.Revision = None,
) -> None:
    """Describe one record, and draw it in the terminal.

    A stored record is also traced through the jobs and records that it came from, back to a file
    and its checksum. The trace says which sources have since been changed or removed. Trees and
    networks are drawn if they have at most 100 tips.
    """
    resolver = RefResolver(store, reading, revision)
    resolver.check_options([ref])
    name, subject = resolver.subject(ref)
    if not isinstance(subject, str):
        revision = None  # an edited record was already loaded in that revision
    record = replace(store.show(subject, revision=revision), name=name)

    def loaded() -> "Network | System":
        return store.get(subject, revision=revision) if isinstance(subject, str) else subject

    def text() -> None:
        describe_record(record)
        is_network = record.kind == "network"
        is_table = record.pairs is not None
        if is_network and record.leaves > _MOST_TIPS_SKETCHED:
            tell("note", "this network is too large to draw here; use `arboreal draw`")
        elif is_network or (not is_table and (record.triplets or 0) < _TOO_MANY_TRIPLETS_TO_LOAD):
            _preview(loaded())

    out.result(record, text)


def _preview(subject: "Network | System") -> None:
    if isinstance(subject, api.Network):
        _say_sketch(subject)
        return
    first_piece = next(iter(api.stream(subject)), "")
    say("", *first_piece.splitlines()[:_LINES_PREVIEWED])
    if len(subject) > _LINES_PREVIEWED:
        say("…")


def _say_sketch(network: "Network") -> None:
    sketch = api.sketch(network)
    width = max(map(len, sketch.split("\n")))
    if sys.stdout.isatty() and width > shutil.get_terminal_size().columns:
        tell("note", f"the drawing needs a terminal {width} columns wide; use `arboreal draw`")
    else:
        say("", sketch)


@command(
    app,
    "export",
    "arboreal export genes/1 --format system",
    "arboreal export -c genes -o genes.nex",
    "arboreal export -c paper@v1 --bundle study.zip --title 'Gene trees' --licence CC0-1.0",
    panel=panels.RECORDS,
)
def export(
    store: OpenStore,
    where: Filters,
    reading: RefReading,
    refs: Annotated[
        list[str] | None,
        Argument(
            metavar="REF",
            help="The names of stored records, files, or - for standard input. Give either REFs "
            "or filters.",
        ),
    ] = None,
    format: Annotated[
        str | None,
        Option(
            help="Write this format, such as newick, nexus, nexml, phyloxml, csv, dot, graphml or "
            "json. The format system lists triplets and duets. Default: chosen by the ending of "
            "the file's name."
        ),
    ] = None,
    json: Annotated[bool, Option("--json", help="Write JSON, as --format json does.")] = False,
    output: OutputFile = None,
    join_roots: Annotated[
        bool,
        Option(
            "--join-roots",
            help="Put one extra root above all roots, for programs that need a single root.",
        ),
    ] = False,
    accepted_names: Annotated[
        bool,
        Option(
            "--accepted-names", help="Replace each label that is a synonym by its accepted name."
        ),
    ] = False,
    revision: common.Revision = None,
    bundle: bundles.BundleFile = None,
    title: bundles.Title = None,
    author: bundles.Authors = None,
    licence: bundles.Licence = None,
) -> None:
    """Write records to a file, or convert a file to another format.

    Branch lengths, supports and annotations are written as they were read. JSON also holds the
    tags, collections and provenance of each record, which `arboreal ingest --keep-names` restores.
    NeXML and phyloXML hold the tags that the store has for the taxa.
    """
    if bundle:
        bundles.write_bundle(store, where, refs, bundle, title, author, licence)
        return
    no_effect("without --bundle", *bundles.CREDITS)
    names_or_filters(refs, where)
    resolver = RefResolver(store, reading, revision, where)
    resolver.check_options(refs or ())
    stored_records = partial(
        store.items, accepted_names=accepted_names, reading=resolver.shaping, revision=revision
    )

    def records_of(ref: str) -> Iterable[tuple[str, "Network | System"]]:
        name = resolver.stored_name(ref)
        if name is not None:
            return stored_records(name)
        if accepted_names:
            no_effect("on a file, which has no synonyms", "accepted_names")
        return resolver.records_of_file(ref).items()

    def taxon_tags(labels: list[str]) -> dict[str, dict[str, str]]:
        try:
            return resolver.store.taxa.tags(labels)
        except StoreMissingError:  # files can be converted without a store
            return {}

    # Every REF is resolved first, so that a bad one fails before anything is written.
    sources = [records_of(ref) for ref in refs or ()]
    records = chain.from_iterable(sources) if refs else stored_records(where)
    format = one_format(json, format)
    reports.write(records, output, format, join_roots=join_roots, taxon_tags=taxon_tags)


@command(app, "log", "arboreal log genes/1", panel=panels.CURATING)
def log(
    store: OpenStore,
    out: TableOutput,
    name: Annotated[
        str | None,
        Argument(
            metavar="NAME", help="Show only the changes to this record. Default: all changes."
        ),
    ] = None,
    limit: Annotated[int | None, Option(min=0, help="Show only the latest N changes.")] = None,
) -> None:
    """Show the history of changes to the store.

    Each row says who changed what, when, and with which version of this program. Its id is the
    number that `arboreal undo` takes. For a record that was replaced, the rows give its revisions.
    """
    columns = ["id", "made_at", "made_by", "version", "action", "summary"]
    entries = store.log(name, limit=limit)
    if any((entry.revision or 0) > 1 for entry in entries):
        if out.format == "text":  # where the long summary reads best at the end
            columns.insert(columns.index("summary"), "revision")
        else:
            columns.append("revision")
    out.table(entries, columns)


@command(app, "duplicates", "arboreal duplicates -c genes --by system", panel=panels.CURATING)
def duplicates(
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    by: Annotated[
        Literal["topology", "system", "splits"],
        Option(
            help="Group records that have the same rooted topology, the same triplets and duets "
            "(system), or the same unrooted tree (splits)."
        ),
    ] = "topology",
) -> None:
    """Find records that are duplicates of each other.

    Records with the same group number are the same in the way that --by chooses.
    """
    groups = store.duplicates(where, by=by)
    if out.format == "json":
        out.table(groups, ())
    else:
        rows = [(number, name) for number, group in enumerate(groups, 1) for name in group]
        out.table(rows, ("group", "name"), list)
