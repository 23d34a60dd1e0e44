"""Commands that correct mistakes: undo and replace."""

from typing import Annotated

from typer import Argument, Typer

from .. import panels
from ..console import progress_bar, say
from ..options import common
from ..options.output import ResultOutput
from ..options.reading import IngestReading
from ..options.store import OpenStore
from ..refs import file_and_number, with_names_looked_up
from ..registration import command

app = Typer()


@command(app, "undo", "arboreal undo", "arboreal undo 12 --dry-run", panel=panels.CURATING)
def undo(
    store: OpenStore,
    out: ResultOutput,
    id: Annotated[
        int | None,
        Argument(
            metavar="ID",
            help="The number of a change in `arboreal log`. Default: your latest change that has "
            "not been undone.",
        ),
    ] = None,
    dry_run: common.DryRun = False,
) -> None:
    """Undo a change to the store.

    The change is undone completely or not at all. Undoing an ingest or a stored result moves its
    records to the trash. An undo is itself a change, and can be undone by its number.

    The command refuses if it would overwrite a later change; undo that one first. A purge, an
    upgrade, a repair and changes to tokens cannot be undone.
    """
    result = store.undo(id, dry_run=dry_run)
    change = result.change
    what = f"change {change.id} by {change.made_by}: {change.summary}"

    def text() -> None:
        if dry_run:
            say(f"Would undo {what}")
        else:
            say(f"Undid {what}")
            say(f"This is change {result.id}; `arboreal undo {result.id}` takes it back.")

    out.result(result, text)


@command(
    app,
    "replace",
    "arboreal replace genes/7 corrected.nwk",
    "arboreal replace genes/7 'rerun.tre#7' --outgroup Chicken",
    panel=panels.CURATING,
)
def replace(
    name: Annotated[str, Argument(metavar="NAME", help="The name of the stored record.")],
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="The file with the new content, or - for standard input. FILE#3 is the third "
            "record of a file.",
        ),
    ],
    store: OpenStore,
    out: ResultOutput,
    reading: IngestReading,
    dry_run: common.DryRun = False,
) -> None:
    """Replace the content of a record.

    The record keeps its name, tags and collections. Its earlier content is kept as a revision:
    `arboreal log NAME` lists the revisions, and `arboreal show` and `arboreal export` can read
    them.
    """
    path, position = file_and_number(file)
    reading = with_names_looked_up(store, reading)
    with progress_bar() as progress:
        result = store.replace(
            name, path, position=position, reading=reading, dry_run=dry_run, progress=progress
        )
    if result.before == result.revision:
        message = f"Nothing changed: {name} already has that content."
    elif dry_run:
        message = f"Would give {name} revision {result.revision}."
    else:
        message = f"{name} is now revision {result.revision}, and revision {result.before} is kept."
    out.result(result, lambda: say(message))
