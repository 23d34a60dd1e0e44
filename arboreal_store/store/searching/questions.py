"""Turning a search of the store into arrays, and the answer back into names."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection

from ... import notices
from ...errors import LimitError, NotFoundError, UsageError
from ...phylo.distance import TaxaMode, blocks_of, is_listed, is_shared, warn_of_weights
from ...phylo.network import Network
from ...phylo.pack import Pack, pack_blocks
from ...phylo.system import System
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve
from ..database.history import named
from ..records.access import bodies, extent, find, names_of
from ..records.blocks import PACK_COLUMNS, rows_of, sound_pack
from ..records.derived import accepted
from ..records.interning import load_synonyms, taxon_ids

if TYPE_CHECKING:
    from ...search.matrix import AllPairs
    from ...search.nearest import Answer, Question

_ARA_FROM = 2_000  # items; below this a system's own blocks are few enough


@dataclass(frozen=True)
class Neighbour:
    """A stored network, and how far it is from the query. `leaves` are the network's."""

    query: str
    name: str
    distance: int
    normalized: float | None
    common_taxa: int
    leaves: int
    query_leaves: int


def most_blocks(connection: Connection, subject: str | Network | System) -> tuple[int, bool]:
    """At most how many blocks it has, and whether they come from a list of its triplets."""
    if isinstance(subject, str):
        leaves, items, listed = extent(connection, subject)
    else:
        leaves, listed = len(subject.taxa), is_listed(subject)
        items = len(subject) if isinstance(subject, System) else leaves**2
    return min(leaves**2, items) if listed else leaves, listed


def question(
    connection: Connection,
    query: str | Network | System,
    k: int | None,
    within: int | None,
    taxa: TaxaMode,
    min_shared: int | None,
) -> "Question":
    from ...search.nearest import Question

    if isinstance(k, str):
        raise TypeError(f"k is a number; a collection is given as where={k!r}")
    if (k is not None and k < 1) or (within or 0) < 0 or (min_shared or 0) < 0:
        raise UsageError("-k must be 1 or more, and --within and --min-shared cannot be negative")
    own_id, pack = 0, None
    if isinstance(query, str):
        row = find(connection, query)
        own_id = row.id
        if row.kind == "system":
            query = next(bodies(connection, [row.id])).open()
        elif row.triplets is None:
            raise LimitError(
                f"{row.name} has cycles and is too large for its triplets to be derived"
            )
        else:
            pack = sound_pack(connection, rows_of(connection, [row.id]))[1]
    else:
        query = accepted(query, load_synonyms(connection), "the query")
    if pack is None:
        assert not isinstance(query, str)
        pack = _packed(connection, query)
    common_only = is_shared(taxa)
    if min_shared is None:
        min_shared = -(-len(pack.taxa) // 2) if common_only else 2
    k = 10 if k is None and within is None else k
    return Question(
        pack, k, within and min(within, 2**62), common_only, min(min_shared, 2**62), own_id
    )


def _packed(connection: Connection, subject: Network | System) -> Pack:
    warn_of_weights(subject)
    if isinstance(subject, System) and len(subject) > _ARA_FROM:
        from ...phylo.ara.algorithm import run_stages
        from ...phylo.distance import listed

        # Its network, if it has one, has n blocks where the system has n².
        subject = run_stages(listed(subject), explain=False).network or subject
    blocks = blocks_of(subject)
    return pack_blocks([blocks], taxon_ids(connection, blocks.keys))


def neighbours(
    connection: Connection, query: str, asked: "Question", answer: "Answer"
) -> list[Neighbour]:
    found = answer.hits
    if answer.too_few_shared:
        notices.warn(
            f"left out {answer.too_few_shared:,} with fewer than {asked.min_shared:,} of the "
            "query's taxa; see --min-shared"
        )
    names = names_of(connection, (hit.id for hit in found))
    return [
        Neighbour(
            query,
            names[hit.id],
            hit.distance,
            hit.distance / hit.size if hit.size else None,
            hit.common_taxa,
            hit.leaves,
            len(asked.query.taxa),
        )
        for hit in found
        if hit.id in names
    ]


def warn_of_underived(connection: Connection, ids: Iterable[int]) -> None:
    if left_out := sorted(ids):
        names = named(names_of(connection, left_out).values(), "networks")
        notices.warn(f"left out {names}: with cycles, and too large for triplets to be derived")


def all_pairs(
    connection: Connection, rows: Filter, columns: Filter | None, taxa: TaxaMode, normalized: bool
) -> tuple[list[str], list[str], "AllPairs"]:
    """The names of the rows and the columns, and the work of comparing them."""
    from ...search.matrix import AllPairs

    down = _side(connection, rows)
    across = down if columns is None else _side(connection, columns)
    return down[0], across[0], AllPairs(down[1], across[1], is_shared(taxa), normalized)


def _side(connection: Connection, filter: Filter) -> tuple[list[str], Pack]:
    from .indexes import searchable

    selection, record = resolve(connection, filter), schema.record.c
    rows: Any = connection.execute(selection.query(*PACK_COLUMNS, record.name, record.kind)).all()
    warn_of_underived(connection, (r[0] for r in rows if r[3] is None and r.kind == "network"))
    if systems := sum(row.kind == "system" for row in rows):
        notices.warn(f"a matrix compares networks, so the systems ({systems:,}) were left out")
    ids, pack = searchable(connection, selection, rows)
    if not len(ids):
        raise NotFoundError("no stored network matches, so there is nothing to compare")
    names = {row[0]: row.name for row in rows}
    return [names[id] for id in ids.tolist()], pack
