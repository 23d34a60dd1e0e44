"""Many gene trees as one list of steps, which a kernel follows with a stack of subtrees."""

from typing import NamedTuple

from ...arrays import Floats, Ints

PUSH = 0
"""Start a new subtree, which is one tip."""
ATTACH = 1
"""Make a node of the top subtree and one tip."""
JOIN = 2
"""Make a node of the two top subtrees."""


class Steps(NamedTuple):
    """The steps of gene g reach from `bounds[g]` to `bounds[g + 1]`.

    A quartet ab|cd weighs the product of the *decays* on the paths from a to b and from c to d,
    times 1 minus the product of the *doubts* on the path between them. A polytomy is a run of nodes
    whose branches have the decay 1 and the doubt 1, so the quartets that it leaves open weigh 0.
    """

    bounds: Ints
    weights: Floats  # of the genes
    kinds: Ints
    species: Ints  # of the tip that a step adds
    tip_decays: Floats  # of the branch to that tip
    decays: Floats  # of the branch above the node that a step makes
    doubts: Floats  # of the same branch
    depth: int  # the most subtrees that are ever on the stack
