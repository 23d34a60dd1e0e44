"""A binary tree on the species, in a form in which subtrees are easy to move."""

from collections.abc import Iterable, Mapping

Divisions = Mapping[int, tuple[int, int]]
"""A tree that hangs from species 0: the two parts of each clade, which are sets of species."""


class UnrootedTree:
    """The species are the first vertices. Every other vertex has three `neighbours`."""

    def __init__(self, species_count: int, joins: Iterable[Iterable[int]]) -> None:
        """`joins` has the two children of each new vertex of a rooted tree, with the root last."""
        self.species_count = species_count
        self.neighbours: list[list[int]] = [[] for _ in range(species_count)]
        *below_root, (first, second) = joins
        for children in below_root:
            self.neighbours.append([])
            for child in children:
                self._link(child, len(self.neighbours) - 1)
        self._link(first, second)

    @classmethod
    def of(cls, species_count: int, divisions: Divisions) -> "UnrootedTree":
        vertices = {1 << species: species for species in range(species_count)}
        joins = []
        for clade in sorted(divisions):  # a clade is a larger number than its parts
            joins.append([vertices[part] for part in divisions[clade]])
            vertices[clade] = len(vertices)
        return cls(species_count, [*joins, [0, len(vertices) - 1]])

    def _link(self, first: int, second: int) -> None:
        self.neighbours[first].append(second)
        self.neighbours[second].append(first)

    def others(self, vertex: int, neighbour: int) -> list[int]:
        return [other for other in self.neighbours[vertex] if other != neighbour]

    def _arcs_upwards(self) -> list[tuple[int, int]]:
        """Hang the tree from species 0, and list its arcs so that each follows those below it."""
        arcs = [(0, self.neighbours[0][0])]
        for parent, vertex in arcs:
            arcs += [(vertex, child) for child in self.others(vertex, parent)]
        return arcs[::-1]

    def sides(self) -> dict[tuple[int, int], int]:
        """Give the species that lie beyond each branch, for both of its directions."""
        everything = (1 << self.species_count) - 1
        sides: dict[tuple[int, int], int] = {}
        for parent, vertex in self._arcs_upwards():
            below = sum(sides[vertex, child] for child in self.others(vertex, parent))
            sides[parent, vertex] = below or 1 << vertex
            sides[vertex, parent] = everything ^ sides[parent, vertex]
        return sides

    def divisions(self) -> Divisions:
        sides = self.sides()
        divisions = {}
        for parent, vertex in self._arcs_upwards():
            if vertex >= self.species_count:
                first, second = sorted(
                    sides[vertex, child] for child in self.others(vertex, parent)
                )
                divisions[first | second] = first, second
        return divisions

    def clusters(self) -> list[list[int]]:
        """Hang the tree from its most central node, and give the children of each inner node."""
        sides = self.sides()

        def largest_side(vertex: int) -> int:
            return max(sides[vertex, other].bit_count() for other in self.neighbours[vertex])

        inner = range(self.species_count, len(self.neighbours))
        centre = min(inner, key=largest_side)
        children = {centre: self.neighbours[centre]}
        waiting = [centre]
        for vertex in waiting:
            for child in children[vertex]:
                children[child] = self.others(child, vertex)
                waiting.append(child)
        return [children[vertex] for vertex in inner]

    def regraft(self, joint: int, subtree: int, near: int, far: int) -> None:
        """Move a vertex, with the subtree at one of its neighbours, into the branch near–far."""
        first, second = self.others(joint, subtree)
        self._replace(first, joint, second)
        self._replace(second, joint, first)
        self._replace(near, far, joint)
        self._replace(far, near, joint)
        self.neighbours[joint] = [subtree, near, far]

    def _replace(self, vertex: int, old: int, new: int) -> None:
        neighbours = self.neighbours[vertex]
        neighbours[neighbours.index(old)] = new
