"""`store.collections`, with the frozen versions of collections."""

from dataclasses import replace

from ..progress import Progress, silent
from ..results.catalogue import Difference, Summary, Version
from ..store.catalogue.version_rows import check_free_for_version, check_not_a_version
from ..store.database import caller
from ..store.database.history import changing
from ..store.versions import comparing, freezing, stored
from ..store.versions.snapshots import Snapshot, source
from .live_collections import LiveCollections


class Collections(LiveCollections):
    """The named sets of records in a store, and their frozen versions, as `store.collections`.

    A record can be in any number of collections.

    Examples
    --------
    >>> store = arb.Store("collections.db")
    >>> ingested = store.ingest("examples/genes.nwk", "genes")
    >>> store.collections.add("favourites", ["genes/1", "genes/2"])
    2
    >>> [(collection.name, collection.records) for collection in store.collections.list()]
    [('favourites', 2), ('genes', 30)]
    """

    def summary(self, name: str, *, medoid: bool | None = None) -> Summary:
        """Summarise a collection: its sizes, taxa, distinct topologies and most central network.

        Parameters
        ----------
        name : str
            The name of the collection, or of a frozen version.
        medoid : bool, optional
            Whether to find the medoid, which is the network with the least summed triplet
            distance to all others. That compares all pairs. Default: find it if the collection
            has at most 5,000 distinct topologies.

        Returns
        -------
        Summary
            The counts, the topologies by frequency, and the medoid.

        Raises
        ------
        NotFoundError
            If the collection does not exist.
        """
        database = source(self._database, name)
        summary = LiveCollections(database)._summary(name, medoid)
        if isinstance(database, Snapshot):
            return replace(summary, checksum=database.checksum)
        return summary

    def freeze(
        self, name: str, label: str, *, dry_run: bool = False, progress: Progress = silent
    ) -> Version:
        """Record a collection as it is now, as the version ``name@label``.

        The version has the records with their contents, names, tags and attachments, and the
        synonyms and tags of their taxa. Its name stands wherever a collection is read, and the
        answers never change. No content is copied. `Store.undo` takes the version away.

        Parameters
        ----------
        name : str
            The name of the collection.
        label : str
            What to call this state of it, such as "v1" or "submitted".
        dry_run : bool, default False
            Report what would happen, and change nothing.
        progress : callable, optional
            Called with the name of the current step and the share of it that is done.

        Returns
        -------
        Version
            The version, with the checksum that a paper can quote.

        Raises
        ------
        NotFoundError
            If the collection does not exist.
        ConflictError
            If a version or a collection already has the version's name.
        UsageError
            If the collection is empty, or the label holds an @.

        Examples
        --------
        >>> store = arb.Store("frozen.db")
        >>> ingested = store.ingest("examples/genes.nwk", "paper")
        >>> store.collections.freeze("paper", "v1").name
        'paper@v1'
        >>> removed = store.remove("genes/1")
        >>> store.count("paper"), store.count("paper@v1")
        (29, 30)
        """
        caller.require("write")
        with self._database.read() as connection:
            check_not_a_version(connection, name)
            check_free_for_version(connection, freezing.version_name(name, label))
            pins = freezing.present_pins(connection, name)
            checksums = freezing.content_checksums(connection, pins, progress)
        with changing(self._database, "freeze", dry_run=dry_run) as change:
            version = freezing.freeze(change, name, label, checksums)
        return replace(version, change=None) if dry_run else version

    def versions(self, name: str | None = None) -> list[Version]:
        """List the frozen versions.

        Parameters
        ----------
        name : str, optional
            List only the versions of this collection, which may have been renamed or deleted since.

        Returns
        -------
        list of Version
            The versions, oldest first.

        Raises
        ------
        NotFoundError
            If there is no such collection, and no version of one.
        """
        with (self._database.origin or self._database).read() as connection:
            return stored.versions_of(connection, name)

    def diff(self, first: str, second: str | None = None) -> list[Difference]:
        """List what differs between two versions, or between a version and a collection today.

        A record is followed through its renamings. Two different records count as one only if
        they have the same name.

        Parameters
        ----------
        first : str
            The earlier state: a version such as "paper@v1", or a collection.
        second : str, optional
            The later state. Default: the collection that `first` was frozen from, as it is now.

        Returns
        -------
        list of Difference
            The differences of the records, of their taxa, and of the collection itself.

        Raises
        ------
        NotFoundError
            If a version or a collection does not exist.
        """
        with (self._database.origin or self._database).read() as connection:
            return comparing.compare(connection, first, second)
