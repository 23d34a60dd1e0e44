"""What a change altered, with the values before and after, which is all that an undo needs."""

import json
import zlib
from array import array
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection

from ...errors import StoreDamagedError
from .. import schema
from .bulk import batches, insert_rows, stored_chunks

Aspect = Literal[
    "live",
    "name",
    "revision",
    "tag",
    "member",
    "attachment",  # the id of the attachment with some name, or None
    "collection",  # its name, or None where it does not exist
    "description",
    "collection tag",
    "collection attachment",
    "synonym",
    "taxon tag",
    "version",  # whether it stands
]
"""The first six are of a record, the next four of a collection, and the next two of a taxon."""

_IDS_IN_A_CHUNK = 100_000  # roughly, so that a large change is saved in little memory
_ROWS_IN_A_CHUNK = 10_000


class Step(NamedTuple):
    """An aspect had one value and got another.

    `key` is a tag's key, a member's collection, or an attachment's name.
    """

    aspect: Aspect
    key: str | int | None
    before: Any
    after: Any


class Journal:
    """Each step, with the ids of the records, collections or taxa that took it, in order."""

    def __init__(self) -> None:
        self.steps: dict[Step, array[int]] = {}

    def add(self, step: Step, ids: Iterable[int]) -> None:
        if step.before == step.after:
            return
        if listed := array("q", ids):  # a list would take five times the memory
            self.steps.setdefault(step, array("q")).extend(listed)

    def save(self, connection: Connection, history_id: int) -> None:
        rows = ((history_id, position, chunk) for position, chunk in enumerate(self._chunks()))
        insert_rows(connection, schema.history_chunk, ("history_id", "position", "data"), rows)

    def _chunks(self) -> Iterator[bytes]:
        """A chunk is compressed JSON, with rows of the form [aspect, key, before, after, ids]."""
        rows = []
        ids_in_rows = 0
        for step, ids in self.steps.items():
            for some_ids in batches(ids, _IDS_IN_A_CHUNK):
                rows.append([*step, some_ids])
                ids_in_rows += len(some_ids)
                if len(rows) >= _ROWS_IN_A_CHUNK or ids_in_rows >= _IDS_IN_A_CHUNK:
                    yield _packed(rows)
                    rows = []
                    ids_in_rows = 0
        if rows:
            yield _packed(rows)

    @classmethod
    def load(cls, connection: Connection, history_id: int) -> "Journal":
        journal = cls()
        try:
            for chunk in stored_chunks(connection, schema.history_chunk, history_id):
                for *step, ids in json.loads(zlib.decompress(chunk)):
                    journal.add(Step(*step), ids)
        except (zlib.error, TypeError, ValueError, OverflowError):
            raise StoreDamagedError(
                f"the journal of change {history_id} is damaged; run `arboreal db check`"
            ) from None
        return journal


def _packed(rows: list[list[Any]]) -> bytes:
    return zlib.compress(json.dumps(rows, separators=(",", ":")).encode(), level=1)
