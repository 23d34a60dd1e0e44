"""The files that were ingested."""

import hashlib
import zlib
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, func, select

from ...errors import NotFoundError, StoreDamagedError, UsageError
from ...results.catalogue import Dataset
from .. import schema
from ..database.bulk import has_id, stored_chunks
from ..database.history import changing
from ..database.transactions import Database
from ..records import packing
from ..records.access import LIVE
from .trash import move_to_trash

_dataset = schema.dataset.c
_record = schema.record.c
_history = schema.history.c


class Datasets:
    """The files that were ingested into a store, as `store.datasets`.

    Examples
    --------
    >>> store = arb.Store("datasets.db")
    >>> ingested = store.ingest("examples/genes.nwk")
    >>> [(dataset.id, dataset.format, dataset.records) for dataset in store.datasets.list()]
    [(1, 'newick', 30)]
    >>> store.datasets.undo(1)
    30
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self) -> list[Dataset]:
        """List the ingested files.

        Returns
        -------
        list of Dataset
            One dataset for each file, oldest first.
        """
        live_records = select(func.count()).where(_record.dataset_id == _dataset.id, LIVE)
        query = select(
            _dataset.id,
            _dataset.file,
            _dataset.sha256,
            _dataset.size,
            _dataset.format,
            _dataset.options,
            _history.made_at,
            _history.made_by,
            _history.version,
            live_records.scalar_subquery().label("records"),
        ).join_from(schema.dataset, schema.history)
        with self._database.read() as connection:
            rows = connection.execute(query.order_by(_dataset.id))
            return [Dataset(**row._asdict()) for row in rows]

    def original(self, id: int) -> Iterator[bytes]:
        """Read an ingested file back, byte for byte.

        Parameters
        ----------
        id : int
            The id of the dataset.

        Yields
        ------
        bytes
            The file, piece by piece.

        Raises
        ------
        NotFoundError
            If there is no such dataset.
        StoreDamagedError
            If a piece cannot be read, or if after the last piece the checksum differs.
        """
        with self._database.read() as connection:
            yield from original_bytes(connection, id)

    def undo(self, id: int, *, dry_run: bool = False) -> int:
        """Move to the trash every record of the ingest that brought this file.

        That includes the records of other files that were ingested with it. Records whose content
        has since been replaced stay.

        Parameters
        ----------
        id : int
            The id of the dataset.
        dry_run : bool, default False
            Report what would happen, and change nothing.

        Returns
        -------
        int
            How many records were moved to the trash.

        Raises
        ------
        NotFoundError
            If there is no such dataset.
        UsageError
            If the file replaced the content of a record. `Store.undo` takes that back.
        """
        with changing(self._database, "undo", dry_run=dry_run) as change:
            connection = change.connection
            history_id = _dataset_row(connection, id).history_id
            action = connection.scalar(select(_history.action).where(_history.id == history_id))
            if action == "replace":
                raise UsageError(
                    f"dataset {id} replaced a record; `arboreal undo {history_id}` takes that back"
                )
            together = select(_dataset.id).where(_dataset.history_id == history_id)
            query = select(_record.name, _record.id).where(_record.dataset_id.in_(together), LIVE)
            rows = connection.execute(query.order_by(_record.id))
            return move_to_trash(change, {name: record_id for name, record_id in rows})


def _dataset_row(connection: Connection, id: int) -> Any:
    query = select(schema.dataset).where(has_id(schema.dataset, id))
    if row := connection.execute(query).first():
        return row
    raise NotFoundError(f"there is no dataset {id}; `arboreal datasets list` shows them")


def original_bytes(connection: Connection, id: int) -> Iterator[bytes]:
    row = _dataset_row(connection, id)
    checksum = hashlib.sha256()
    for chunk in stored_chunks(connection, schema.dataset_chunk, id):
        with packing.decoding(f"dataset {id} ({row.file})"):
            data = zlib.decompress(chunk)
        checksum.update(data)
        yield data
    if checksum.hexdigest() != row.sha256:
        raise StoreDamagedError(f"dataset {id} ({row.file}) is damaged: its checksum differs")
