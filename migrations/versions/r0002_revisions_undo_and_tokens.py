"""Weights and rooting, tables of distances, revisions, undo, former names, and tokens."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from arboreal_store.errors import StoreDamagedError
from arboreal_store.phylo.graphs.annotations import is_unrooted, tree_weight
from arboreal_store.phylo.graphs.graph import Graph
from arboreal_store.store.records import packing

revision = "0002"
down_revision = "0001"

NETWORKS = sa.text(
    "SELECT id, data FROM record JOIN record_chunk ON record_id = id AND record_chunk.position = 0 "
    "WHERE kind = 'network' AND id > :after ORDER BY id LIMIT 200"
)
UPDATE = sa.text("UPDATE record SET weight = :weight, unrooted = :unrooted WHERE id = :id")

RENAMES = sa.text(
    "SELECT record.id, name, summary FROM history JOIN history_record ON history_id = history.id "
    "JOIN record ON record.id = record_id WHERE action = 'rename' ORDER BY history.id DESC"
)
BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
JSON = sa.JSON(none_as_null=True)


def upgrade() -> None:
    op.add_column("record", sa.Column("weight", sa.Double()))
    op.add_column("record", sa.Column("unrooted", sa.Boolean()))
    op.add_column("record", sa.Column("pairs", sa.Integer()))
    op.add_column("record", _needed("revision", sa.Integer(), server_default="1"))
    op.add_column("record", sa.Column("lineage", JSON))
    op.add_column("history", sa.Column("undoes", BIG))
    _new_tables()
    _weights_and_rooting()
    _former_names()


def _needed(name: str, type: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, type, nullable=False, **options)


def _table(name: str, key: list[str], *columns: sa.Column[Any], **links: str | None) -> None:
    """`links` has what becomes of a row when the row that it refers to is deleted."""
    keys = (
        sa.ForeignKeyConstraint(
            [f"{other}_id"], [f"{other}.id"], name=op.f(f"fk_{name}_{other}_id"), ondelete=then
        )
        for other, then in links.items()
    )
    op.create_table(name, *columns, sa.PrimaryKeyConstraint(*key, name=op.f(f"pk_{name}")), *keys)


def _new_tables() -> None:
    _table(
        "history_chunk",
        ["history_id", "position"],
        _needed("history_id", BIG),
        _needed("position", sa.Integer()),
        _needed("data", sa.LargeBinary()),
        history="CASCADE",
    )
    _table(
        "revision",
        ["record_id", "number"],
        _needed("record_id", BIG),
        _needed("number", sa.Integer()),
        _needed("history_id", BIG),
        sa.Column("dataset_id", BIG),
        sa.Column("position", sa.Integer()),
        sa.Column("job_id", BIG),
        sa.Column("source_id", BIG),
        sa.Column("method", JSON),
        sa.Column("lineage", JSON),
        record="CASCADE",
        history=None,
        dataset=None,
        job=None,
    )
    _table(
        "revision_chunk",
        ["record_id", "number", "position"],
        _needed("record_id", BIG),
        _needed("number", sa.Integer()),
        _needed("position", sa.Integer()),
        _needed("data", sa.LargeBinary()),
        record="CASCADE",
    )
    _table(
        "former_name",
        ["name"],
        _needed("name", sa.Text()),
        _needed("record_id", BIG),
        record="CASCADE",
    )
    _table(
        "token",
        ["sha256"],
        _needed("sha256", sa.Text()),
        _needed("name", sa.Text()),
        _needed("may", sa.Text()),
        _needed("history_id", BIG),
        sa.Column("expires_at", sa.Text()),
        sa.Column("revoked_at", sa.Text()),
        history=None,
    )
    _table(
        "request",
        ["key"],
        _needed("key", sa.Text()),
        _needed("made_at", sa.Text()),
        sa.Column("job_id", BIG),
        sa.Column("answer", sa.LargeBinary()),
    )
    for table, column in (
        ("revision", "dataset_id"),
        ("former_name", "record_id"),
        ("request", "made_at"),
    ):
        op.create_index(op.f(f"ix_{table}_{column}"), table, [column])


def _former_names() -> None:
    """Back from each record's name, the log's `renamed OLD to NEW` has only one reading."""
    connection, names, former = op.get_bind(), dict[int, str](), dict[str, int]()
    for id, name, summary in connection.execute(RENAMES).all():
        if summary.endswith(end := f" to {names.get(id, name)}"):
            names[id] = summary.removeprefix("renamed ").removesuffix(end)
            former.setdefault(names[id], id)
    if former:
        rows = [{"name": name, "id": id} for name, id in former.items()]
        connection.execute(sa.text("INSERT INTO former_name VALUES (:name, :id)"), rows)


def _weights_and_rooting() -> None:
    connection, after = op.get_bind(), 0
    while rows := connection.execute(NETWORKS, {"after": after}).all():
        connection.execute(UPDATE, [{"id": id} | _derived(data) for id, data in rows])
        after = rows[-1][0]


def _derived(chunk: bytes) -> dict[str, object]:
    try:
        with packing.decoding("a record"):
            if isinstance(graph := packing.unpack_record([chunk]), Graph):
                return {"weight": tree_weight(graph), "unrooted": is_unrooted(graph)}
    except StoreDamagedError:  # which `db check` reports
        pass
    return {"weight": None, "unrooted": None}
