"""ARA from end to end."""

from dataclasses import dataclass, field, replace
from typing import Any

from ... import notices
from ...errors import InputError
from ...progress import Progress, silent
from ..metrics.distance import listed
from ..model.heights import with_lengths
from ..model.network import Network
from ..model.table import DistanceTable
from ..systems.system import System
from ..taxa import spelled_set
from .witness import NoNetwork, Witness

NOTHING_RELATED = "no two taxa of the table are related"


@dataclass(frozen=True)
class Reconstruction:
    """The result of `reconstruct`: a network, or the reason why there is none.

    A table of distances is reconstructed group by group. All fields but `groups` and `unrelated`
    are then those of the first group without a network, or else those of the largest group.

    Attributes
    ----------
    network : Network or None
        The network, or None if there is none.
    reason : str or None
        Why there is no network, in words.
    witness : Witness or None
        The triplets, duets or taxa that show that there is no network.
    stages : dict
        The result of each stage that was passed: "partition", "scaffold", "refine" and "verify".
    added : int or None
        With `partial`, how many triplets and duets the network has beyond those of the input.
    choices : list of str
        With `partial`, the choices that the input left open, in words.
    groups : list of Reconstruction
        For a table, the result for each group of related taxa, largest first.
    unrelated : list of str
        For a table, the taxa that are related to no other taxon, and so are in no network.
    """

    network: Network | None
    reason: str | None = None
    witness: Witness | None = None
    stages: dict[str, Any] = field(default_factory=dict, repr=False)
    added: int | None = field(default=None, repr=False)
    choices: list[str] = field(default_factory=list, repr=False)
    groups: list["Reconstruction"] = field(default_factory=list, repr=False)
    unrelated: list[str] = field(default_factory=list, repr=False)


def reconstruct(
    system: System | Network, *, partial: bool = False, progress: Progress = silent
) -> Reconstruction:
    """Find the network that has exactly these triplets and duets, or say why there is none.

    This is the Arboreal Reconstruction Algorithm (ARA). At most one `encoded` network has a given
    set of triplets and duets, and it is found in time linear in the input, apart from sorting.

    The absence of a triplet is a statement too, so an incomplete set has no network unless
    `partial` is given. For data with errors, use `best_fit`.

    Parameters
    ----------
    system : System, DistanceTable or Network
        The triplets and duets, or a network whose triplets and duets are used. A table gives a
        network with branch lengths for each group of related taxa. There, ties may give a root
        more than two children.
    partial : bool, default False
        Take an absent triplet or duet as unknown. The network then has at least those given.
    progress : callable, optional
        Called with the name of the current step and the share of it that is done.

    Returns
    -------
    Reconstruction
        The network, or else a reason and a witness. That no network exists is not an error.

    Raises
    ------
    InputError
        If the input is empty, or is a table with pairs that were never compared.
    LimitError
        If the triplets would have to be listed, and are too many.

    References
    ----------
    K. T. Huber and K. St. John, *Efficient Reconstruction of Arboreal Networks*.

    Examples
    --------
    >>> arb.reconstruct(arb.parse("ab|c")).network == arb.parse("((a,b),c);")
    True
    >>> arb.reconstruct(arb.parse("ab|c, ac|b")).witness.items
    ['a b | c', 'a c | b']
    """
    from .partial import has_network

    if isinstance(system, DistanceTable):
        return _reconstruct_table(system, partial, progress)
    items = listed(system)
    if partial:
        if isinstance(system, System) and len(items) < len(system):
            notices.warn(
                "--partial takes a triplet or duet of weight 0 as unknown, and not as absent"
            )
        return _reconstruct_partial(items)
    result = run_stages(items, progress, explain=True)
    if result.reason and has_network(items):
        advice = "; the given items do not conflict, so --partial gives a network with them all"
        return replace(result, reason=result.reason + advice)
    return result


def warn_of_groups(table: DistanceTable) -> None:
    """Warn if a table gives several networks, or leaves taxa out of all of them."""
    groups = len(table._pieces) - len(table.unrelated)
    if groups > 1:
        notices.warn(f"the table falls into {groups:,} unrelated groups, each with its own network")
    if table.unrelated:
        notices.warn(
            "taxa that are related to nothing in the table are in no network: "
            + spelled_set(table.unrelated)
        )


def _reconstruct_table(table: DistanceTable, partial: bool, progress: Progress) -> Reconstruction:
    table._check_compared()
    groups = [_reconstruct_group(group, partial, progress) for group in table.groups()]
    warn_of_groups(table)
    if groups:
        leading = next((group for group in groups if group.network is None), groups[0])
    else:
        leading = Reconstruction(None, NOTHING_RELATED, Witness("pieces"))
    return replace(leading, groups=groups, unrelated=table.unrelated)


def _reconstruct_group(group: DistanceTable, partial: bool, progress: Progress) -> Reconstruction:
    from .from_table import network_of_table

    if partial:
        result = _reconstruct_partial(group)
    else:
        try:
            result = Reconstruction(network_of_table(group, progress, explain=True))
        except NoNetwork as failure:
            result = Reconstruction(None, failure.reason, failure.witness)
    network = result.network
    if network is None:
        return result
    stages = {"verify": _item_counts(network)}
    return replace(result, network=with_lengths(network, group), stages=stages)


def _item_counts(network: Network) -> dict[str, int]:
    return {"triplets": network.triplet_count, "duets": network.duet_count}


def _reconstruct_partial(system: System) -> Reconstruction:
    from .partial import NO_SECOND_ROOT, completed

    check_not_empty(system)
    try:
        network, choices = completed(system)
    except NoNetwork as failure:
        return Reconstruction(None, failure.reason, failure.witness)
    if not system.duet_count:
        notices.warn(NO_SECOND_ROOT)
    added = network.triplet_count + network.duet_count - len(system)
    return Reconstruction(network, added=added, choices=choices)


def check_not_empty(system: System) -> None:
    if not system.taxa:
        raise InputError("the system is empty: it has no triplet and no duet")


def run_stages(system: System, progress: Progress = silent, *, explain: bool) -> Reconstruction:
    """Run the four stages. With `explain`, a smaller witness is sought after a stage has failed."""
    from .local import local_refusal
    from .partition import partition
    from .refine import refine
    from .scaffold import scaffold
    from .ties import Ties, grouped
    from .verify import verify

    check_not_empty(system)
    ties = Ties(system)
    stages: dict[str, Any] = {}
    try:
        progress("partition", 0)
        regions = grouped(partition(ties))
        stages["partition"] = {"regions": list(map(ties.names, regions))}
        progress("scaffold", 0.25)
        frame = scaffold(ties)
        stages["scaffold"] = {
            "components": list(map(ties.names, grouped(frame.component))),
            "roots": [[ties.names(side.tolist()) for side in sides] for sides in frame.roots],
        }
        progress("refine", 0.5)
        network = refine(ties, frame)
        stages["refine"] = {"taxa": list(network.taxa), "arcs": list(map(list, network.arcs()))}
        progress("verify", 0.75)
        verify(system, ties, network)
        stages["verify"] = _item_counts(network)
    except NoNetwork as failure:
        refusal = failure
        if explain and "partition" in stages:
            refusal = local_refusal(ties) or failure
        return Reconstruction(None, refusal.reason, refusal.witness, stages)
    return Reconstruction(network, stages=stages)
