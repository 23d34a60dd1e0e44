"""`store.taxa`: the taxa of a store, with their synonyms and their tags."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .. import notices
from ..formats.tables.tag_sheets import TAXON_HEADINGS, sheet_tags
from ..formats.text.decoding import opened
from ..formats.text.sources import Source
from ..results.changes import SheetReport
from ..store.catalogue import tagging_taxa
from ..store.catalogue.filter import Tags, each
from ..store.catalogue.taxa import TaxonNames
from ..store.database.history import changing
from ..store.records import taxon_tags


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
