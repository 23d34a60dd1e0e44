"""Arcs as one array, taxon sets as text, labels as references to taxa, and networks in layout 2.

Of the package, this uses only functions that write one fixed layout. It works a page at a time, so
its memory does not grow with the store. What is damaged stays so, for `db check` to report.
"""

from collections.abc import Iterator, Sequence
from hashlib import sha256
from itertools import chain
from typing import Any

import numpy as np
import sqlalchemy as sa
from alembic import context, op

from arboreal_store.errors import ArborealError
from arboreal_store.phylo.arrays import Ints, run_starts
from arboreal_store.phylo.taxa import taxon_keys
from arboreal_store.progress import silent
from arboreal_store.store.database.bulk import batches, insert_rows
from arboreal_store.store.records import arcs, label_sets, packing, taxon_sets

revision = "0003"
down_revision = "0002"

BIG = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
ARCS_PER_PART = 2048
ROWS_PER_PAGE = 1000
BYTES_PER_PAGE = 1 << 21  # of chunks or taxon ids
TIPS_PER_PAGE = 100_000
ARCS_PER_FETCH = 50_000
MOST_LABEL_SETS_REMEMBERED = 1000

TAXON_SETS = "SELECT id, length(members) FROM taxon_set"
TOPOLOGIES = (
    "SELECT id, (SELECT max(leaves) FROM record WHERE topology_id = topology.id) FROM topology"
)
TOPOLOGY_ROWS = sa.text(
    "SELECT topology.id, topology.digest, leaves, taxon_set_id, taxon_set.digest AS set_digest "
    "FROM topology JOIN record ON record.id = "
    "(SELECT id FROM record WHERE topology_id = topology.id LIMIT 1) "
    "JOIN taxon_set ON taxon_set.id = taxon_set_id WHERE topology.id BETWEEN :first AND :last"
)
ARC_ROWS = sa.text(
    "SELECT topology_id, parent, child FROM arc WHERE topology_id BETWEEN :first AND :last "
    "ORDER BY topology_id, parent, position"
)
UPDATE_TOPOLOGY = sa.text(
    "UPDATE topology SET tips = :tips, tip_set_id = :tip_set_id, arcs = :arcs, "
    "blocks = CASE WHEN arboreal THEN NULL ELSE blocks END WHERE id = :id"
)
TAXON_IDS = sa.text("SELECT key, id FROM taxon WHERE key IN :keys").bindparams(
    sa.bindparam("keys", expanding=True)
)


def upgrade() -> None:
    _new_tables_and_columns()
    _table_of_taxon_tags()
    _pack_topologies()
    op.drop_table("arc")
    _pack_taxon_sets()
    op.drop_table("taxon_set_member")
    with op.batch_alter_table("taxon_set") as table:
        table.drop_column("members")
    labels = _LabelSets()
    _repack_networks("record_chunk", ["record_id"], labels)
    _repack_networks("revision_chunk", ["record_id", "number"], labels)
    counter = sa.text("INSERT INTO arboreal_counter (name, value) VALUES ('label_set', :last)")
    op.get_bind().execute(counter, {"last": labels.last_id})
    _tables_of_attachments()
    _tables_of_versions()


def _needed(name: str, type: Any) -> sa.Column[Any]:
    return sa.Column(name, type, nullable=False)


def _table_of_parts(owner: str, *columns: sa.Column[Any]) -> None:
    name, link = f"{owner}_part", f"{owner}_id"
    op.create_table(
        name,
        _needed(link, BIG),
        _needed("position", sa.Integer()),
        *columns,
        sa.PrimaryKeyConstraint(link, "position", name=op.f(f"pk_{name}")),
        sa.ForeignKeyConstraint(
            [link], [f"{owner}.id"], name=op.f(f"fk_{name}_{link}"), ondelete="CASCADE"
        ),
    )


