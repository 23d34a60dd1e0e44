"""The tables. docs/reference/store.md explains them; the migrations must build exactly this."""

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

REVISION = "0003"

# A database reads a whole value to give one byte of it, so the views need long arrays in parts.
ARCS_PER_PART = 2048
MEMBERS_PER_PART = 256

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

# In SQLite, INTEGER has 64 bits, and only a key of that type is the rowid.
_INT64 = BigInteger().with_variant(Integer(), "sqlite")
_JSON = JSON(none_as_null=True)


def _id() -> Column[Any]:
    """Ids come from `arboreal_counter`, so that none is used twice and a copy keeps them."""
    return Column("id", _INT64, primary_key=True, autoincrement=False)


def _required(name: str, type: Any, **options: Any) -> Column[Any]:
    return Column(name, type, nullable=False, **options)


def _owner(table: str) -> Column[Any]:
    """Make the first column of a primary key, for rows that are deleted with their owner."""
    key = ForeignKey(f"{table}.id", ondelete="CASCADE")
    return Column(f"{table}_id", _INT64, key, primary_key=True)


def _link(name: str, table: str, *, required: bool = False, **options: Any) -> Column[Any]:
    return Column(name, _INT64, ForeignKey(f"{table}.id"), nullable=not required, **options)


def _self_link(name: str, table: str, ondelete: str | None = None) -> Column[Any]:
    """The link is checked only at commit, so that rows can be restored in any order."""
    key = ForeignKey(f"{table}.id", ondelete=ondelete, deferrable=True, initially="DEFERRED")
    return Column(name, _INT64, key, index=True)


def _unique_unless(gone: str, name: str, *columns: str) -> Index:
    """Make the columns unique among the rows in which the column `gone` is null."""
    present = text(f"{gone} IS NULL")
    return Index(name, *columns, unique=True, sqlite_where=present, postgresql_where=present)


def _parts(name: str, owner: str, *columns: Column[Any]) -> Table:
    position = Column("position", Integer, primary_key=True)
    return Table(name, metadata, _owner(owner), position, *columns)


def _chunks(name: str, owner: str, *columns: Column[Any]) -> Table:
    return _parts(name, owner, _required("data", LargeBinary), *columns)


def _labels() -> Column[Any]:
    """A chunk with this link stands for two: the chunk of those labels, and then itself."""
    return _link("label_set_id", "label_set", index=True)


def _tags(owner: str) -> Table:
    return Table(
        f"{owner}_tag",
        metadata,
        _owner(owner),
        Column("key", Text, primary_key=True),
        _required("value", Text),
        Column("number", Double),
    )


# The last id of each table in `COUNTED`. This table's name also marks a database as ours.
counter = Table(
    "arboreal_counter", metadata, Column("name", Text, primary_key=True), _required("value", _INT64)
)

history = Table(
    "history",
    metadata,
    _id(),
    _required("made_at", Text),
    _required("made_by", Text),
    _required("action", Text),
    _required("summary", Text),
    _required("version", Text),
    Column("undoes", _INT64),
)

history_chunk = _chunks("history_chunk", "history")

# No foreign key to the record: what happened to it is kept after it is purged.
history_record = Table(
    "history_record",
    metadata,
    _owner("history"),
    Column("record_id", _INT64, primary_key=True, index=True),
    sqlite_with_rowid=False,
)

taxon = Table(
    "taxon",
    metadata,
    _id(),
    _required("key", Text, unique=True),
    _required("label", Text),
    _required("folded", Text, index=True),
    _self_link("accepted_id", "taxon"),
)

taxon_tag = _tags("taxon")

label_set = Table(
    "label_set",
    metadata,
    _id(),
    _required("digest", Text, unique=True),
    _required("data", LargeBinary),
)

taxon_set = Table("taxon_set", metadata, _id(), _required("digest", Text, unique=True))

taxon_set_part = _parts(
    "taxon_set_part", "taxon_set", _required("width", Integer), _required("members", Text)
)

topology = Table(
    "topology",
    metadata,
    _id(),
    _required("digest", Text, unique=True),
    _required("roots", Integer),
    _required("hybrids", Integer),
    _required("arboreal", Boolean),
    _required("stack_free", Boolean),
    _required("banyan", Boolean),
    _required("encoded", Boolean),
    Column("blocks", LargeBinary),
    Column("tips", Integer),
    Column("tip_set_id", _INT64),  # no foreign key: the topology's records keep this taxon set
    Column("arcs", LargeBinary),  # null if they are in `topology_part`
)

topology_part = _parts("topology_part", "topology", _required("arcs", LargeBinary))

dataset = Table(
    "dataset",
    metadata,
    _id(),
    _link("history_id", "history", required=True),
    _required("file", Text),
    _required("sha256", Text, index=True),
    _required("size", _INT64),
    _required("format", Text),
    _required("stem", Text),
    _required("options", _JSON),
)

dataset_chunk = _chunks("dataset_chunk", "dataset")

job = Table(
    "job",
    metadata,
    _id(),
    _required("kind", Text),
    _required("state", Text, index=True),
    _required("parameters", _JSON),
    _required("attempts", Integer),
    _required("max_attempts", Integer),
    Column("max_seconds", Double),
    Column("max_bytes", _INT64),
    Column("worker", Text),
    Column("lease", Text),
    Column("lease_ends", Double),
    _required("step", Text),
    _required("progress", Double),
    _required("events", _JSON),
    Column("result", _JSON),
    Column("error", Text),
    _required("submitted_by", Text),
    _required("submitted_at", Text),
    Column("started_at", Text),
    Column("finished_at", Text),
    _required("version", Text),
    CheckConstraint("state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", "state"),
    CheckConstraint("(state = 'running') = (lease IS NOT NULL)", "running_is_leased"),
    CheckConstraint("(state = 'succeeded') = (result IS NOT NULL)", "success_has_result"),
    CheckConstraint("(state = 'failed') = (error IS NOT NULL)", "failure_has_reason"),
)

