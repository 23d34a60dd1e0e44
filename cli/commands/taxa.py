"""Commands for the taxa: their list, their synonyms and their tags."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from .. import panels
from ..console import plural, progress_bar
from ..options import common
from ..options.filters import Filters
from ..options.output import ResultOutput, TableOutput
from ..options.reading import Encoding
from ..options.store import OpenStore
from ..registration import command, group_app
from ..render import reports
from ..render import taxa as render

app = Typer()
taxa = group_app(
    """List the taxa, give them synonyms and tags, and test their groups.

    Synonyms and tags belong to one store. Synonyms apply both to its records and to queries. In
    any list of taxa, @order=Primates stands for the taxa with that tag.
    """
)
app.add_typer(taxa, name="taxa", rich_help_panel=panels.CURATING)


@command(taxa, "list", "arboreal taxa list -c genes --taxon-tag order=Primates")
def list_taxa(store: OpenStore, out: TableOutput, where: Filters) -> None:
    """List the taxa, with their numbers of records, their synonyms and their tags.

    Here --taxon-tag keeps only the taxa that pass it. As CSV or TSV, `arboreal taxa tag` can read
    the list back.
    """
    render.listing(out, store.taxa.list(where))


@command(taxa, "tag", "arboreal taxa tag taxa.csv --key species")
def tag(
    sheet: common.Sheet,
    store: OpenStore,
    out: ResultOutput,
    key: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help='Find the names of the taxa in this column. Default: the column "taxon", "label", '
            '"tip" or "name", or the first column.',
        ),
    ] = None,
    encoding: Encoding = None,
    dry_run: common.DryRun = False,
) -> None:
    """Tag taxa from a spreadsheet.

    One column names the taxa, by their accepted names or by synonyms. Each other column is a tag,
    with its heading as the key. An empty cell leaves its tag as it is.
    """
    report = store.taxa.tag(sheet, key=key, encoding=encoding, dry_run=dry_run)
    reports.sheet_applied(out, sheet, report, "taxon", dry_run)


@command(taxa, "untag", "arboreal taxa untag habitat --of Human,Chimp")
def untag(
    keys: Annotated[list[str], Argument(metavar="KEY", help="The keys of the tags to take off.")],
    store: OpenStore,
    out: ResultOutput,
    of: Annotated[
        str | None,
        Option(
            metavar="TAXA",
            help="Change only these taxa, such as Human,Chimp or @order=Primates. Default: all.",
        ),
    ] = None,
    dry_run: common.DryRun = False,
) -> None:
    """Take tags off taxa."""
    changed = store.taxa.untag(keys, of=of, dry_run=dry_run)
    out.changed(dry_run, "Changed", "change", render.count_of_taxa(changed), changed=changed)


@command(taxa, "lineage", "arboreal taxa lineage taxdump.tar.gz -c genes")
def lineage(
    path: Annotated[
        Path,
        Argument(
            help="NCBI's taxonomy dump, as a folder or an archive, or a sheet of lineages as GTDB "
            "and GTDB-Tk write them."
        ),
    ],
    store: OpenStore,
    out: ResultOutput,
    where: Filters,
    ranks: Annotated[
        str | None,
        Option(
            "--ranks",
            metavar="RANKS",
            help="Fill these ranks, with commas between them. Default: domain, kingdom, phylum, "
            "class, order, family, genus and species.",
        ),
    ] = None,
    dry_run: common.DryRun = False,
) -> None:
    """Give taxa their ranks as tags, from a local copy of a taxonomy.

    A name that is unknown or ambiguous is reported, and its taxon is left as it is. To settle one
    in NCBI's dump, give the taxon its number there as the tag taxid.
    """
    with progress_bar() as progress:
        report = store.taxa.lineage(path, where, ranks=ranks, dry_run=dry_run, progress=progress)
    render.lineages(out, report, dry_run)


@command(taxa, "monophyly", "arboreal taxa monophyly order -c genes")
def monophyly(
    key: Annotated[str, Argument(help="The key of the taxon tag that makes the groups.")],
    store: OpenStore,
    out: TableOutput,
    where: Filters,
    by: Annotated[
        Literal["clusters", "splits"] | None,
        Option(
            help="Test for clades (clusters), or for one side of a branch wherever the root is "
            "(splits). Default: clusters if all trees are rooted."
        ),
    ] = None,
) -> None:
    """Count the trees in which the taxa with each value of a tag form a clade.

    Each tree is judged on the taxa that it has. It does not decide if it has too few taxa inside
    or outside the group, or if a polytomy leaves the question open. The taxa that break a group
    are the fewest without which a tree would not contradict it.
    """
    with progress_bar() as progress:
        rows = store.taxa.monophyly(key, where, by=by, progress=progress)
    render.monophyly(out, key, rows)


@command(taxa, "synonym", "arboreal taxa synonym Human 'Homo sapiens'")
def synonym(
    synonym: Annotated[str, Argument(help="The name that becomes a synonym.")],
    accepted: Annotated[str, Argument(help="The accepted name of the taxon.")],
    store: OpenStore,
    out: ResultOutput,
    dry_run: common.DryRun = False,
) -> None:
    """Declare that one name is a synonym of another.

    From then on, digests, triplets and searches use the accepted name, both for stored records and
    for queries. A tree is still exported with its own labels, unless you use `arboreal export
    --accepted-names`.
    """
    changed = store.taxa.add_synonyms({synonym: accepted}, dry_run=dry_run)
    what = f"for {accepted}, in {plural(changed, 'record')}"
    out.changed(dry_run, f"{synonym} now stands", f"let {synonym} stand", what, changed=changed)


@command(taxa, "import", "arboreal taxa import synonyms.csv")
def import_synonyms(
    sheet: common.Sheet,
    store: OpenStore,
    out: ResultOutput,
    encoding: Encoding = None,
    dry_run: common.DryRun = False,
) -> None:
    """Declare synonyms from a spreadsheet.

    The spreadsheet needs the columns "synonym" and "accepted". If one row is refused, no synonym is
    declared.
    """
    changed = store.taxa.add_synonyms(sheet, encoding=encoding, dry_run=dry_run)
    did = "Declared the synonyms, which changed"
    out.changed(dry_run, did, "change", plural(changed, "record"), changed=changed)


@command(taxa, "withdraw", "arboreal taxa withdraw Human")
def withdraw(
    synonyms: Annotated[list[str], Argument(metavar="SYNONYM", help="The synonyms to withdraw.")],
    store: OpenStore,
    out: ResultOutput,
    dry_run: common.DryRun = False,
) -> None:
    """Withdraw synonyms, so that each name is a separate taxon again."""
    changed = store.taxa.withdraw(synonyms, dry_run=dry_run)
    did = "Withdrew the synonyms, which changed"
    out.changed(dry_run, did, "change", plural(changed, "record"), changed=changed)
