"""The nesting of a tree that has only labels and lengths, on whole arrays."""

from operator import itemgetter

import numpy as np

_OTHER_BYTES = bytes(set(range(256)) - set(b"(),"))
_STEP = np.zeros(256, np.int32)
_STEP[[ord("("), ord(")")]] = 1, -1
FEWEST_COMMAS = 25  # below which calling NumPy takes longer than a loop


def nesting(text: str) -> tuple[list[int], list[str]] | None:
    """For each vertex in the order written, its parent (or −1) and its text.

    Every `(` must follow a delimiter. None unless it is one tree, with all parentheses closed.
    """
    steps = _STEP[np.frombuffer(text.encode(errors="replace").translate(None, _OTHER_BYTES), "u1")]
    depth, closes = steps.cumsum(), steps < 0
    if depth[-1] or depth[:-1].min() < 1:
        return None
    begun = np.cumsum(~closes)  # the last vertex so far
    # By level, the delimiters of each vertex stand together, and the first is its `(`.
    order = np.argsort((depth + closes).astype(np.min_scalar_type(depth.max())), kind="stable")
    opening = steps[order] > 0
    owner = np.empty_like(begun)
    owner[order] = begun[order[opening]][opening.cumsum() - 1] - 1
    (starts,), (ends,) = np.nonzero(~closes), np.nonzero(closes)
    piece = np.append(0, starts)
    piece[owner[ends]] = ends
    texts = text[1:].replace("(", ",").replace(")", ",").split(",")
    return [-1, *owner[starts].tolist()], list(itemgetter(*piece.tolist())(texts))
