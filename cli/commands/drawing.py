"""The command that draws trees and networks."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

import arboreal_store as api
from arboreal_store.errors import UsageError

from .. import panels
from ..console import say
from ..options.reading import RefReading
from ..options.store import StoreOrVersion
from ..refs import RefResolver
from ..registration import OptionGroup, command
from ..typed_flags import no_effect

app = Typer()

_option = partial(Option, rich_help_panel="Appearance of the figure")


@dataclass
class _StyleFlags:
    cladogram: Annotated[
        bool | None,
        _option(
            "--cladogram/--lengths",
            help="Ignore branch lengths, or draw them to scale. Default: --lengths for one tree, "
            "and --cladogram when two trees are drawn.",
        ),
    ] = None
    ladderize: Annotated[
        bool,
        _option("--ladderize", "--ladderise", help="At each node, put the smaller clades first."),
    ] = False
    italic: Annotated[bool, _option("--italic", help="Set the names of taxa in italics.")] = False
    no_supports: Annotated[bool, _option("--no-supports", help="Leave out the support values.")] = (
        False
    )
    pies: Annotated[
        Literal["quartets", "concordance"] | None,
        _option(
            help="Draw a pie on each inner branch: of its three quartet shares, or of its gene "
            "concordance counts. The tree must have them, as from `support -o`."
        ),
    ] = None
    rows: Annotated[
        int | None,
        _option(
            metavar="N",
            help="Draw at most N rows, by collapsing clades into triangles. Default: what fits one "
            "page for a network with several roots and more than 100 tips, and otherwise a row for "
            "each tip.",
        ),
    ] = None
    width: Annotated[
        float | None,
        _option(metavar="INCHES", help="The width of the figure. Default: as wide as needed."),
    ] = None
    height: Annotated[
        float | None,
        _option(metavar="INCHES", help="The height of the figure. Default: as high as needed."),
    ] = None
    dpi: Annotated[
        int | None, _option(help="The resolution of a PNG, in dots per inch. Default: 200.")
    ] = None
    colours: Annotated[
        Path | None,
        _option(
            "--colours",
            "--colors",
            help="Colour tips and clades by a spreadsheet that has a value for each taxon, such "
            "as its order, and add a legend.",
        ),
    ] = None
    colour_by: Annotated[
        str | None,
        _option(
            "--colour-by",
            "--color-by",
            metavar="KEY",
            help="Colour tips and clades by this taxon tag, such as order, and add a legend. With "
            "--colours, use this column of the spreadsheet instead.",
        ),
    ] = None
    collapse_by: Annotated[
        str | None,
        _option(
            metavar="KEY",
            help="Draw each clade whose taxa share a value of this taxon tag as a labelled "
            "triangle. With --colours, use this column of the spreadsheet instead.",
        ),
    ] = None
    circular: Annotated[
        bool,
        _option(
            "--circular",
            help="Draw a tree around a centre. If the tips are too many to name, their colours "
            "form a ring with the names of the groups.",
        ),
    ] = False
    youngest_tip: Annotated[
        str | None,
        _option(
            metavar="DATE",
            help="Draw an axis of calendar years, on which the youngest tip has this date, such "
            "as 2020.2 or 2020-03-15. The branch lengths must be in years. Default: a dated tree "
            "gets an axis of ages.",
        ),
    ] = None

    def style(self, store: "api.Store") -> "api.Style":
        options = dict(vars(self))
        options["supports"] = not options.pop("no_supports")
        if (self.colour_by or self.collapse_by) and self.colours is None:
            options["taxon_tags"] = store.taxa.tags
        return api.Style(**options)


@command(
    app,
    "draw",
    "arboreal draw species -o tree.pdf --ladderize --italic --colours orders.csv",
    "arboreal draw mammals -o circle.pdf --circular --colour-by order",
    "arboreal draw mammals -o families.pdf --collapse-by family --colour-by order",
    "arboreal draw species -o pies.pdf --pies quartets",
    "arboreal draw viruses -o overview.pdf --rows 40 --colours families.csv",
    "arboreal draw mcc.tre -o dated.pdf --youngest-tip 2020-03-15",
    "arboreal draw genes/1 genes/2 -o tanglegram.svg",
    panel=panels.RECORDS,
)
def draw(
    refs: Annotated[
        list[str],
        Argument(
            metavar="REF",
            help="One tree or network, or two to compare. Each is the name of a stored record, a "
            "file, or - for standard input.",
        ),
    ],
    store: StoreOrVersion,
    style_flags: Annotated[_StyleFlags, OptionGroup(_StyleFlags)],
    reading: RefReading,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write a figure to this .svg, .png or .pdf file. Default: draw in the terminal.",
        ),
    ] = None,
) -> None:
    """Draw a tree or network, or compare two in a tanglegram.

    Without -o, the topology is drawn as text in the terminal. With -o, the figure also shows
    branch lengths and supports. A dated tree gets a time axis, and bars for the HPD intervals of
    its ages. A figure of two trees sets them face to face, and marks the clades and taxa in which
    they differ.
    """
    from arboreal_store.phylo.metrics.comparing import without_root_advice

    if len(refs) > 2:
        raise UsageError(f"a figure shows one network or two, but you gave {len(refs)}")
    is_pair = len(refs) == 2
    resolver = RefResolver(store, reading)
    resolver.check_options(refs)
    with without_root_advice():
        names, networks = zip(*map(resolver.network, refs), strict=True)
    if output:
        style = style_flags.style(store)
        api.draw(*networks, path=output, titles=names if is_pair else (), style=style)
        return
    no_effect("in the terminal; to get a figure, name a file with -o", *vars(style_flags))
    for name, network in zip(names, networks, strict=True):
        if is_pair:
            say(name)
        say(api.sketch(network))
