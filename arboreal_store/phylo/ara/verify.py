"""Stage 4, which the paper lacks: the network is the answer only if its system is the input."""

from itertools import islice

import numpy as np

from ..arrays import without
from ..blocks import sorted_codes, stream_codes
from ..network import Network
from ..system import System
from .witness import NoNetwork, Witness, sentence, written

_MOST_SHOWN = 20


def verify(system: System, network: Network) -> None:
    """Compare the sizes first, so that never much more than the input is listed."""
    blocks, codes = network._blocks, system._codes
    if blocks.triplets + blocks.duets <= len(codes):
        induced = sorted_codes(blocks)
        if np.array_equal(induced, codes):
            return
        items = written(system.taxa, without(codes, induced)[:_MOST_SHOWN])
        raise NoNetwork(
            f"the only network that could fit the rest does not induce {sentence(items)}",
            Witness("conflict", items),
        )
    absent = (code for chunk in stream_codes(blocks) for code in without(chunk, codes))
    missing = written(system.taxa, islice(absent, _MOST_SHOWN))
    raise NoNetwork(
        f"the only network that could fit also induces {sentence(missing)}, which the system lacks",
        Witness("missing", missing=missing),
    )
