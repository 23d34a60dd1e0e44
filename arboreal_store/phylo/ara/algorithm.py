"""ARA from end to end."""

from dataclasses import dataclass, field
from typing import Any

from ...errors import InputError
from ...progress import Progress, silent
from ..distance import listed
from ..network import Network
from ..system import System
from .witness import NoNetwork, Witness


@dataclass(frozen=True)
class Reconstruction:
    """The `network`, or else the `reason` why there is none and a `witness` to it.

    `stages` holds the result of each stage that was passed.
    """

    network: Network | None
    reason: str | None = None
    witness: Witness | None = None
    stages: dict[str, Any] = field(default_factory=dict, repr=False)


def reconstruct(system: System | Network, *, progress: Progress = silent) -> Reconstruction:
    """The one network of A(X) that induces exactly this system, if there is one.

    This is ARA (Huber and St. John), in time linear in the input but for sorting. The absence of
    a triplet is a statement too, so an incomplete system has no network: see `best_fit`.
    """
    return run_stages(listed(system), progress, explain=True)


def run_stages(system: System, progress: Progress = silent, *, explain: bool) -> Reconstruction:
    """Without `explain`, a refusal keeps the witness of its stage and seeks no smaller one."""
    from .local import local_refusal
    from .partition import partition
    from .refine import refine
    from .scaffold import scaffold
    from .ties import Ties, grouped
    from .verify import verify

    if not system.taxa:
        raise InputError("the system is empty: it has no triplet and no duet")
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
