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
    """The `network`, or else the `reason` why there is none and a `witness` to it.

    `stages` holds the result of each stage that was passed. A partial one has the number of items
    that it `added`, and the `choices` that it was free to make.

    A table has one for each of its `groups`, and the taxa that are `unrelated` to all others. The
    other fields are then those of the first group without a network, or else of the largest.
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
    """The one network of A(X) that induces exactly this system, if there is one.

    This is ARA (Huber and St. John), in time linear in the input but for sorting. The absence of
    a triplet is a statement too, so an incomplete system has no network. With `partial` it is
    unknown, and the network induces at least the system. For one with errors, see `best_fit`.

    A `DistanceTable` gives a network with lengths for each group. Ties may give a root more than
    two children.
    """
    from .partial import has_network

    if isinstance(system, DistanceTable):
        system._check_compared()
        groups = [_of_group(own, partial, progress) for own in system.groups()]
        warn_of_groups(system)
        none = Reconstruction(None, NOTHING_RELATED, Witness("pieces"))
        first = min(groups, key=lambda own: own.network is not None, default=none)
        return replace(first, groups=groups, unrelated=system.unrelated)
    if partial:
        if isinstance(system, System) and len(listed(system)) < len(system):
            notices.warn("--partial takes an item of weight 0 as unknown, and not as absent")
        return _at_least(listed(system))
    found = run_stages(system := listed(system), progress, explain=True)
    if found.reason and has_network(system):
        advice = "; its items do not conflict, so --partial gives a network that has them all"
        return replace(found, reason=found.reason + advice)
    return found


def warn_of_groups(table: DistanceTable) -> None:
    if (groups := len(table._pieces) - len(table.unrelated)) > 1:
        notices.warn(f"the table falls into {groups:,} unrelated groups, each with its own network")
    if table.unrelated:
        notices.warn(f"{spelled_set(table.unrelated)}: related to nothing, and so in no network")


def _of_group(group: DistanceTable, partial: bool, progress: Progress) -> Reconstruction:
    from .from_table import network_of_table

    try:
        found = (
            _at_least(group)
            if partial
            else Reconstruction(network_of_table(group, progress, explain=True))
        )
    except NoNetwork as failure:
        return Reconstruction(None, failure.reason, failure.witness)
    if found.network is None:
        return found
    counts = {"triplets": found.network.triplet_count, "duets": found.network.duet_count}
    return replace(found, network=with_lengths(found.network, group), stages={"verify": counts})


def _at_least(system: System) -> Reconstruction:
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
    """Without `explain`, a refusal keeps the witness of its stage and seeks no smaller one."""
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
        stages["partition"] = {"regions": list(map(ties.names, grouped(partition(ties))))}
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
        stages["verify"] = {"triplets": network.triplet_count, "duets": network.duet_count}
    except NoNetwork as failure:
        refusal = (local_refusal(ties) if explain and stages else None) or failure
        return Reconstruction(None, refusal.reason, refusal.witness, stages)
    return Reconstruction(network, stages=stages)
