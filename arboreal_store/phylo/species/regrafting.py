"""Improving a species tree by moving subtrees.

When a subtree S moves past a node, only the quartets change that take one species from S and one
from each of the node's three other sides. Before, S was paired with the side that it came from.
Afterwards it is paired with the side that it enters. So the gain of a move is a sum along its path.
"""

from collections.abc import Iterator
from typing import NamedTuple

from .counting import QuartetCounter, resolutions
from .unrooted_tree import UnrootedTree

_NOISE = 1e-9  # a gain below this share of the quartets at stake may be an error of rounding


class Reach(NamedTuple):
    """How far a subtree is followed."""

    nodes: int  # it passes so many nodes, whatever that costs
    kept_share: float  # it then goes on while it keeps this share of the quartets that it had


class _Move(NamedTuple):
    """The subtree at the neighbour `subtree` of `path[0]` goes into the last branch of the path."""

    subtree: int
    path: tuple[int, ...]
    lost: float = 0
    won: float = 0


def climb(tree: UnrootedTree, counter: QuartetCounter, reach: Reach) -> None:
    """Move subtrees until no move within reach gains. The tree is whole at every pause."""
    while gainful := sorted(_gainful_moves(tree, counter, reach), key=lambda m: m.lost - m.won):
        # Moves that share no vertex change different quartets, so their gains add up.
        touched: set[int] = set()
        for move in gainful:
            joint = move.path[0]
            vertices = {*move.path, *tree.neighbours[joint]}
            if touched.isdisjoint(vertices):
                touched |= vertices
                tree.regraft(joint, move.subtree, *move.path[-2:])


def _gainful_moves(tree: UnrootedTree, counter: QuartetCounter, reach: Reach) -> Iterator[_Move]:
    """Follow all subtrees outwards, a node at a time, so that many are counted at once."""
    sides = tree.sides()
    moves = [
        _Move(subtree, (joint, node))
        for joint, subtree in sides
        for node in tree.others(joint, subtree)
    ]
    while moves := [move for move in moves if move.path[-1] >= tree.species_count]:
        questions = []
        for move in moves:
            behind, node = move.path[-2:]
            moved = sides[move.path[0], move.subtree]
            left, right = (sides[node, ahead] for ahead in tree.others(node, behind))
            questions += resolutions(moved, sides[node, behind] ^ moved, left, right)
        answers = iter(counter.answers(questions))

        longer_moves = []
        for move in moves:
            behind, node = move.path[-2:]
            lost = move.lost + next(answers)
            for ahead in tree.others(node, behind):
                longer = _Move(move.subtree, (*move.path, ahead), lost, move.won + next(answers))
                if longer.won > lost * (1 + _NOISE):
                    yield longer
                is_near = len(move.path) <= reach.nodes
                if is_near or longer.won >= lost * reach.kept_share:
                    longer_moves.append(longer)
        moves = longer_moves
