"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
COUNTED = ("history", "taxon", "taxon_set", "topology", "dataset", "job", "record", "collection")


def upgrade() -> None:
    counter = op.create_table(
        "arboreal_counter",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", BIG, nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_arboreal_counter")),
    )
    op.create_table(
        "collection",
        sa.Column("id", BIG, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_collection")),
        sa.UniqueConstraint("name", name=op.f("uq_collection_name")),
    )
    op.create_table(
        "daemon",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("alive_until", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_daemon")),
    )
    op.create_table(
        "history",
        sa.Column("id", BIG, autoincrement=False, nullable=False),
        sa.Column("made_at", sa.Text(), nullable=False),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_history")),
    )
    op.create_table(
        "job",
        sa.Column("id", BIG, autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("parameters", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("max_attempts", sa.Integer(), nullable=False),
        sa.Column("max_seconds", sa.Double(), nullable=True),
        sa.Column("max_bytes", BIG, nullable=True),
        sa.Column("worker", sa.Text(), nullable=True),
        sa.Column("lease", sa.Text(), nullable=True),
        sa.Column("lease_ends", sa.Double(), nullable=True),
        sa.Column("step", sa.Text(), nullable=False),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("events", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("result", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("submitted_by", sa.Text(), nullable=False),
        sa.Column("submitted_at", sa.Text(), nullable=False),
        sa.Column("started_at", sa.Text(), nullable=True),
        sa.Column("finished_at", sa.Text(), nullable=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.CheckConstraint(
            "(state = 'failed') = (error IS NOT NULL)", name=op.f("ck_job_failure_has_reason")
        ),
        sa.CheckConstraint(
            "(state = 'running') = (lease IS NOT NULL)", name=op.f("ck_job_running_is_leased")
        ),
        sa.CheckConstraint(
            "(state = 'succeeded') = (result IS NOT NULL)", name=op.f("ck_job_success_has_result")
        ),
        sa.CheckConstraint(
            "state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')",
            name=op.f("ck_job_state"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_job")),
    )
    op.create_index(op.f("ix_job_state"), "job", ["state"])
    op.create_table(
        "taxon",
        sa.Column("id", BIG, autoincrement=False, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("folded", sa.Text(), nullable=False),
        sa.Column("accepted_id", BIG, nullable=True),
        sa.ForeignKeyConstraint(
            ["accepted_id"],
            ["taxon.id"],
            name=op.f("fk_taxon_accepted_id"),
            initially="DEFERRED",
            deferrable=True,
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_taxon")),
        sa.UniqueConstraint("key", name=op.f("uq_taxon_key")),
    )
    op.create_index(op.f("ix_taxon_accepted_id"), "taxon", ["accepted_id"])
    op.create_index(op.f("ix_taxon_folded"), "taxon", ["folded"])
    op.create_table(
        "taxon_set",
        sa.Column("id", BIG, autoincrement=False, nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("members", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_taxon_set")),
        sa.UniqueConstraint("digest", name=op.f("uq_taxon_set_digest")),
    )
    op.create_table(
        "topology",
        sa.Column("id", BIG, autoincrement=False, nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("roots", sa.Integer(), nullable=False),
        sa.Column("hybrids", sa.Integer(), nullable=False),
        sa.Column("arboreal", sa.Boolean(), nullable=False),
        sa.Column("stack_free", sa.Boolean(), nullable=False),
        sa.Column("banyan", sa.Boolean(), nullable=False),
        sa.Column("encoded", sa.Boolean(), nullable=False),
        sa.Column("blocks", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_topology")),
        sa.UniqueConstraint("digest", name=op.f("uq_topology_digest")),
    )
    op.create_table(
        "arc",
        sa.Column("topology_id", BIG, nullable=False),
        sa.Column("parent", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("child", sa.Integer(), nullable=False),
        sa.Column("taxon_id", BIG, nullable=True),
        sa.ForeignKeyConstraint(["taxon_id"], ["taxon.id"], name=op.f("fk_arc_taxon_id")),
        sa.ForeignKeyConstraint(
            ["topology_id"], ["topology.id"], name=op.f("fk_arc_topology_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("topology_id", "parent", "position", name=op.f("pk_arc")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "collection_tag",
        sa.Column("collection_id", BIG, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.Column("number", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["collection_id"],
            ["collection.id"],
            name=op.f("fk_collection_tag_collection_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("collection_id", "key", name=op.f("pk_collection_tag")),
    )
    op.create_table(
        "dataset",
        sa.Column("id", BIG, autoincrement=False, nullable=False),
        sa.Column("history_id", BIG, nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("size", BIG, nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("stem", sa.Text(), nullable=False),
        sa.Column("options", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["history_id"], ["history.id"], name=op.f("fk_dataset_history_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_dataset")),
    )
    op.create_index(op.f("ix_dataset_sha256"), "dataset", ["sha256"])
    op.create_table(
        "history_record",
        sa.Column("history_id", BIG, nullable=False),
        sa.Column("record_id", BIG, nullable=False),
        sa.ForeignKeyConstraint(
            ["history_id"],
            ["history.id"],
            name=op.f("fk_history_record_history_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("history_id", "record_id", name=op.f("pk_history_record")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_history_record_record_id"), "history_record", ["record_id"])
    op.create_table(
        "job_chunk",
        sa.Column("job_id", BIG, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job_id"], ["job.id"], name=op.f("fk_job_chunk_job_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job_id", "position", name=op.f("pk_job_chunk")),
    )
    op.create_table(
        "taxon_set_member",
        sa.Column("taxon_set_id", BIG, nullable=False),
        sa.Column("taxon_id", BIG, nullable=False),
        sa.ForeignKeyConstraint(
            ["taxon_id"], ["taxon.id"], name=op.f("fk_taxon_set_member_taxon_id")
        ),
        sa.ForeignKeyConstraint(
            ["taxon_set_id"],
            ["taxon_set.id"],
            name=op.f("fk_taxon_set_member_taxon_set_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("taxon_set_id", "taxon_id", name=op.f("pk_taxon_set_member")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_taxon_set_member_taxon_id"), "taxon_set_member", ["taxon_id"])
    op.create_table(
        "dataset_chunk",
        sa.Column("dataset_id", BIG, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["dataset.id"],
            name=op.f("fk_dataset_chunk_dataset_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", "position", name=op.f("pk_dataset_chunk")),
    )
    op.create_table(
        "record",
        sa.Column("id", BIG, autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("leaves", sa.Integer(), nullable=False),
        sa.Column("triplets", BIG, nullable=True),
        sa.Column("duets", BIG, nullable=True),
        sa.Column("topology_id", BIG, nullable=True),
        sa.Column("taxon_set_id", BIG, nullable=False),
        sa.Column("written_set_id", BIG, nullable=False),
        sa.Column("created_in", BIG, nullable=False),
        sa.Column("trashed_in", BIG, nullable=True),
        sa.Column("dataset_id", BIG, nullable=True),
        sa.Column("position", sa.Integer(), nullable=True),
        sa.Column("job_id", BIG, nullable=True),
        sa.Column("source_id", BIG, nullable=True),
        sa.Column("method", sa.JSON(none_as_null=True), nullable=True),
        sa.CheckConstraint(
            "(kind = 'network') = (topology_id IS NOT NULL)",
            name=op.f("ck_record_network_has_topology"),
        ),
        sa.CheckConstraint("kind IN ('network', 'system')", name=op.f("ck_record_kind")),
        sa.ForeignKeyConstraint(["created_in"], ["history.id"], name=op.f("fk_record_created_in")),
        sa.ForeignKeyConstraint(["dataset_id"], ["dataset.id"], name=op.f("fk_record_dataset_id")),
        sa.ForeignKeyConstraint(["job_id"], ["job.id"], name=op.f("fk_record_job_id")),
        sa.ForeignKeyConstraint(
            ["source_id"],
            ["record.id"],
            name=op.f("fk_record_source_id"),
            ondelete="SET NULL",
            initially="DEFERRED",
            deferrable=True,
        ),
        sa.ForeignKeyConstraint(
            ["taxon_set_id"], ["taxon_set.id"], name=op.f("fk_record_taxon_set_id")
        ),
        sa.ForeignKeyConstraint(
            ["topology_id"], ["topology.id"], name=op.f("fk_record_topology_id")
        ),
        sa.ForeignKeyConstraint(["trashed_in"], ["history.id"], name=op.f("fk_record_trashed_in")),
        sa.ForeignKeyConstraint(
            ["written_set_id"], ["taxon_set.id"], name=op.f("fk_record_written_set_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_record")),
    )
    op.create_index(op.f("ix_record_dataset_id"), "record", ["dataset_id"])
    op.create_index(op.f("ix_record_source_id"), "record", ["source_id"])
    op.create_index(op.f("ix_record_taxon_set_id"), "record", ["taxon_set_id"])
    op.create_index(op.f("ix_record_topology_id"), "record", ["topology_id"])
    op.create_index(op.f("ix_record_written_set_id"), "record", ["written_set_id"])
    op.create_index(
        "uq_record_name",
        "record",
        ["name"],
        unique=True,
        sqlite_where=sa.text("trashed_in IS NULL"),
        postgresql_where=sa.text("trashed_in IS NULL"),
    )
    op.create_table(
        "membership",
        sa.Column("collection_id", BIG, nullable=False),
        sa.Column("record_id", BIG, nullable=False),
        sa.ForeignKeyConstraint(
            ["collection_id"],
            ["collection.id"],
            name=op.f("fk_membership_collection_id"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["record_id"], ["record.id"], name=op.f("fk_membership_record_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("collection_id", "record_id", name=op.f("pk_membership")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_membership_record_id"), "membership", ["record_id"])
    op.create_table(
        "record_chunk",
        sa.Column("record_id", BIG, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["record_id"], ["record.id"], name=op.f("fk_record_chunk_record_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("record_id", "position", name=op.f("pk_record_chunk")),
    )
    op.create_table(
        "record_tag",
        sa.Column("record_id", BIG, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.Column("number", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["record_id"], ["record.id"], name=op.f("fk_record_tag_record_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("record_id", "key", name=op.f("pk_record_tag")),
    )
    op.bulk_insert(counter, [{"name": name, "value": 0} for name in COUNTED])
