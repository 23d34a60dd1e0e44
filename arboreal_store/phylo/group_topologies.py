"""The unrooted topologies on a few groups, and the rules by which picks of samples add up to them.

A *pick* takes one tip from each group of some set. Its *shape* is the tree that joins those tips.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .arrays import Ints, offsets
from .taxa import spelled

Nested = int | tuple["Nested", ...]
"""A small tree: the number of a group, or a tuple of subtrees."""

_Clades = frozenset[int]  # each a set of groups, as bits


class _Shape(NamedTuple):
    groups: int  # as bits
    clades: _Clades | None  # of two or more groups, or None if the shape has a polytomy


class JoinRules(NamedTuple):
    """What becomes of two picks on different groups when they meet at a node.

    Shape g is a single tip of group g. The last shapes have all groups: first the topologies in
    their order, and then the unresolved shape. The rules for a pick of shape s within one child
    run from `start[s]` to `start[s + 1]`. Each gives the shape of a pick among the earlier
    children, and the shapes that the two make together.
    """

    start: Ints
    partner: Ints
    at_fork: Ints  # if the partner lies within one child
    at_polytomy: Ints  # if the partner is spread over several children


@cache
def topologies(group_count: int) -> list[tuple[Nested, ...]]:
    """List the unrooted binary trees. Each has three subtrees, of which the last group is one.

    Four groups give 0 and 1 as sisters, then 0 and 2, and then 1 and 2.
    """
    last = group_count - 1
    ingroup = (1 << last) - 1
    return [(*_subtrees(ingroup, clades), last) for clades in _ingroup_trees(group_count)]


def newick(tree: Nested, names: Sequence[str]) -> str:
    """Write a small tree with the groups' names, and without the final semicolon."""
    if isinstance(tree, int):
        return spelled(names[tree])
    return "(" + ",".join(newick(subtree, names) for subtree in tree) + ")"


@cache
def join_rules(group_count: int) -> JoinRules:
    everything = (1 << group_count) - 1
    shapes_of = {groups: _shapes_on(groups) for groups in range(1, everything)}
    shapes = [
        shape for groups in sorted(shapes_of, key=int.bit_count) for shape in shapes_of[groups]
    ]
    shapes += [_Shape(everything, clades) for clades in (*_ingroup_trees(group_count), None)]
    number = {shape: index for index, shape in enumerate(shapes)}

    rules = []
    rule_counts = []
    for shape in shapes:
        free_sets = [groups for groups in shapes_of if not groups & shape.groups]
        partners = [partner for groups in free_sets for partner in shapes_of[groups]]
        rule_counts.append(len(partners))
        for partner in partners:
            at_fork = _joined(shape, partner, everything)
            # Nothing lies above a complete pick, so a node with three children still resolves it.
            # And no polytomy has only two tips.
            is_resolved = at_fork.groups == everything or at_fork.groups.bit_count() == 2
            at_polytomy = at_fork if is_resolved else _Shape(at_fork.groups, None)
            rules.append((number[partner], number[at_fork], number[at_polytomy]))
    return JoinRules(offsets(rule_counts), *np.array(rules, np.int64).T.copy())


def _shapes_on(groups: int) -> list[_Shape]:
    shapes = [_Shape(groups, clades) for clades in _rooted_trees(groups)]
    if groups.bit_count() > 2:
        shapes.append(_Shape(groups, None))
    return shapes


def _joined(first: _Shape, second: _Shape, everything: int) -> _Shape:
    groups = first.groups | second.groups
    if first.clades is None or second.clades is None:
        return _Shape(groups, None)
    clades = first.clades | second.clades
    if groups != everything:
        return _Shape(groups, clades | {groups})
    # Forget the root, by naming each branch after its side without the last group.
    sides = {min(clade, everything ^ clade) for clade in clades}
    ingroup = everything >> 1
    return _Shape(groups, frozenset(side for side in sides if side.bit_count() > 1) | {ingroup})


@cache
def _rooted_trees(groups: int) -> list[_Clades]:
    """List the rooted binary trees on a set of groups."""
    if groups.bit_count() == 1:
        return [frozenset()]
    parts = [part for part in range(1, groups) if part & groups == part and part < groups ^ part]
    return [
        left | right | {groups}
        for part in parts
        for left in _rooted_trees(part)
        for right in _rooted_trees(groups ^ part)
    ]


def _ingroup_trees(group_count: int) -> list[_Clades]:
    """Give each topology as a rooted tree without the last group. Tags rely on this order."""

    def small_clades_first(clades: _Clades) -> list[tuple[int, int]]:
        return sorted((clade.bit_count(), clade) for clade in clades)

    return sorted(_rooted_trees((1 << group_count - 1) - 1), key=small_clades_first)


def _subtrees(clade: int, clades: _Clades) -> tuple[Nested, ...]:
    """Give the two subtrees of a clade, with the larger one first."""
    inner = [other for other in clades if other & clade == other != clade]
    first_group = clade & -clade
    larger = max(inner, key=lambda other: (other.bit_count(), other & first_group), default=0)
    larger = larger or first_group
    return tuple(
        part.bit_length() - 1 if part.bit_count() == 1 else _subtrees(part, clades)
        for part in (larger, clade ^ larger)
    )