def _new_tables_and_columns() -> None:
    op.create_table(
        "label_set",
        sa.Column("id", BIG, nullable=False, autoincrement=False),
        _needed("digest", sa.Text()),
        _needed("data", sa.LargeBinary()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_label_set")),
        sa.UniqueConstraint("digest", name=op.f("uq_label_set_digest")),
    )
    _table_of_parts("taxon_set", _needed("width", sa.Integer()), _needed("members", sa.Text()))
    _table_of_parts("topology", _needed("arcs", sa.LargeBinary()))
    op.add_column("topology", sa.Column("tips", sa.Integer()))
    op.add_column("topology", sa.Column("tip_set_id", BIG))
    op.add_column("topology", sa.Column("arcs", sa.LargeBinary()))
    for name in "record_chunk", "revision_chunk":
        with op.batch_alter_table(name) as table:
            table.add_column(sa.Column("label_set_id", BIG))
            key = op.f(f"fk_{name}_label_set_id")
            table.create_foreign_key(key, "label_set", ["label_set_id"], ["id"])
        op.create_index(op.f(f"ix_{name}_label_set_id"), name, ["label_set_id"])


def _table_of_taxon_tags() -> None:
    op.create_table(
        "taxon_tag",
        _needed("taxon_id", BIG),
        _needed("key", sa.Text()),
        _needed("value", sa.Text()),
        sa.Column("number", sa.Double()),
        sa.PrimaryKeyConstraint("taxon_id", "key", name=op.f("pk_taxon_tag")),
        sa.ForeignKeyConstraint(
            ["taxon_id"], ["taxon.id"], name=op.f("fk_taxon_tag_taxon_id"), ondelete="CASCADE"
        ),
    )


def _link(table: str, column: str, target: str, **options: Any) -> sa.ForeignKeyConstraint:
    name = op.f(f"fk_{table}_{column}")
    return sa.ForeignKeyConstraint([column], [f"{target}.id"], name=name, **options)


def _tables_of_attachments() -> None:
    op.create_table(
        "file_content",
        sa.Column("id", BIG, nullable=False, autoincrement=False),
        _needed("sha256", sa.Text()),
        _needed("size", BIG),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_file_content")),
        sa.UniqueConstraint("sha256", name=op.f("uq_file_content_sha256")),
    )
    op.create_table(
        "file_content_chunk",
        _needed("file_content_id", BIG),
        _needed("position", sa.Integer()),
        _needed("data", sa.LargeBinary()),
        _needed("crc32", BIG),
        sa.PrimaryKeyConstraint("file_content_id", "position", name=op.f("pk_file_content_chunk")),
        _link("file_content_chunk", "file_content_id", "file_content", ondelete="CASCADE"),
    )
    op.create_table(
        "attachment",
        sa.Column("id", BIG, nullable=False, autoincrement=False),
        sa.Column("record_id", BIG),
        sa.Column("collection_id", BIG),
        _needed("name", sa.Text()),
        _needed("file_content_id", BIG),
        _needed("created_in", BIG),
        sa.Column("removed_in", BIG),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_attachment")),
        sa.CheckConstraint(
            "(record_id IS NULL) <> (collection_id IS NULL)", name=op.f("ck_attachment_one_owner")
        ),
        _link("attachment", "record_id", "record", ondelete="CASCADE"),
        _link("attachment", "file_content_id", "file_content"),
        _link("attachment", "created_in", "history"),
        _link("attachment", "removed_in", "history"),
    )
    for column in "record_id", "file_content_id":
        op.create_index(op.f(f"ix_attachment_{column}"), "attachment", [column])
    present = sa.text("removed_in IS NULL")
    for owner in "record_id", "collection_id":
        op.create_index(
            f"uq_attachment_{owner}",
            "attachment",
            [owner, "name"],
            unique=True,
            sqlite_where=present,
            postgresql_where=present,
        )
    _insert("arboreal_counter", ("name", "value"), [("file_content", 0), ("attachment", 0)])


def _tables_of_versions() -> None:
    op.create_table(
        "version",
        sa.Column("id", BIG, nullable=False, autoincrement=False),
        _needed("name", sa.Text()),
        _needed("collection_id", BIG),
        _needed("records", sa.Integer()),
        *(_needed(name, sa.Text()) for name in ("checksum", "digest", "made_at", "made_by")),
        _needed("created_in", BIG),
        sa.Column("removed_in", BIG),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_version")),
        _link("version", "created_in", "history"),
        _link("version", "removed_in", "history"),
    )
    standing = sa.text("removed_in IS NULL")
    op.create_index(
        "uq_version_name",
        "version",
        ["name"],
        unique=True,
        sqlite_where=standing,
        postgresql_where=standing,
    )
    op.create_table(
        "version_chunk",
        _needed("version_id", BIG),
        _needed("position", sa.Integer()),
        _needed("data", sa.LargeBinary()),
        sa.PrimaryKeyConstraint("version_id", "position", name=op.f("pk_version_chunk")),
        _link("version_chunk", "version_id", "version", ondelete="CASCADE"),
    )
    _table_of_pins("record", _needed("revision", sa.Integer()))
    _table_of_pins("attachment")
    _insert("arboreal_counter", ("name", "value"), [("version", 0)])


def _table_of_pins(held: str, *columns: sa.Column[Any]) -> None:
    name, link = f"version_{held}", f"{held}_id"
    op.create_table(
        name,
        _needed("version_id", BIG),
        _needed(link, BIG),
        *columns,
        sa.PrimaryKeyConstraint("version_id", link, name=op.f(f"pk_{name}")),
        _link(name, "version_id", "version", ondelete="CASCADE"),
        _link(name, link, held),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f(f"ix_{name}_{link}"), name, [link])


def _pages(step: str, sizes: str, most: int) -> Iterator[dict[str, int]]:
    """Yield ranges of ids whose sizes add up to about `most`, and report the progress.

    `sizes` is a query for each `id` and its size.
    """
    connection = op.get_bind()
    progress = context.config.attributes.get("progress", silent)
    rows_of = f"FROM ({sizes}) AS sizes"
    highest = connection.scalar(sa.text(f"SELECT max(id) {rows_of}"))
    query = sa.text(f"SELECT * {rows_of} WHERE id > :after ORDER BY id LIMIT {ROWS_PER_PAGE}")
    last = 0
    while rows := connection.execute(query, {"after": last}).all():
        progress(step, last / highest)
        totals = np.cumsum([size or 0 for _, size in rows])
        count = max(1, int(np.searchsorted(totals, most)))
        first, last = rows[0].id, rows[count - 1].id
        yield {"first": first, "last": last}


def _insert(table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    insert_rows(op.get_bind(), sa.Table(table, sa.MetaData()), columns, rows)


def _pack_topologies() -> None:
    connection = op.get_bind()
    for page in _pages("packing branches", TOPOLOGIES, TIPS_PER_PAGE):
        arcs_of = _arc_rows(page)
        updates = []
        part_rows = []
        for row in connection.execute(TOPOLOGY_ROWS, page).all():
            parts = _packed_parts(row, arcs_of[row.id]) if row.id in arcs_of else []
            whole = parts[0] if len(parts) == 1 else None
            tips = {"tips": row.leaves, "tip_set_id": row.taxon_set_id}
            updates.append({"id": row.id, "arcs": whole} | tips)
            if not whole:
                part_rows += [(row.id, position, part) for position, part in enumerate(parts)]
        if updates:
            connection.execute(UPDATE_TOPOLOGY, updates)
        _insert("topology_part", ("topology_id", "position", "arcs"), part_rows)


def _arc_rows(page: dict[str, int]) -> dict[int, Ints]:
    """Give the parents and the children of each topology, as two columns."""
    options = {"yield_per": ARCS_PER_FETCH}
    with op.get_bind().execute(ARC_ROWS, page, execution_options=options) as rows:
        fetched = [np.fromiter(chain.from_iterable(part), np.int64) for part in rows.partitions()]
    if not fetched:
        return {}
    table = np.concatenate(fetched).reshape(-1, 3)
    starts = run_starts(table[:, 0])
    return dict(zip(table[starts, 0].tolist(), np.split(table[:, 1:], starts[1:]), strict=True))


def _packed_parts(row: Any, arc_rows: Ints) -> list[bytes]:
    """Give no parts if the arcs lack the topology's digest, since searches will now read them."""
    parents, children = arc_rows.T
    starts = run_starts(parents)
    degrees = np.diff(starts, append=len(parents))
    inner = np.insert(children, starts, degrees)
    try:
        digested = bytes.fromhex(row.set_digest) + inner.astype("<u4").tobytes()
    except ValueError:
        return []
    if sha256(digested).hexdigest() != row.digest:
        return []
    return arcs.in_parts(arcs.pack_inner(row.leaves, degrees, inner), ARCS_PER_PART)


def _pack_taxon_sets() -> None:
    query = sa.text("SELECT id, members FROM taxon_set WHERE id BETWEEN :first AND :last")
    for page in _pages("packing taxon sets", TAXON_SETS, BYTES_PER_PAGE):
        rows: list[Any] = []
        for id, members in op.get_bind().execute(query, page).all():
            ids = np.frombuffer(members, "<i8", len(members) // 8)
            rows += taxon_sets.part_rows(id, ids.tolist())
        _insert("taxon_set_part", ("taxon_set_id", "position", "width", "members"), rows)


class _LabelSets:
    """Finds the id of a label set, and inserts the set if it is new."""

    def __init__(self) -> None:
        self.last_id = 0
        self._ids: dict[str, int] = {}  # by digest
        self._taxa: dict[str, int] = {}  # by key

    def id_of(self, labels: Sequence[str]) -> int | None:
        """Give None if one of the taxa has been lost."""
        digest = label_sets.digest_of(labels)
        if digest in self._ids:
            return self._ids[digest]
        query = sa.text("SELECT id FROM label_set WHERE digest = :digest")
        id = op.get_bind().scalar(query, {"digest": digest}) or self._insert(digest, labels)
        if id and len(self._ids) < MOST_LABEL_SETS_REMEMBERED:
            self._ids[digest] = id
        return id

    def _insert(self, digest: str, labels: Sequence[str]) -> int | None:
        keys = taxon_keys(labels)
        for batch in batches(key for key in keys if key not in self._taxa):
            rows = op.get_bind().execute(TAXON_IDS, {"keys": batch})
            self._taxa |= {key: id for key, id in rows}
        if not all(key in self._taxa for key in keys):
            return None
        self.last_id += 1
        data = label_sets.LabelSet.of(labels, keys, [self._taxa[key] for key in keys]).pack()
        _insert("label_set", ("id", "digest", "data"), [(self.last_id, digest, data)])
        return self.last_id


def _repack_networks(table: str, key: list[str], labels: _LabelSets) -> None:
    """A network that cannot be repacked stays in layout 1, which every release reads."""
    connection = op.get_bind()
    sizes = f"SELECT record_id AS id, length(data) FROM {table} WHERE position = 0"
    query = sa.text(
        f"SELECT data, {', '.join(key)} FROM {table} "
        "WHERE position = 0 AND record_id BETWEEN :first AND :last"
    )
    update = sa.text(
        f"UPDATE {table} SET data = :data, label_set_id = :label_set_id WHERE position = 0 AND "
        + " AND ".join(f"{column} = :{column}" for column in key)
    )
    for page in _pages(f"packing {table.removesuffix('_chunk')}s", sizes, BYTES_PER_PAGE):
        updates = []
        for row in connection.execute(query, page).all():
            chunks = _in_layout_2(row.data)
            if chunks and (id := labels.id_of(packing.unpack_labels(chunks[0]))):
                updates.append(row._asdict() | {"data": chunks[1], "label_set_id": id})
        if updates:
            connection.execute(update, updates)


def _in_layout_2(chunk: bytes) -> list[bytes] | None:
    """Give None unless the chunk holds a network that comes back from layout 2 exactly."""
    try:
        with packing.decoding("a record"):
            graph = packing.unpack_network([chunk])
            chunks = packing.network_chunks(graph)
            return chunks if packing.unpack_network(chunks) == graph else None
    except ArborealError:
        return None
