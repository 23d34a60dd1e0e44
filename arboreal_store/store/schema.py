"""The tables. docs/store.md explains them; the migrations must build exactly this."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

REVISION = "0002"

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

_BIG = BigInteger().with_variant(Integer(), "sqlite")  # there INTEGER has 64 bits, and is the rowid
_JSON = JSON(none_as_null=True)


def _id() -> Column[Any]:
    """Ids come from `arboreal_counter`, so that none is used twice and a copy keeps them."""
    return Column("id", _BIG, primary_key=True, autoincrement=False)


def _needed(name: str, type: Any, **options: Any) -> Column[Any]:
    return Column(name, type, nullable=False, **options)


def _owner(table: str) -> Column[Any]:
    """The first part of a key, for rows that go when their owner does."""
    key = ForeignKey(f"{table}.id", ondelete="CASCADE")
    return Column(f"{table}_id", _BIG, key, primary_key=True)


def _link(name: str, table: str, *, needed: bool = False, **options: Any) -> Column[Any]:
    return Column(name, _BIG, ForeignKey(f"{table}.id"), nullable=not needed, **options)


def _self_link(name: str, table: str, ondelete: str | None = None) -> Column[Any]:
    """Checked at commit, so that rows can be restored in any order."""
    key = ForeignKey(f"{table}.id", ondelete=ondelete, deferrable=True, initially="DEFERRED")
    return Column(name, _BIG, key, index=True)


def _chunks(name: str, owner: str) -> Table:
    position = Column("position", Integer, primary_key=True)
    return Table(name, metadata, _owner(owner), position, _needed("data", LargeBinary))


def _tags(owner: str) -> Table:
    return Table(
        f"{owner}_tag",
        metadata,
        _owner(owner),
        Column("key", Text, primary_key=True),
        _needed("value", Text),
        Column("number", Double),
    )


# Its name also marks a database as ours.
counter = Table(
    "arboreal_counter", metadata, Column("name", Text, primary_key=True), _needed("value", _BIG)
)

history = Table(
    "history",
    metadata,
    _id(),
    _needed("made_at", Text),
    _needed("made_by", Text),
    _needed("action", Text),
    _needed("summary", Text),
    _needed("version", Text),
    Column("undoes", _BIG),
)

history_chunk = _chunks("history_chunk", "history")

# No foreign key to the record: what happened to it is kept after it is purged.
history_record = Table(
    "history_record",
    metadata,
    _owner("history"),
    Column("record_id", _BIG, primary_key=True, index=True),
    sqlite_with_rowid=False,
)

taxon = Table(
    "taxon",
    metadata,
    _id(),
    _needed("key", Text, unique=True),
    _needed("label", Text),
    _needed("folded", Text, index=True),
    _self_link("accepted_id", "taxon"),
)

taxon_set = Table(
    "taxon_set",
    metadata,
    _id(),
    _needed("digest", Text, unique=True),
    _needed("members", LargeBinary),
)

taxon_set_member = Table(
    "taxon_set_member",
    metadata,
    _owner("taxon_set"),
    Column("taxon_id", _BIG, ForeignKey("taxon.id"), primary_key=True, index=True),
    sqlite_with_rowid=False,
)

topology = Table(
    "topology",
    metadata,
    _id(),
    _needed("digest", Text, unique=True),
    _needed("roots", Integer),
    _needed("hybrids", Integer),
    _needed("arboreal", Boolean),
    _needed("stack_free", Boolean),
    _needed("banyan", Boolean),
    _needed("encoded", Boolean),
    Column("blocks", LargeBinary),
)

arc = Table(
    "arc",
    metadata,
    _owner("topology"),
    Column("parent", Integer, primary_key=True),
    Column("position", Integer, primary_key=True),
    _needed("child", Integer),
    _link("taxon_id", "taxon"),
    sqlite_with_rowid=False,
)

dataset = Table(
    "dataset",
    metadata,
    _id(),
    _link("history_id", "history", needed=True),
    _needed("file", Text),
    _needed("sha256", Text, index=True),
    _needed("size", _BIG),
    _needed("format", Text),
    _needed("stem", Text),
    _needed("options", _JSON),
)

dataset_chunk = _chunks("dataset_chunk", "dataset")

job = Table(
    "job",
    metadata,
    _id(),
    _needed("kind", Text),
    _needed("state", Text, index=True),
    _needed("parameters", _JSON),
    _needed("attempts", Integer),
    _needed("max_attempts", Integer),
    Column("max_seconds", Double),
    Column("max_bytes", _BIG),
    Column("worker", Text),
    Column("lease", Text),
    Column("lease_ends", Double),
    _needed("step", Text),
    _needed("progress", Double),
    _needed("events", _JSON),
    Column("result", _JSON),
    Column("error", Text),
    _needed("submitted_by", Text),
    _needed("submitted_at", Text),
    Column("started_at", Text),
    Column("finished_at", Text),
    _needed("version", Text),
    CheckConstraint("state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", "state"),
    CheckConstraint("(state = 'running') = (lease IS NOT NULL)", "running_is_leased"),
    CheckConstraint("(state = 'succeeded') = (result IS NOT NULL)", "success_has_result"),
    CheckConstraint("(state = 'failed') = (error IS NOT NULL)", "failure_has_reason"),
)

job_chunk = _chunks("job_chunk", "job")

daemon = Table(
    "daemon", metadata, Column("name", Text, primary_key=True), _needed("alive_until", Double)
)

record = Table(
    "record",
    metadata,
    _id(),
    _needed("name", Text),
    _needed("kind", Text),
    _needed("leaves", Integer),
    Column("triplets", _BIG),
    Column("duets", _BIG),
    _link("topology_id", "topology", index=True),
    _link("taxon_set_id", "taxon_set", needed=True, index=True),
    _link("written_set_id", "taxon_set", needed=True, index=True),
    _link("created_in", "history", needed=True),
    _link("trashed_in", "history"),
    _link("dataset_id", "dataset", index=True),
    Column("position", Integer),
    _link("job_id", "job"),
    _self_link("source_id", "record", "SET NULL"),
    Column("method", _JSON),
    Column("weight", Double),
    Column("unrooted", Boolean),
    Column("pairs", Integer),
    _needed("revision", Integer, server_default="1"),
    Column("lineage", _JSON),
    CheckConstraint("kind IN ('network', 'system')", "kind"),
    CheckConstraint("(kind = 'network') = (topology_id IS NOT NULL)", "network_has_topology"),
    Index(
        "uq_record_name",
        "name",
        unique=True,
        sqlite_where=text("trashed_in IS NULL"),
        postgresql_where=text("trashed_in IS NULL"),
    ),
)

record_chunk = _chunks("record_chunk", "record")
record_tag = _tags("record")

# Every content of a record that was ever replaced. The chunks of its present one are the record's.
revision = Table(
    "revision",
    metadata,
    _owner("record"),
    Column("number", Integer, primary_key=True),
    _link("history_id", "history", needed=True),
    _link("dataset_id", "dataset", index=True),
    Column("position", Integer),
    _link("job_id", "job"),
    Column("source_id", _BIG),  # which may have been purged
    Column("method", _JSON),
    Column("lineage", _JSON),
)

revision_chunk = Table(
    "revision_chunk",
    metadata,
    _owner("record"),
    Column("number", Integer, primary_key=True),
    Column("position", Integer, primary_key=True),
    _needed("data", LargeBinary),
)

former_name = Table(
    "former_name",
    metadata,
    Column("name", Text, primary_key=True),
    Column(
        "record_id", _BIG, ForeignKey("record.id", ondelete="CASCADE"), nullable=False, index=True
    ),
)

collection = Table(
    "collection", metadata, _id(), _needed("name", Text, unique=True), _needed("description", Text)
)

collection_tag = _tags("collection")

membership = Table(
    "membership",
    metadata,
    _owner("collection"),
    _owner("record"),
    Index(None, "record_id"),
    sqlite_with_rowid=False,
)

token = Table(
    "token",
    metadata,
    Column("sha256", Text, primary_key=True),
    _needed("name", Text),
    _needed("may", Text),
    _link("history_id", "history", needed=True),
    Column("expires_at", Text),
    Column("revoked_at", Text),
)

# A client's request that has written something, so that it is not applied again.
request = Table(
    "request",
    metadata,
    Column("key", Text, primary_key=True),
    _needed("made_at", Text, index=True),
    Column("job_id", _BIG),
    Column("answer", LargeBinary),
)

COUNTED = (history, taxon, taxon_set, topology, dataset, job, record, collection)
