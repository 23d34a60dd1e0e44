"""The command that draws networks."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError

from ..console import say
from ..options import common
from ..options.reading import RefReading
from ..refs import Refs
from ..registration import Group, command
from ..typed_flags import no_effect

app = Typer()


def _option(*names: str, help: str, metavar: str | None = None) -> object:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="The picture")


def _style(
    cladogram: Annotated[
        bool | None,
        _option(
            "--cladogram/--lengths", help="Default: lengths for one network, and none for two."
        ),
    ] = None,
    ladderize: Annotated[
        bool, _option("--ladderize", "--ladderise", help="Put small clades first.")
    ] = False,
    italic: Annotated[bool, _option("--italic", help="Set the taxa in italics.")] = False,
    no_supports: Annotated[bool, _option("--no-supports", help="Leave the supports out.")] = False,
    width: Annotated[float | None, _option(metavar="INCHES", help="Default: as it needs.")] = None,
    height: Annotated[float | None, _option(metavar="INCHES", help="Default: as it needs.")] = None,
    dpi: Annotated[int | None, _option(help="The resolution of a PNG. Default: 200.")] = None,
    colours: Annotated[
        Path | None, _option("--colours", "--colors", help="A sheet with a value for each taxon.")
    ] = None,
    colour_by: Annotated[
        str | None,
        _option(
            "--colour-by", "--color-by", metavar="COLUMN", help="Its column, if it has several."
        ),
    ] = None,
) -> dict[str, Any]:
    return dict(locals())


@command(
    app,
    "draw",
    "arboreal draw species -o tree.pdf --ladderize --italic --colours orders.csv",
    "arboreal draw genes/1 genes/2 -o tanglegram.svg",
    panel="Records",
)
def draw(
    refs: Annotated[list[str], Argument(metavar="REF", help="One network, or two to compare.")],
    store: common.TheStore,
    style: Annotated[dict[str, Any], Group(_style)],
    reading: RefReading,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="An .svg, .png or .pdf. Default: draw in the terminal.",
        ),
    ] = None,
) -> None:
    """Draw a network with its lengths and supports, or two face to face with what differs."""
    from arboreal_store.phylo.metrics.comparing import without_root_advice

    if len(refs) > 2:
        raise UsageError("a picture is of one network or two")
    resolver = Refs(store, reading)
    resolver.check_options(refs)
    with without_root_advice():
        names, networks = zip(*map(resolver.network, refs), strict=True)
    if output:
        chosen = api.Style(supports=not style.pop("no_supports"), **style)
        api.draw(*networks, path=output, titles=names if len(refs) == 2 else (), style=chosen)
        return
    no_effect("in the terminal; a picture needs -o", *style)
    for name, network in zip(names, networks, strict=True):
        say(*[name] * (len(refs) == 2), api.sketch(network))
