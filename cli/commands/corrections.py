"""Commands that correct mistakes: undo and replace."""

from typing import Annotated

from typer import Argument, Typer

from ..console import progress_bar, say
from ..options import common
from ..options.reading import IngestReading
from ..refs import Refs, file_and_number
from ..registration import command

app = Typer()


@command(app, "undo", "arboreal undo", "arboreal undo 12 --dry-run", panel="Curating")
def undo(
    store: common.TheStore,
    out: common.Result,
    id: Annotated[
        int | None, Argument(metavar="ID", help="A change in the log; else your last that stands.")
    ] = None,
    dry_run: common.DryRun = False,
) -> None:
    """Take a change back, all or nothing, unless that would overwrite a later one."""
    done = store.undo(id, dry_run=dry_run)
    what = f"change {done.change.id} by {done.change.made_by}: {done.change.summary}"
    redo = f"This is change {done.id}; `arboreal undo {done.id}` takes it back."
    out.result(done, lambda: say(f"Would undo {what}") if dry_run else say(f"Undid {what}", redo))


@command(
    app,
    "replace",
    "arboreal replace genes/7 corrected.nwk",
    "arboreal replace genes/7 'rerun.tre#7' --outgroup Chicken",
    panel="Curating",
)
def replace(
    name: Annotated[str, Argument(metavar="NAME", help="A stored record.")],
    file: Annotated[
        str, Argument(metavar="FILE", help="A file, FILE#3 for its third, or - for standard input.")
    ],
    store: common.TheStore,
    out: common.Result,
    reading: IngestReading,
    dry_run: common.DryRun = False,
) -> None:
    """Give a record new content. It keeps its name, tags, collections and earlier revisions."""
    (path, position), reading = file_and_number(file), Refs(store, reading).reading
    with progress_bar() as progress:
        done = store.replace(
            name, path, position=position, reading=reading, dry_run=dry_run, progress=progress
        )
    message = f"{name} is now revision {done.revision}, and revision {done.before} is kept."
    if done.before == done.revision:
        message = f"Nothing changed: {name} already has that content."
    elif dry_run:
        message = f"Would give {name} revision {done.revision}."
    out.result(done, lambda: say(message))
