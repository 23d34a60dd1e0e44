"""Stage 4, which the paper lacks: the network is the answer only if its system is the input."""

from itertools import islice

import numpy as np

from ..arrays import without
from ..kernels.reconstruction.induced import induces_all
from ..model.network import Network
from ..systems.blocks import sorted_codes, stream_codes
from ..systems.system import System
from .ties import Ties
from .witness import NoNetwork, Witness, sentence, written

_MOST_SHOWN = 20


def verify(system: System, ties: Ties, network: Network) -> None:
    """Raise `NoNetwork` unless the network induces just the system.

    Sizes are compared first, so that the work is never much more than the input.
    """
    blocks = network._blocks
    codes = system._codes
    if (
        blocks.triplets == len(ties.triplets)
        and np.array_equal(blocks.duet_codes(), ties.duets)
        and induces_all(blocks.stream, len(system.taxa), ties.triplets)
    ):
        return
    if blocks.triplets + blocks.duets <= len(codes):
        not_induced = without(codes, sorted_codes(blocks))
        items = written(system.taxa, not_induced[:_MOST_SHOWN])
        raise NoNetwork(
            f"the only network that could fit the rest does not induce {sentence(items)}",
            Witness("conflict", items),
        )
    absent = (code for chunk in stream_codes(blocks) for code in without(chunk, codes))
    missing = written(system.taxa, islice(absent, _MOST_SHOWN))
    raise NoNetwork(
        f"the only network that could fit also induces {sentence(missing)}, which the input lacks",
        Witness("missing", missing=missing),
    )
