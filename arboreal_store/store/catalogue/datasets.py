"""The files that were ingested."""

import hashlib
import zlib
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, func, select

from ...errors import NotFoundError, StoreDamagedError, UsageError
from ...results.catalogue import Dataset
from .. import schema
from ..database.bulk import stored_chunks
from ..database.history import changing
from ..database.transactions import Database
from ..records import packing
from ..records.access import LIVE
from .trash import move_to_trash

_dataset, _record = schema.dataset.c, schema.record.c


class Datasets:
    """`store.datasets`"""

    def __init__(self, database: Database) -> None:
        self._database = database

    def list(self) -> list[Dataset]:
        history = schema.history.c
        query = select(
            *(_dataset.id, _dataset.file, _dataset.sha256, _dataset.size, _dataset.format),
            *(_dataset.options, history.made_at, history.made_by, history.version),
            select(func.count()).where(_record.dataset_id == _dataset.id, LIVE).scalar_subquery(),
        ).join_from(schema.dataset, schema.history)
        with self._database.read() as connection:
            rows: Any = connection.execute(query.order_by(_dataset.id))
            return [Dataset(*row) for row in rows]

    def original(self, id: int) -> Iterator[bytes]:
        """The file's own bytes, piece by piece. They are checked against its checksum."""
        with self._database.read() as connection:
            yield from original_bytes(connection, id)

    def undo(self, id: int, *, dry_run: bool = False) -> int:
        """Move to the trash every record of the ingest that brought this file. Returns how many.

        Those that have since been replaced stay.
        """
        with changing(self._database, "undo", dry_run=dry_run) as change:
            made_in, history = _find(change.connection, id).history_id, schema.history.c
            if (
                change.connection.scalar(select(history.action).where(history.id == made_in))
                == "replace"
            ):
                raise UsageError(
                    f"dataset {id} replaced a record; `arboreal undo {made_in}` takes that back"
                )
            together = select(_dataset.id).where(_dataset.history_id == made_in)
            query = select(_record.name, _record.id).where(_record.dataset_id.in_(together), LIVE)
            rows = change.connection.execute(query.order_by(_record.id))
            return move_to_trash(change, {name: id for name, id in rows})


def _find(connection: Connection, id: int) -> Any:
    query = select(schema.dataset).where(_dataset.id == (id if 0 < id < 2**63 else 0))
    if row := connection.execute(query).first():
        return row
    raise NotFoundError(f"there is no dataset {id}; `arboreal datasets list` shows them")


def original_bytes(connection: Connection, id: int) -> Iterator[bytes]:
    row, checksum = _find(connection, id), hashlib.sha256()
    for chunk in stored_chunks(connection, schema.dataset_chunk, id):
        with packing.decoding(f"dataset {id} ({row.file})"):
            checksum.update(data := zlib.decompress(chunk))
        yield data
    if checksum.hexdigest() != row.sha256:
        raise StoreDamagedError(f"dataset {id} ({row.file}) is damaged: its checksum differs")
