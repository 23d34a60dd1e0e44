"""The `db` commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..console import plural, progress_bar, say
from ..options import common
from ..registration import command, group_app

app = group_app("Check, back up, restore, copy and upgrade the store.")

Archive = Annotated[Path, Argument(metavar="FILE", help="The archive, a ZIP file.")]


@command(app, "backup", "arboreal db backup lab-2026.zip")
def backup(file: Archive, store: common.TheStore, out: common.Result) -> None:
    """Save the whole store in one archive. Others may go on writing."""
    with progress_bar() as progress:
        rows = store.db.backup(file, progress=progress)
    out.done(f"Saved {plural(rows['record'], 'record')} in {file}.", rows=rows)


@command(app, "restore", "arboreal db restore lab-2026.zip --db restored.db")
def restore(file: Archive, store: common.TheStore, out: common.Result) -> None:
    """Fill a new or empty store from an archive."""
    with progress_bar() as progress:
        rows = store.db.restore(file, progress=progress)
    out.done(f"Restored {plural(rows['record'], 'record')}.", rows=rows)


@command(app, "copy", "arboreal db copy postgresql://lab@localhost/arboreal")
def copy(
    target: Annotated[str, Argument(metavar="PATH|URL", help="A new file, or an empty database.")],
    store: common.TheStore,
    out: common.Result,
) -> None:
    """Copy the store, within or between SQLite and PostgreSQL."""
    with progress_bar() as progress:
        rows = store.db.copy(target, progress=progress)
    out.done(f"Copied {plural(rows['record'], 'record')}.", rows=rows)


@command(app, "check", "arboreal db check --repair")
def check(
    store: common.TheStore,
    out: common.Result,
    repair: Annotated[bool, Option("--repair", help="Rebuild what is derived.")] = False,
) -> None:
    """Recompute digests, counts and systems, and name any damage. Exits 1 if some remains."""
    with progress_bar() as progress:
        checked = store.db.check(repair=repair, progress=progress)

    def text() -> None:
        say(*(f"repaired: {each.what}" for each in checked.repaired))
        say(*(f"damage: {each.what}" for each in checked.damage))
        if checked.ok:
            say("The store is sound.")
        elif all(each.repairable for each in checked.damage) and not repair:
            say("All of this is derived data, which `arboreal db check --repair` rebuilds.")
        else:
            say(
                "Not all of this can be rebuilt. Restore a backup; or else get the files with "
                "`datasets export`, remove and purge their records, and ingest them again."
            )

    out.result(checked, text)
    if not checked.ok:
        sys.stdout.flush()
        raise typer.Exit(1)


@command(app, "upgrade", "arboreal db upgrade")
def upgrade(store: common.TheStore, out: common.Result) -> None:
    """Bring the store to this release's format, all or nothing. SQLite is backed up first."""
    done = store.db.upgrade()
    message = f"Upgraded from format {done.before} to {done.after}."
    if done.before is None:
        message = f"Created an empty store, in format {done.after}."
    elif done.before == done.after:
        message = f"The store is already in format {done.after}."
    out.result(
        done, lambda: say(message, *[f"The old store is in {done.backup}."] * bool(done.backup))
    )
