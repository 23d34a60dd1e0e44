"""Commands for the files that are kept with a record or a collection: attach and attachments."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from arboreal_store.errors import UsageError

from .. import panels
from ..console import confirm_purge, emit, plural, progress_bar, say, tell
from ..options import common
from ..options.output import OutputFile, ResultOutput, TableOutput
from ..options.store import OpenStore
from ..registration import command, group_app
from ..typed_flags import no_effect

if TYPE_CHECKING:
    from arboreal_store.results.changes import Attached

app = Typer()
attachments = group_app(
    """List attached files, get them back, or remove them.

    `arboreal attach` keeps files with a record or a collection.
    """
)
app.add_typer(attachments, name="attachments", rich_help_panel=panels.CURATING)

_NAME_HELP = "The name of a record, or else of a collection."
Name = Annotated[str, Argument(metavar="NAME", help=_NAME_HELP)]
AnyName = Annotated[str | None, Argument(metavar="NAME", help=f"{_NAME_HELP} Default: all.")]
InVersion = Annotated[
    str | None,
    Option(
        "--in",
        metavar="VERSION",
        help="Take the records and their files from this frozen version, such as paper@v1.",
    ),
]
IsCollection = Annotated[
    bool,
    Option(
        "--collection",
        "-c",
        help="Consider only collections. Use this if a record has the same name.",
    ),
]


@command(
    app,
    "attach",
    "arboreal attach genes/7 locus7.fasta locus7.log",
    "arboreal attach genes pipeline.sh --replace",
    panel=panels.CURATING,
)
def attach(
    name: Name,
    files: Annotated[
        list[str], Argument(metavar="FILE", help="The files, or - for standard input.")
    ],
    store: OpenStore,
    out: ResultOutput,
    collection: IsCollection = False,
    file_name: Annotated[
        str | None,
        Option(
            "--as",
            metavar="NAME",
            help="Attach a single file under this name. Default: its own name, without the folder.",
        ),
    ] = None,
    replace: Annotated[
        bool, Option("--replace", help="Replace a file that is attached under the same name.")
    ] = False,
    dry_run: common.DryRun = False,
) -> None:
    """Keep files with a record or a collection.

    A file may be anything, such as an alignment, a log or a script, and may have up to 4 GiB. Equal
    content is stored only once. `arboreal attachments` lists the files and gives them back.
    """
    with progress_bar() as progress:
        result = store.attachments.add(
            name,
            files,
            collection=collection,
            file_name=file_name,
            replace=replace,
            dry_run=dry_run,
            progress=progress,
        )
    out.result(result, lambda: _say_attached(result, dry_run))


def _say_attached(result: "Attached", dry_run: bool) -> None:
    owner = f"the collection {result.name}" if result.is_collection else result.name
    if result.added:
        verb = "Would attach" if dry_run else "Attached"
        say(f"{verb} {plural(len(result.added), 'file')} to {owner}.")
    if result.replaced:
        verb = "Would replace" if dry_run else "Replaced"
        say(f"{verb} {plural(len(result.replaced), 'file')} of {owner}.")
    if result.unchanged:
        say(f"Already attached to {owner}: {', '.join(result.unchanged)}")


@command(attachments, "list", "arboreal attachments list", "arboreal attachments list genes/7")
def list_attachments(
    store: OpenStore,
    out: TableOutput,
    name: AnyName = None,
    collection: IsCollection = False,
    removed: Annotated[
        bool,
        Option("--removed", help="List the files that were removed or replaced, but not purged."),
    ] = False,
    version: InVersion = None,
) -> None:
    """List attached files, with their sizes in bytes.

    CSV, TSV and JSON also have the SHA-256 of each file.
    """
    store = store if version is None else store.at(version)
    columns = ["record", "collection", "name", "size", "made_at", "made_by"]
    if out.format != "text":
        columns.append("sha256")
    out.table(store.attachments.list(name, collection=collection, removed=removed), columns)


@command(
    attachments,
    "get",
    "arboreal attachments get genes/7 locus7.log",
    "arboreal attachments get genes/7 --into locus7",
)
def get(
    name: Name,
    store: OpenStore,
    files: Annotated[
        list[str] | None,
        Argument(metavar="FILE", help="The names of the attached files. Default with --into: all."),
    ] = None,
    collection: IsCollection = False,
    output: OutputFile = None,
    into: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            help="Write each file into this folder under its name. Nothing is overwritten.",
        ),
    ] = None,
    version: InVersion = None,
) -> None:
    """Get attached files back, byte for byte.

    One file goes to standard output or to --output. Any number go into a folder with --into.
    """
    from arboreal_store.formats.text.whole_file import save

    store = store if version is None else store.at(version)
    if into and output:
        raise UsageError("give either --output or --into, and not both")
    if into:
        with progress_bar() as progress:
            paths = store.attachments.save(
                name, into, files or None, collection=collection, progress=progress
            )
        say(*paths)
        if not paths:
            tell("note", f"{name} has no attachments")
    elif not files or len(files) > 1:
        raise UsageError("name one attached file, or give a folder with --into")
    elif output:
        save(store.attachments.read(name, files[0], collection=collection), output, verbatim=True)
    else:
        emit(store.attachments.read(name, files[0], collection=collection))


@command(attachments, "remove", "arboreal attachments remove genes/7 locus7.log")
def remove(
    name: Name,
    files: Annotated[list[str], Argument(metavar="FILE", help="The names of the attached files.")],
    store: OpenStore,
    out: ResultOutput,
    collection: IsCollection = False,
    dry_run: common.DryRun = False,
) -> None:
    """Take files off a record or a collection.

    `arboreal undo` brings them back, so they take up room until `arboreal attachments purge`.
    """
    removed = store.attachments.remove(name, files, collection=collection, dry_run=dry_run)
    out.changed(dry_run, "Removed", "remove", plural(removed, "file"), removed=removed)


@command(attachments, "purge", "arboreal attachments purge", "arboreal attachments purge genes/7")
def purge(
    store: OpenStore,
    out: ResultOutput,
    name: AnyName = None,
    collection: IsCollection = False,
    yes: common.Yes = False,
    dry_run: common.DryRun = False,
) -> None:
    """Permanently delete the files that were removed or replaced.

    This cannot be undone, so the command asks first. Files that are still attached stay.
    """
    if dry_run:
        no_effect("in a dry run", "yes")
    confirm = None if yes else partial(confirm_purge, noun="removed file")
    purged = store.attachments.purge(name, collection=collection, confirm=confirm, dry_run=dry_run)
    out.changed(dry_run, "Purged", "purge", plural(purged, "file"), purged=purged)
