"""The networks of a selection, gathered for pooling."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from ... import notices
from ...errors import NotFoundError
from ...phylo.systems.blocks import Blocks
from .. import schema
from ..catalogue.filter import Filter
from ..catalogue.filter_sql import resolve, selected_ids
from ..database.bulk import matching
from ..records import lineage
from ..records.blocks import stored_blocks
from ..records.forms import UNDERIVED, warn_of_left_out, warn_of_systems


class PoolInput(NamedTuple):
    members: list[tuple[Blocks, float]]  # each distinct topology, with its summed weight
    labels: dict[str, str]  # by key
    facts: dict[str, Any]  # for the provenance of the pool
    used: lineage.Lineage


class _Network(NamedTuple):
    id: int
    topology_id: int
    triplets: int | None
    dataset_id: int | None
    weight: float | None
    unrooted: bool | None
    arboreal: bool


def warn_of_some_weights(weighted: int, networks: int) -> None:
    if 0 < weighted < networks:
        notices.warn(f"{weighted:,} of {networks:,} networks have a weight; the others count as 1")


def pooled_networks(connection: Connection, filter: Filter) -> PoolInput:
    networks = _poolable_networks(connection, filter)
    weighted = sum(network.weight is not None for network in networks)
    warn_of_some_weights(weighted, len(networks))
    weight_of_topology: dict[int, float] = {}
    for network in networks:
        weight = 1 if network.weight is None else network.weight
        so_far = weight_of_topology.get(network.topology_id, 0)
        weight_of_topology[network.topology_id] = so_far + weight
    if not any(weight_of_topology.values()):
        cause = "every network that matches weighs 0" if networks else "no stored network matches"
        raise NotFoundError(f"{cause}, so there is nothing to pool")

    # One record stands for each topology.
    record_of_topology = {network.topology_id: network.id for network in networks}
    weights = {id: weight_of_topology[topology] for topology, id in record_of_topology.items()}
    blocks_by_id = stored_blocks(connection, weights)
    keys = {key for blocks in blocks_by_id.values() for key in blocks.keys}
    taxon = schema.taxon.c
    labels = matching(connection, select(taxon.key, taxon.label), taxon.key, keys)
    return PoolInput(
        members=[(blocks, weights[id]) for id, blocks in blocks_by_id.items()],
        labels={key: label for key, label in labels},
        facts=_facts(networks, weighted),
        used=lineage.of_sources(connection, [network.id for network in networks]),
    )


def _poolable_networks(connection: Connection, filter: Filter) -> list[_Network]:
    """Find the chosen networks whose triplets are derived, and warn of the other records."""
    record = schema.record.c
    ids = selected_ids(connection, resolve(connection, filter))
    query = select(
        record.id,
        record.topology_id,
        record.triplets,
        record.dataset_id,
        record.weight,
        record.unrooted,
        schema.topology.c.arboreal,
    ).join_from(schema.record, schema.topology)
    rows = matching(connection, query.order_by(record.id), record.id, ids)
    networks = list(map(_Network._make, rows))
    warn_of_systems(len(ids) - len(networks), len(ids), "a pool is of networks")
    underived = {network.id: UNDERIVED for network in networks if network.triplets is None}
    warn_of_left_out(connection, underived)
    if unrooted := sum(bool(network.unrooted) for network in networks):
        notices.warn(
            f"{unrooted:,} unrooted trees were pooled as they are written, and triplets depend on "
            "the root; root them first with `arboreal derive --root-like` or `--outgroup`"
        )
    return [network for network in networks if network.triplets is not None]


def _facts(networks: list[_Network], weighted: int) -> dict[str, Any]:
    datasets = {network.dataset_id for network in networks if network.dataset_id is not None}
    facts = {"networks": len(networks), "datasets": sorted(datasets)}
    if weighted:
        facts["weighted"] = weighted
    if cyclic := sum(not network.arboreal for network in networks):
        facts["cyclic"] = cyclic
    return facts
