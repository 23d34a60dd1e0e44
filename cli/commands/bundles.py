"""What `arboreal export` does with --bundle."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from arboreal_store.errors import UsageError

from ..console import plural, progress_bar, say
from ..typed_flags import typed_except

if TYPE_CHECKING:
    from arboreal_store import Filter, Store

_PANEL = "A bundle for an archive"
CREDITS = ("title", "author", "licence")

BundleFile = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Write the frozen version that -c names as one ZIP file, with its trees, sheets, "
        "attachments and a README. `arboreal ingest` restores the version from it.",
        rich_help_panel=_PANEL,
    ),
]
Title = Annotated[
    str | None, Option(metavar="TEXT", help="Give the bundle this title.", rich_help_panel=_PANEL)
]
Authors = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="Name an author of the bundle. Repeat this for each, in order.",
        rich_help_panel=_PANEL,
    ),
]
Licence = Annotated[
    str | None,
    Option(
        "--licence",
        "--license",
        metavar="TEXT",
        help="State the bundle's licence, by a name such as CC0-1.0 or by its web address.",
        rich_help_panel=_PANEL,
    ),
]


def write_bundle(
    store: "Store",
    where: "Filter",
    refs: list[str] | None,
    path: Path,
    title: str | None,
    authors: list[str] | None,
    licence: str | None,
) -> None:
    from arboreal_store.store.catalogue.filter import each

    versions = each(where.collection)
    if refs or len(versions) != 1:
        raise UsageError("--bundle needs one frozen version and no REF, as in `-c paper@v1`")
    if flags := typed_except("bundle", "collection", "db", *CREDITS):
        raise UsageError(
            f"a bundle holds a whole version as it was frozen, so it takes no {' or '.join(flags)}"
        )
    with progress_bar() as progress:
        result = store.bundle(
            versions[0], path, title=title, authors=authors, licence=licence, progress=progress
        )
    say(
        f"Wrote {result.version} to {path}: {plural(result.records, 'record')}, "
        f"in {result.files:,} files.",
        f"The version's checksum is {result.checksum}.",
    )
