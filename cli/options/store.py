"""The option --db, and opening the store that it names."""

import os
from typing import TYPE_CHECKING, Annotated

from typer import Option

import arboreal_store as api
from arboreal_store.store.database.choice import is_daemon, surely_absent

from ..registration import OptionGroup
from ..typed_flags import leading_options, no_effect

if TYPE_CHECKING:
    from arboreal_store import Store

Db = Annotated[
    str | None,
    Option(
        "--db",
        metavar="PATH|URL",
        help="The store: a file, a PostgreSQL URL or connection string, or the URL of a daemon. "
        "Default: ARBOREAL_DB, or the file arboreal.db.",
    ),
]


Version = Annotated[
    str | None,
    Option(
        "--collection",
        "-c",
        metavar="VERSION",
        help="Take stored records, synonyms and taxon tags from this frozen version, such as "
        "paper@v1.",
    ),
]


def check_client_options(db: str | None) -> None:
    """Warn about --token-file and --ca-file if there is no daemon to connect to."""
    if not is_daemon(db):
        client_options = [name for name in leading_options if name != "threads"]
        no_effect("unless the store is a daemon", *client_options)


def _open(db: str | None) -> "Store":
    if not is_daemon(db):
        return api.Store(db)
    if token_file := leading_options.get("token_file"):  # a typed option outranks the environment
        os.environ["ARBOREAL_TOKEN_FILE"] = token_file
        os.environ.pop("ARBOREAL_TOKEN", None)
    return api.Store(db, ca_file=leading_options.get("ca_file"))


def _check_and_open(db: Db = None) -> "Store":
    if is_daemon(db):
        no_effect("when a daemon does the work", "threads")
    check_client_options(db)
    return _open(db)


def _open_at(db: Db = None, version: Version = None) -> "Store":
    store = _check_and_open(db)
    return store if version is None else store.at(version)


class _LazyStore:
    """Opens the store on first use.

    SQLAlchemy takes a third of a second to import, and a command on files alone does not need it.
    """

    def __init__(self, db: Db = None) -> None:
        check_client_options(db)
        self._db = db
        self._store: Store | None = None

    def __getattr__(self, name: str) -> object:
        return getattr(self._opened(), name)

    def __contains__(self, name: str) -> bool:
        return not surely_absent(self._db) and name in self._opened()

    def close(self) -> None:
        if self._store is not None:
            self._store.close()

    def _opened(self) -> "Store":
        if self._store is None:
            self._store = _open(self._db)
        return self._store


OpenStore = Annotated["Store", OptionGroup(_check_and_open)]
StoreOrVersion = Annotated["Store", OptionGroup(_open_at)]
StoreIfNeeded = Annotated["Store", OptionGroup(_LazyStore)]
