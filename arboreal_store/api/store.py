"""`Store`, which Python programs, the command line and the daemon all use, and its remote form."""

import builtins
import os
from contextlib import ExitStack
from copy import copy
from functools import wraps
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Self, cast

from .. import notices
from ..errors import InputError, UsageError
from ..store.catalogue.filter import Filter, Where, as_filter, each
from ..store.database.choice import chosen, is_daemon
from .arguments import Files, found_in, is_file
from .operations.adding import Adding
from .operations.base import local
from .operations.comparing import Comparing
from .operations.curating import Curating
from .operations.depositing import Depositing
from .operations.reconstructing import Reconstructing
from .operations.summarising import Summarising
from .remote.forwarding import forwarded, with_groups_read

if TYPE_CHECKING:
    from ..store.database.transactions import Database
    from .remote.link import Link

_NOT_FROZEN = ("datasets", "db", "tokens", "trash")


def check_max_steps(max_steps: object) -> None:
    """Refuse NaN too: no amount of work is more than NaN, so it would be no bound at all."""
    if max_steps is not None and not (isinstance(max_steps, Real) and float(max_steps) >= 0):
        raise UsageError(f"max_steps must be a number that is 0 or more, and not {max_steps!r}")


class _Absent:
    """Stands for a part of a store that a frozen version lacks."""

    def __init__(self, part: str) -> None:
        self._part = part

    def __getattr__(self, method: str) -> NoReturn:
        if method.startswith("__"):
            raise AttributeError(method)
        raise UsageError(f"a frozen version has no `{self._part}`; ask the store itself")


