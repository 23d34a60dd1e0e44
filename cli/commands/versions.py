"""The `collections` commands that freeze versions, and list and compare them."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Typer

from ..console import plural, progress_bar, say, tell
from ..options import common
from ..options.output import ResultOutput, TableOutput
from ..options.store import OpenStore
from ..registration import command
from .collections import Name

if TYPE_CHECKING:
    from arboreal_store.results.catalogue import Difference

app = Typer()

_DIFFERENCE_COLUMNS = ("change", "kind", "name", "key", "before", "after")
_WITH_CHECKSUMS = ("replaced", "attached", "detached", "reattached")
_CHECKSUM_CHARACTERS = 12


@command(app, "freeze", "arboreal collections freeze genes v1")
def freeze(
    name: Name,
    label: Annotated[str, Argument(help="What to call this state, such as v1 or submitted.")],
    store: OpenStore,
    out: ResultOutput,
    dry_run: common.DryRun = False,
) -> None:
    """Record a collection as it is now, as the version COLLECTION@LABEL.

    The version has the records with their contents, names, tags and attachments, and the synonyms
    and tags of their taxa. Give its name to -c in any command that reads: the answers never
    change, whatever happens to the store. Its checksum is the same in any store, so a paper can
    quote it.

    No content is copied, so what a version holds cannot be purged. `arboreal undo` takes the
    version away.
    """
    with progress_bar() as progress:
        version = store.collections.freeze(name, label, dry_run=dry_run, progress=progress)
    verb = "Would freeze" if dry_run else "Froze"
    message = f"{verb} {plural(version.records, 'record')} as {version.name}."
    out.result(version, lambda: say(message, f"Checksum: {version.checksum}"))


@command(app, "versions", "arboreal collections versions")
def versions(
    store: OpenStore,
    out: TableOutput,
    name: Annotated[
        str | None,
        Argument(metavar="COLLECTION", help="List only its versions. Default: all versions."),
    ] = None,
) -> None:
    """List the frozen versions, with their checksums.

    The column "change" has the number by which `arboreal undo` takes a version away.
    """
    columns = ("name", "records", "made_at", "made_by", "change", "checksum")
    out.table(store.collections.versions(name), columns)


@command(
    app,
    "diff",
    "arboreal collections diff genes@v1",
    "arboreal collections diff genes@v1 genes@v2",
)
def diff(
    first: Annotated[str, Argument(help="A version such as paper@v1, or a collection.")],
    store: OpenStore,
    out: TableOutput,
    second: Annotated[
        str | None,
        Argument(help="A later version, or a collection. Default: the same collection today."),
    ] = None,
) -> None:
    """Show what differs between two versions, or between a version and today.

    Each row is a record that was added, removed, replaced, renamed or retagged, or a change to
    the attachments, the taxa or the collection itself. Contents are given by their checksums.
    """

    def row(difference: "Difference") -> list[object]:
        values = vars(difference).copy()
        if out.format == "text" and difference.change in _WITH_CHECKSUMS:
            for side in "before", "after":
                values[side] = values[side] and values[side][:_CHECKSUM_CHARACTERS]
        return [values[column] for column in _DIFFERENCE_COLUMNS]

    differences = store.collections.diff(first, second)
    if differences or out.format != "text":
        out.table(differences, _DIFFERENCE_COLUMNS, row)
    else:
        tell("note", "there is no difference")
