"""The part of `store.taxa` that concerns names."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from ..errors import not_found
from ..formats.text.decoding import opened
from ..formats.text.sources import Source
from ..phylo.model.network import Network
from ..phylo.systems.system import System
from ..phylo.taxa import spelled, taxon_key
from ..results.catalogue import Taxon
from ..store.catalogue.filter import Where, as_filter
from ..store.catalogue.tagging_taxa import warn_of_hidden_values, warn_of_tags_left
from ..store.catalogue.taxa import declare, read_synonyms, set_accepted, update_records
from ..store.catalogue.taxon_listing import list_taxa
from ..store.database.history import changing
from ..store.database.transactions import Database
from ..store.records.interning import load_synonyms, taxon_ids
from ..store.records.taxon_tags import tags_of
from ..store.records.visitors import under_accepted_names
from ..store.versions.snapshots import source


class TaxonNames:
    """The methods of `store.taxa` that list the taxa and keep their synonyms."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self, where: Where = None) -> list[Taxon]:
        """List taxa under their accepted names.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            List the taxa of these records: a filter, a collection, or names. Default: the taxa of
            all records, and also every taxon that has a synonym or a tag. A filter's `taxon_tags`
            keep only the taxa that pass them.

        Returns
        -------
        list of Taxon
            The taxa in order of name, each with its number of records, its synonyms and its tags.

        Raises
        ------
        NotFoundError
            If a record, a collection or a taxon that is named does not exist.
        """
        with source(self._database, where).read() as connection:
            return list_taxa(connection, as_filter(where))

    def accepted(self, subject: Network | System) -> Network | System:
        """Put a network or a set of triplets from elsewhere under this store's accepted names.

        Parameters
        ----------
        subject : Network or System
            The object to rename. It is neither changed nor stored.

        Returns
        -------
        Network or System
            The same object, but with each synonym replaced by its accepted name.

        Raises
        ------
        ConflictError
            If two of its tips would get the same name.
        """
        with self._database.read() as connection:
            synonyms = load_synonyms(connection)
            return under_accepted_names(connection, subject, synonyms, "the input")

    def add_synonyms(
        self,
        synonyms: Mapping[str, str] | Path,
        *,
        encoding: str | None = None,
        dry_run: bool = False,
    ) -> int:
        """Declare that some labels are other names for taxa. Either all are added, or none.

        Parameters
        ----------
        synonyms : dict or pathlib.Path
            The accepted name for each synonym, or the path of a sheet with the columns
            ``synonym`` and ``accepted``.
        encoding : str, optional
            The text encoding of the sheet. Default: it is detected.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            How many records have a taxon whose accepted name changed, counting the trash.

        Raises
        ------
        ConflictError
            If a synonym already stands for another taxon, if a name would come to stand for
            itself, or if two tips of one record would get the same name.
        InputError
            If the sheet cannot be read, or does not give each synonym exactly one accepted name.
        """
        if not isinstance(synonyms, Mapping | Path | Source):
            raise TypeError(f"synonyms are a mapping or a Path, and not {type(synonyms).__name__}")
        if not isinstance(synonyms, Mapping):
            with opened(synonyms, encoding) as text:
                synonyms = read_synonyms(text)
        with changing(self._database, "synonym", create=True, dry_run=dry_run) as change:
            before = load_synonyms(change.connection)
            declare(change, synonyms)
            warn_of_hidden_values(change.connection, synonyms.values())
            return update_records(change, before)

    def withdraw(self, synonyms: str | Iterable[str], *, dry_run: bool = False) -> int:
        """Make synonyms into separate taxa again.

        Parameters
        ----------
        synonyms : str or list of str
            The labels that are no longer to be synonyms.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            How many records have a taxon whose accepted name changed, counting the trash.

        Raises
        ------
        NotFoundError
            If a label is not a synonym.
        """
        labels = [synonyms] if isinstance(synonyms, str) else [*synonyms]
        with changing(self._database, "synonym", dry_run=dry_run) as change:
            before = load_synonyms(change.connection)
            tags_before = tags_of(change.connection, labels)
            for label in labels:
                if taxon_key(label) not in before:
                    raise not_found("synonym", label, before)
                (id,) = taxon_ids(change.connection, [taxon_key(label)]).values()
                set_accepted(change, id, None)
                change.did(f"{spelled(label)} is no longer a synonym")
            warn_of_tags_left(change.connection, tags_before)
            return update_records(change, before)
