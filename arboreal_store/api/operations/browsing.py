"""The methods of `Store` that look at records."""

import builtins
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Literal

from ...errors import UsageError
from ...formats.export import Named, StoredItems
from ...formats.options import Reading
from ...options.checks import check_choice
from ...phylo.model.network import Network
from ...phylo.systems.system import System
from ...results.catalogue import LogEntry, Record
from ...store.catalogue.filter import Filter, Records, Where, as_filter
from ..arguments import Ref, ref_of
from .base import StoreBase, local

_LARGEST_COUNT = 2**62  # a database adds the limit to the offset, in 64 bits


class Browsing(StoreBase):
    def __contains__(self, name: str) -> bool:
        """Say whether a record has this name."""
        if not self._database.exists():
            return False
        with self._database.read() as connection:
            return local.access.lookup(connection, name) is not None

    def get(
        self, name: str, *, reading: Reading | None = None, revision: int | None = None
    ) -> Network | System:
        """Load a stored network, system or table.

        Its taxa have their accepted names. When it is exported, it has the labels of its file.

        Parameters
        ----------
        name : str
            The name of the record.
        reading : Reading, optional
            Root, prune or otherwise edit the result. The stored record does not change.
        revision : int, optional
            Which content of a replaced record to load, counted from 1. Default: the latest.

        Returns
        -------
        Network or System
            The content of the record. A table of distances is a `DistanceTable`.

        Raises
        ------
        NotFoundError
            If there is no such record or revision.
        UsageError
            If `reading` splits the record into several trees. Use `items` then.

        Examples
        --------
        >>> store = arb.Store("get.db")
        >>> record = store.add("apes", arb.parse("((Human,Chimp),Gorilla);"))
        >>> sorted(store.get("apes").taxa)
        ['Chimp', 'Gorilla', 'Human']
        """
        if reading:
            strict = replace(self._resolved(reading), skip_bad=False)
            pieces = [piece for _, piece in self.items(name, reading=strict, revision=revision)]
            if len(pieces) > 1:
                raise UsageError(f"{name} splits into {len(pieces)} trees, but one is needed")
            return pieces[0]
        with self._database.read() as connection:
            row = local.access.find(connection, name)
            body = local.revisions.body_of(connection, row, revision)
        return body.open()

    def items(
        self,
        which: Records | None = None,
        *,
        accepted_names: bool = False,
        reading: Reading | None = None,
        revision: int | None = None,
    ) -> Iterator[tuple[str, Network | System]]:
        """Load many records, one at a time, for `write` or for a loop.

        Written as JSON, the records keep their tags, collections and provenance.

        Parameters
        ----------
        which : str, list of str or Filter, optional
            The name of a record, several names, or a filter. Default: all records.
        accepted_names : bool, default False
            Export networks with the accepted names of their taxa, and not with their own labels.
        reading : Reading, optional
            Root, prune or otherwise edit each result. The stored records do not change.
        revision : int, optional
            Which content of a replaced record to load, counted from 1. Default: the latest.

        Yields
        ------
        tuple of (str, Network or System)
            The name and the content of each record.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """

        def load(may_stay_unopened: bool) -> Generator[Named, None, None]:
            records = Filter() if which is None else which
            database = self._source(records) if isinstance(records, Filter) else self._database
            shaping = reading and local.references.resolved(database, reading)
            with database.read() as connection:
                if may_stay_unopened and not (shaping or accepted_names or revision is not None):
                    yield from local.exporting.unopened(connection, records)
                    return
                for item in local.exporting.items(connection, records, revision, shaping):
                    _, subject = item
                    if accepted_names and isinstance(subject, Network):
                        subject._graph = subject._accepted
                    yield item

        return StoredItems(load)

    def show(self, ref: Ref, *, revision: int | None = None) -> Record:
        """Describe a record: its size, its class, its tags and where it came from.

        Parameters
        ----------
        ref : str, Network or System
            The name of a stored record, or an object that is not stored.
        revision : int, optional
            Which content of a replaced record to describe, counted from 1. Default: the latest.

        Returns
        -------
        Record
            The description.

        Raises
        ------
        NotFoundError
            If there is no such record or revision.
        """
        ref = ref_of(ref, "what is shown")
        if not isinstance(ref, str):
            if revision is not None:
                raise UsageError("only a stored record has revisions")
            return local.describing.describe_unstored("", ref)
        with self._database.read() as connection:
            row = local.access.find(connection, ref)
            return local.describing.describe_revision(connection, row, revision)

    def list(
        self, where: Where = None, *, limit: int | None = None, offset: int = 0
    ) -> builtins.list[Record]:
        """Describe the records that match, in the order in which they were stored.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            A filter, the name of a collection, or the names of records. Default: all records.
        limit : int, optional
            Return at most this many records.
        offset : int, default 0
            Skip this many records first.

        Returns
        -------
        list of Record
            The descriptions. `to_frame` turns them into a data frame.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.

        Examples
        --------
        >>> store = arb.Store("list.db")
        >>> ingested = store.ingest("examples/genes.nwk", "genes")
        >>> [record.name for record in store.list("genes", limit=2)]
        ['genes/1', 'genes/2']
        """
        if not (0 <= (limit or 0) < _LARGEST_COUNT and 0 <= offset < _LARGEST_COUNT):
            raise UsageError("--limit and --offset are counts, and must be 0 or more")
        with self._source(where).read() as connection:
            selection = local.filter_sql.resolve(connection, as_filter(where))
            ids = local.filter_sql.selected_ids(connection, selection, limit, offset)
            return local.describing.describe(connection, ids)

    def count(self, where: Where = None) -> int:
        """Count the records that match.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            A filter, the name of a collection, or the names of records. Default: all records.

        Returns
        -------
        int
            The number of records.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        with self._source(where).read() as connection:
            selection = local.filter_sql.resolve(connection, as_filter(where))
            return local.filter_sql.count(connection, selection)

    def log(self, name: str | None = None, *, limit: int | None = None) -> builtins.list[LogEntry]:
        """List the changes to the store, or to one record.

        Parameters
        ----------
        name : str, optional
            The name of a record, even if the record has been removed or renamed.
        limit : int, optional
            Return only this many of the latest changes.

        Returns
        -------
        list of LogEntry
            The changes, oldest first. `undo` takes the `id` of an entry.

        Raises
        ------
        NotFoundError
            If no record has had this name.
        """
        if self._database.origin:
            raise UsageError("a frozen version has no log; ask the store itself")
        with self._database.read() as connection:
            id = None if name is None else local.access.find_even_trashed(connection, name)
            return local.history.entries(connection, id, limit)

    def duplicates(
        self, where: Where = None, *, by: Literal["topology", "system", "splits"] = "topology"
    ) -> builtins.list[builtins.list[str]]:
        """Find groups of records that are the same, apart from lengths and annotations.

        Parameters
        ----------
        where : Filter, str or list of str, optional
            A filter, the name of a collection, or the names of records. Default: all records.
        by : {"topology", "system", "splits"}, default "topology"
            What must be the same: the rooted topology, the triplets and duets, or the unrooted
            tree.

        Returns
        -------
        list of list of str
            The names of the records in each group of two or more.

        Raises
        ------
        NotFoundError
            If a record or a collection that is named does not exist.
        """
        check_choice("--by", by, ("topology", "system", "splits"))
        with self._source(where).read() as connection:
            selection = local.filter_sql.resolve(connection, as_filter(where))
            return local.duplicates.duplicates(connection, selection, by)
