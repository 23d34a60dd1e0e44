"""`store.taxa`: the taxa of a store, with their synonyms and their tags."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import get_args

from .. import notices
from ..analysis.monophyly import Monophyly, monophyly
from ..formats.tables.tag_sheets import TAXON_HEADINGS, sheet_tags
from ..formats.text.decoding import opened
from ..formats.text.sources import Source
from ..formats.text.words import label_list
from ..options.checks import check_choice
from ..options.summarising import By
from ..phylo.taxa import check_name
from ..progress import Progress, silent
from ..results.changes import LineageReport, SheetReport
from ..store.catalogue import tagging_taxa
from ..store.catalogue.filter import Tags, Where, as_filter, each
from ..store.database.history import changing
from ..store.loading.tag_groups import load_for_monophyly
from ..store.records import taxon_tags
from ..store.versions.snapshots import source
from .lineages import fill_lineages
from .taxon_names import TaxonNames


class Taxa(TaxonNames):
    """The taxa of a store, with their synonyms and their tags, as `store.taxa`.

    Records keep their labels as written. Digests, triplets and searches use the accepted names.

    Examples
    --------
    >>> store = arb.Store("taxa.db")
    >>> record = store.add("first", arb.parse("((Homo,Pan),Gorilla);"))
    >>> record = store.add("second", arb.parse("((Human,Pan),Gorilla);"))
    >>> store.taxa.add_synonyms({"Human": "Homo"})
    1
    >>> [(taxon.label, taxon.records, taxon.synonyms) for taxon in store.taxa.list()]
    [('Gorilla', 2, []), ('Homo', 2, ['Human']), ('Pan', 2, [])]
    >>> report = store.taxa.tag({"Human": {"tribe": "Hominini"}})
    >>> store.taxa.tags(["Homo", "Gorilla"])
    {'Homo': {'tribe': 'Hominini'}, 'Gorilla': {}}
    """

    def tag(
        self,
        tags: Mapping[str, Tags] | Path,
        *,
        key: str | None = None,
        encoding: str | None = None,
        dry_run: bool = False,
    ) -> SheetReport:
        """Give tags to taxa. A synonym stands for its accepted name.

        Parameters
        ----------
        tags : dict or pathlib.Path
            The tags of each taxon, in which None takes a tag off. Or the path of a CSV, TSV or
            .xlsx file with a row for each taxon and a column for each tag.
        key : str, optional
            The sheet's column with the names of the taxa. Default: "taxon", "label", "tip" or
            "name", or else the first column.
        encoding : str, optional
            The text encoding of the sheet. Default: it is detected.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        SheetReport
            How many rows were applied, and which name no taxon of the store.

        Raises
        ------
        InputError
            If the sheet cannot be read, or gives one taxon two values for a tag.
        """
        rows: Sequence[tagging_taxa.TaxonRow]
        if isinstance(tags, Mapping):
            if key is not None or encoding is not None:
                notices.warn("key and encoding are for a sheet, and have no effect on a mapping")
            rows = [(None, label, values) for label, values in tags.items()]
            heading = ""
        elif isinstance(tags, Path | Source):
            with opened(tags, encoding) as text:
                rows, heading = sheet_tags(text, key, TAXON_HEADINGS)
        else:
            raise TypeError(f"tags are a mapping or a Path, and not {type(tags).__name__}")
        with changing(self._database, "taxon tag", dry_run=dry_run) as change:
            return tagging_taxa.apply_rows(change, rows, heading)

    def tags(self, labels: str | Iterable[str]) -> dict[str, dict[str, str]]:
        """Look up the tags of some taxa.

        Parameters
        ----------
        labels : str or list of str
            Accepted names or synonyms.

        Returns
        -------
        dict
            The tags for each label, as it was given. An unknown label has none.
        """
        with self._database.read() as connection:
            return taxon_tags.tags_of(connection, each(labels))

    def untag(
        self,
        keys: str | Iterable[str],
        *,
        of: str | Iterable[str] | None = None,
        dry_run: bool = False,
    ) -> int:
        """Take tags off taxa.

        Parameters
        ----------
        keys : str or list of str
            The keys of the tags.
        of : str or list of str, optional
            The taxa, as a list or with commas between them. An entry such as ``@order=Primates``
            stands for the taxa with that tag. Default: all taxa.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            How many taxa lost a tag.

        Raises
        ------
        NotFoundError
            If no taxon of the store has one of the tags, or a taxon is unknown.
        """
        entries = label_list(of) if isinstance(of, str) else of
        with changing(self._database, "taxon tag", dry_run=dry_run) as change:
            return tagging_taxa.take_off(change, each(keys), entries)

    def lineage(
        self,
        path: str | os.PathLike[str] | Source,
        where: Where = None,
        *,
        ranks: str | Sequence[str] | None = None,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> LineageReport:
        """Give taxa their ranks as tags, from a local copy of a taxonomy.

        A taxon is looked up by all its names, whatever their case. If they lead to no entry or to
        several, it is reported and left as it is. In NCBI's dump, a taxon that has the tag
        ``taxid`` is looked up by that number instead.

        Parameters
        ----------
        path : path
            NCBI's taxonomy dump, as a folder or an archive. Or a sheet of lineages as GTDB and
            GTDB-Tk write them, or a folder of such sheets.
        where : Filter, str or list of str, optional
            Look up the taxa that `list` gives for this. Default: all taxa.
        ranks : str or list of str, optional
            The ranks to fill, as a list or with commas between them. Default: domain, kingdom,
            phylum, class, order, family, genus and species.
        dry_run : bool, default False
            Report what would happen, and change nothing.
        progress : callable, optional
            It is called with the name of a step, and the share of it that is done.

        Returns
        -------
        LineageReport
            How many taxa were found, and which are unknown or ambiguous.

        Raises
        ------
        InputError
            If the taxonomy cannot be read, or is not whole.
        """
        return fill_lineages(self, path, where, ranks=ranks, dry_run=dry_run, progress=progress)

    def monophyly(
        self, key: str, where: Where = None, *, by: By | None = None, progress: Progress = silent
    ) -> list[Monophyly]:
        """Count the trees in which the taxa with each value of a tag form a clade.

        Each tree is judged on the taxa that it has. A taxon without the tag is outside every group.

        Parameters
        ----------
        key : str
            The key of the taxon tag, such as "order".
        where : Filter, str or list of str, optional
            The trees: a filter, a collection, or names. Default: all.
        by : {"clusters", "splits"}, optional
            Whether the roots count, or only the branches. Default: "clusters" if all trees are
            rooted.
        progress : callable, optional
            It is called with the name of a step, and the share of it that is done.

        Returns
        -------
        list of Monophyly
            A row for each value, in order of the values.

        Raises
        ------
        NotFoundError
            If no tree matches, or none of their taxa has the tag.
        """
        if by is not None:
            check_choice("--by", by, get_args(By))
        with source(self._database, where).read() as connection:
            values = taxon_tags.values_of(connection, check_name(key, "tag's key"))
            trees = load_for_monophyly(connection, as_filter(where), by)
        return monophyly(trees, key, values, progress)