job_chunk = _chunks("job_chunk", "job")

daemon = Table(
    "daemon", metadata, Column("name", Text, primary_key=True), _required("alive_until", Double)
)

record = Table(
    "record",
    metadata,
    _id(),
    _required("name", Text),
    _required("kind", Text),
    _required("leaves", Integer),
    Column("triplets", _INT64),
    Column("duets", _INT64),
    _link("topology_id", "topology", index=True),
    _link("taxon_set_id", "taxon_set", required=True, index=True),
    _link("written_set_id", "taxon_set", required=True, index=True),
    _link("created_in", "history", required=True),
    _link("trashed_in", "history"),
    _link("dataset_id", "dataset", index=True),
    Column("position", Integer),
    _link("job_id", "job"),
    _self_link("source_id", "record", "SET NULL"),
    Column("method", _JSON),
    Column("weight", Double),
    Column("unrooted", Boolean),
    Column("pairs", Integer),
    _required("revision", Integer, server_default="1"),
    Column("lineage", _JSON),
    CheckConstraint("kind IN ('network', 'system')", "kind"),
    CheckConstraint("(kind = 'network') = (topology_id IS NOT NULL)", "network_has_topology"),
    _unique_unless("trashed_in", "uq_record_name", "name"),
)

record_chunk = _chunks("record_chunk", "record", _labels())
record_tag = _tags("record")

# A record that was ever replaced has a row here for each of its contents. The present content
# is in `record_chunk`, and the others are in `revision_chunk`.
revision = Table(
    "revision",
    metadata,
    _owner("record"),
    Column("number", Integer, primary_key=True),
    _link("history_id", "history", required=True),
    _link("dataset_id", "dataset", index=True),
    Column("position", Integer),
    _link("job_id", "job"),
    Column("source_id", _INT64),  # no foreign key, since the source may have been purged
    Column("method", _JSON),
    Column("lineage", _JSON),
)

revision_chunk = Table(
    "revision_chunk",
    metadata,
    _owner("record"),
    Column("number", Integer, primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("data", LargeBinary),
    _labels(),
)

former_name = Table(
    "former_name",
    metadata,
    Column("name", Text, primary_key=True),
    Column(
        "record_id", _INT64, ForeignKey("record.id", ondelete="CASCADE"), nullable=False, index=True
    ),
)

collection = Table(
    "collection",
    metadata,
    _id(),
    _required("name", Text, unique=True),
    _required("description", Text),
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

# The bytes of an attached file, once for all attachments that have them.
file_content = Table(
    "file_content",
    metadata,
    _id(),
    _required("sha256", Text, unique=True),
    _required("size", _INT64),
)

file_content_chunk = _chunks("file_content_chunk", "file_content", _required("crc32", _INT64))


# Only `removed_in` ever changes, and a removed row stays until it is purged.
attachment = Table(
    "attachment",
    metadata,
    _id(),
    Column("record_id", _INT64, ForeignKey("record.id", ondelete="CASCADE"), index=True),
    Column("collection_id", _INT64),  # no foreign key, since an undo brings a collection back
    _required("name", Text),
    _link("file_content_id", "file_content", required=True, index=True),
    _link("created_in", "history", required=True),
    _link("removed_in", "history"),
    CheckConstraint("(record_id IS NULL) <> (collection_id IS NULL)", "one_owner"),
    _unique_unless("removed_in", "uq_attachment_record_id", "record_id", "name"),
    _unique_unless("removed_in", "uq_attachment_collection_id", "collection_id", "name"),
)

# A frozen state of a collection. Only `removed_in` ever changes, when the freezing is undone.
version = Table(
    "version",
    metadata,
    _id(),
    _required("name", Text),
    _required("collection_id", _INT64),  # no foreign key, since a version outlives its collection
    _required("records", Integer),
    _required("checksum", Text),
    _required("digest", Text),  # of the whole manifest, with what the checksum leaves out
    _required("made_at", Text),
    _required("made_by", Text),
    _link("created_in", "history", required=True),
    _link("removed_in", "history"),
    _unique_unless("removed_in", "uq_version_name", "name"),
)

version_chunk = _chunks("version_chunk", "version")

# These two keep what a version holds from being purged.
version_record = Table(
    "version_record",
    metadata,
    _owner("version"),
    _link("record_id", "record", required=True, primary_key=True, index=True),
    _required("revision", Integer),
    sqlite_with_rowid=False,
)

version_attachment = Table(
    "version_attachment",
    metadata,
    _owner("version"),
    _link("attachment_id", "attachment", required=True, primary_key=True, index=True),
    sqlite_with_rowid=False,
)

token = Table(
    "token",
    metadata,
    Column("sha256", Text, primary_key=True),
    _required("name", Text),
    _required("may", Text),
    _link("history_id", "history", required=True),
    Column("expires_at", Text),
    Column("revoked_at", Text),
)

# A client's request that has written something, so that it is not applied again.
request = Table(
    "request",
    metadata,
    Column("key", Text, primary_key=True),
    _required("made_at", Text, index=True),
    Column("job_id", _INT64),
    Column("answer", LargeBinary),
)

COUNTED = (
    history,
    taxon,
    label_set,
    taxon_set,
    topology,
    dataset,
    job,
    record,
    collection,
    file_content,
    attachment,
    version,
)
