"""Networks and systems that are compared with a store's records, but are not stored in it."""

from dataclasses import replace

from sqlalchemy import Connection

from ... import notices
from ...phylo.model.network import Network, network_of
from ...phylo.systems.system import System
from ...phylo.taxa import spelled_set, taxon_key
from .derived import Synonyms, accepted, accepted_key
from .interning import taxon_ids


def under_accepted_names(
    connection: Connection, subject: Network | System, synonyms: Synonyms, name: str
) -> Network | System:
    """Give a query the names by which this store knows its taxa.

    A network from another store may have two names for a tip: the label as written, and the name
    that the other store accepts. The label counts if this store knows it, so a query equals the
    record that `add` makes of it. Otherwise the other store's name counts.
    """
    if not isinstance(subject, Network) or subject._graph is subject._accepted:
        return accepted(subject, synonyms, name)
    written = subject._graph.labels
    labels = list(subject._accepted.labels)
    renamed = [tip for tip in subject._graph.leaves() if written[tip] != labels[tip]]
    known = taxon_ids(connection, [taxon_key(written[tip]) for tip in renamed])
    disputed = []
    for tip in renamed:
        key = taxon_key(written[tip])
        if key in known:
            if accepted_key(written[tip], synonyms) != accepted_key(labels[tip], synonyms):
                disputed.append(written[tip])
            labels[tip] = written[tip]
    if disputed:
        notices.warn(
            f"the labels {spelled_set(disputed)} of {name} are synonyms in the store that it "
            "came from, but only this store's synonyms were applied"
        )
    network = accepted(network_of(replace(subject._graph, labels=labels)), synonyms, name)
    assert isinstance(network, Network)
    network._graph = subject._graph
    return network