class Store(Adding, Curating, Comparing, Depositing, Reconstructing, Summarising):
    """A catalogue of trees and networks, in SQLite, in PostgreSQL or behind a daemon.

    The first write creates the store, and every write happens completely or not at all. Many
    threads may share one `Store`, which keeps its search indexes in memory. Use it in a `with`
    statement, or call `close` at the end.

    Parameters
    ----------
    location : str or path, optional
        The path of an SQLite file, a ``postgresql://`` URL, or the ``http://`` or ``https://``
        address of a daemon. Default: the variable ARBOREAL_DB, or else "arboreal.db".
    max_steps : float, optional
        Raise `TooMuchWorkError` instead of starting a distance or a search that would take more
        steps than this.
    token : str, optional
        The token for a daemon. Default: the variable ARBOREAL_TOKEN, or else the token in the
        file ARBOREAL_TOKEN_FILE or in ~/.config/arboreal/token.
    ca_file : str or path, optional
        The certificate of the authority that signed the daemon's certificate, if this machine
        does not know that authority. Default: the variable ARBOREAL_CA_FILE.

    Attributes
    ----------
    attachments : Attachments
        The files that are kept with records and collections.
    collections : Collections
        Named sets of records, and their frozen versions.
    datasets : Datasets
        The files that were ingested.
    db : Maintenance
        Checks, backups and upgrades.
    jobs : Jobs
        Work that is queued for a daemon.
    taxa : Taxa
        The taxa, with their synonyms and their tags.
    tokens : Tokens
        The users of a daemon.
    trash : Trash
        The records that were removed.

    Examples
    --------
    >>> with arb.Store("study.db") as store:
    ...     ingested = store.ingest("examples/genes.nwk", "genes")
    ...     store.count("genes")
    30
    """

    def __new__(
        cls,
        location: str | os.PathLike[str] | None = None,
        *,
        max_steps: float | None = None,
        token: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
    ) -> "Store":
        """Make a `RemoteStore` for the address of a daemon, as `Path` makes a `PosixPath`."""
        is_remote = cls is Store and is_daemon(location)
        return super().__new__(RemoteStore if is_remote else cls)

    def __init__(
        self,
        location: str | os.PathLike[str] | None = None,
        *,
        max_steps: float | None = None,
        token: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
    ) -> None:
        check_max_steps(max_steps)
        if token is not None or ca_file is not None:
            notices.warn("token and ca_file are for a daemon, and have no effect on a database")
        self._max_steps = max_steps
        self._open(local.Database(location))

    def _open(self, database: "Database") -> None:
        self._database = database
        self.attachments = local.Attachments(database)
        self.collections = local.Collections(database)
        self.datasets = local.Datasets(database)
        self.db = local.Maintenance(database)
        self.jobs = local.Jobs(database)
        self.taxa = local.Taxa(database)
        self.tokens = local.Tokens(database)
        self.trash = local.trash.Trash(database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __copy__(self) -> Self:
        """Keep the class, which `__new__` without a location would choose by ARBOREAL_DB."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        if isinstance(self._database, local.snapshots.Snapshot) and self._database.origin:
            return f"<Store at {self._database.origin.location}, as {self._database.name}>"
        return f"<Store at {self._database.location}>"

    def at(self, version: str) -> "Store":
        """Give a store that has only one frozen version, with its names, tags and synonyms.

        Use it for the methods that take a record's name, such as `get`, `show`, `distance` and
        `attachments.read`. A method that takes a collection can be given the version's name
        instead. What a job computes goes into the store itself, and any other write is refused.

        Parameters
        ----------
        version : str
            The name of the version, such as "paper@v1".

        Returns
        -------
        Store
            The version as a store, which need not be closed.

        Raises
        ------
        NotFoundError
            If there is no such version.

        Examples
        --------
        >>> store = arb.Store("at.db")
        >>> ingested = store.ingest("examples/genes.nwk", "paper")
        >>> version = store.collections.freeze("paper", "v1")
        >>> store.rename("genes/1", "first")
        >>> store.at("paper@v1").show("genes/1").name
        'genes/1'
        """
        snapshot = local.snapshots.snapshot(self._database, version)
        frozen = copy(self)
        frozen._open(snapshot)
        for part in _NOT_FROZEN:
            setattr(frozen, part, _Absent(part))
        return frozen

    def _for(self, where: Where) -> "Store":
        """Give the store `at` the version that `where` chooses, or else this store."""
        is_choice = isinstance(where, Filter | str)
        names = each(as_filter(where).collection) if is_choice else ()
        version = self._version_among(list(names)) if any("@" in name for name in names) else None
        return self.at(version) if version else self

    def _version_among(self, collections: builtins.list[str]) -> str | None:
        database = self._source(Filter(collection=collections))
        return database.name if isinstance(database, local.snapshots.Snapshot) else None

    def close(self) -> None:
        """Close the connections to the database, and free the search indexes."""
        self._database.close()
        vars(self).pop("_indexes", None)


class RemoteStore(Store):
    """A `Store` behind a daemon. Each method sends its name and its arguments there."""

    def __init__(
        self,
        location: str | os.PathLike[str] | None = None,
        *,
        max_steps: float | None = None,
        token: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
    ) -> None:
        from .remote.address import Address  # which a local store need not load
        from .remote.link import Link

        check_max_steps(max_steps)
        self._connect(Link(Address(chosen(location), token, ca_file), max_steps))

    def _connect(self, link: "Link") -> None:
        from .remote import parts

        self._link = link
        # The local parts are written in SQL, so these stand-ins cannot be their subclasses.
        self.attachments = cast(Any, parts.RemoteAttachments(link))
        self.collections = cast(Any, parts.RemotePart(link, "collections"))
        self.datasets = cast(Any, parts.RemotePart(link, "datasets"))
        self.db = cast(Any, parts.RemoteMaintenance(link, open_store=Store))
        self.jobs = cast(Any, parts.RemoteJobs(link, "jobs"))
        self.taxa = cast(Any, parts.RemoteTaxa(link, "taxa"))
        self.tokens = cast(Any, parts.RemotePart(link, "tokens"))
        self.trash = cast(Any, parts.RemoteTrash(link, "trash"))

    def __repr__(self) -> str:
        return f"<Store at {self._link.address}>"

    def close(self) -> None:
        """Do nothing, since each call has a connection of its own."""

    @wraps(Store.at)
    def at(self, version: str) -> Store:
        frozen = copy(self)
        frozen._connect(self._link.at(version))
        frozen._version_among([version])  # so that a mistyped name fails now
        return frozen

    # These send files of the client along with the call.

    def ingest(self, files: Files, *values: Any, **named: Any) -> Any:
        return self._link.call_with_files("ingest", files, *values, **named)

    def replace(self, name: str, content: Any, **named: Any) -> Any:
        if not is_file(content):
            return self._link.call("replace", name, content, **named)
        with ExitStack() as stack:
            sources = found_in(content, stack)
            if len(sources) > 1:
                raise InputError(f"one file is needed, and this holds {len(sources):,}")
            return self._link.call("replace", name, sources[0], **named)

    def tag_from_sheet(self, path: Any, **named: Any) -> Any:
        return self._link.call_with_sheet("tag_from_sheet", Path(path), **named)

    def consensus(self, *values: Any, **named: Any) -> Any:
        return self._link.call("consensus", *values, **with_groups_read(named))

    def weights(self, *values: Any, **named: Any) -> Any:
        return self._link.call("weights", *values, **with_groups_read(named))

    # This writes a file of the client, from what `_bundle` sends.

    bundle = Store.bundle

    # These need nothing but their arguments.

    __contains__ = forwarded(Store.__contains__)
    _bundle = forwarded(Store._bundle)
    _resolved = forwarded(Store._resolved)
    _version_among = forwarded(Store._version_among)
    add = forwarded(Store.add)
    clusters = forwarded(Store.clusters)
    convergence = forwarded(Store.convergence)
    count = forwarded(Store.count)
    derive = forwarded(Store.derive)
    distance = forwarded(Store.distance)
    duplicates = forwarded(Store.duplicates)
    explain = forwarded(Store.explain)
    get = forwarded(Store.get)
    items = forwarded(Store.items, lazy=True)
    list = forwarded(Store.list)
    log = forwarded(Store.log)
    matrix = forwarded(Store.matrix)
    nearest = forwarded(Store.nearest)
    outliers = forwarded(Store.outliers)
    pool = forwarded(Store.pool)
    reconstruct = forwarded(Store.reconstruct)
    reconstruct_families = forwarded(Store.reconstruct_families)
    remove = forwarded(Store.remove)
    rename = forwarded(Store.rename)
    rename_all = forwarded(Store.rename_all)
    show = forwarded(Store.show)
    support = forwarded(Store.support)
    sweep = forwarded(Store.sweep)
    tag = forwarded(Store.tag)
    undo = forwarded(Store.undo)
