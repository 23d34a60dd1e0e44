"""Each network's weight, and whether it is unrooted. Both are derived from its stored graph."""

import sqlalchemy as sa
from alembic import op

from arboreal_store.errors import StoreDamagedError
from arboreal_store.phylo.annotations import is_unrooted, tree_weight
from arboreal_store.phylo.graph import Graph
from arboreal_store.store.records import packing

revision = "0002"
down_revision = "0001"

NETWORKS = sa.text(
    "SELECT id, data FROM record JOIN record_chunk ON record_id = id AND record_chunk.position = 0 "
    "WHERE kind = 'network' AND id > :after ORDER BY id LIMIT 200"
)
UPDATE = sa.text("UPDATE record SET weight = :weight, unrooted = :unrooted WHERE id = :id")


def upgrade() -> None:
    op.add_column("record", sa.Column("weight", sa.Double()))
    op.add_column("record", sa.Column("unrooted", sa.Boolean()))
    op.add_column("record", sa.Column("pairs", sa.Integer()))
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
