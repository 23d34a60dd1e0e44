"""Gene trees under the multispecies coalescent, and alignments that evolved along them."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Node:
    age: float  # in coalescent units
    name: str = ""
    children: list["Node"] = field(default_factory=list)

    def newick(self, scale: float = 1) -> str:
        if not self.children:
            return self.name
        branches = (
            f"{child.newick(scale)}:{(self.age - child.age) * scale:.6g}" for child in self.children
        )
        return f"({','.join(branches)})"


def yule_tree(species: int, rate: float, random: np.random.Generator) -> Node:
    """The mean inner branch is about 1 / (2 · rate) long, so a high rate brings much conflict."""
    lineages = [Node(0, f"s{number}") for number in range(species)]
    age = 0.0
    while len(lineages) > 1:
        age += random.exponential(1 / (rate * len(lineages)))
        _join_two(lineages, age, random)
    return lineages[0]


def star_tree(species: int) -> Node:
    """All species arose at once, so no branch is right."""
    return Node(1, children=[Node(0, f"s{number}") for number in range(species)])


def gene_tree(species_tree: Node, absent: float, random: np.random.Generator) -> Node:
    """Each species is missing with the chance `absent`."""

    def lineages_at(node: Node, end: float) -> list[Node]:
        if not node.children:
            return [] if random.random() < absent else [node]
        lineages = [lineage for child in node.children for lineage in lineages_at(child, node.age)]
        age = node.age
        while len(lineages) > 1:
            age += random.exponential(2 / (len(lineages) * (len(lineages) - 1)))
            if age > end:
                break
            _join_two(lineages, age, random)
        return lineages

    return lineages_at(species_tree, np.inf)[0]


def _join_two(lineages: list[Node], age: float, random: np.random.Generator) -> None:
    pair = [lineages.pop(random.integers(len(lineages))) for _ in range(2)]
    lineages.append(Node(age, children=pair))


def alignment(tree: Node, sites: int, rate: float, random: np.random.Generator) -> str:
    """Evolve DNA by Jukes and Cantor's model, with another rate on each branch, as PHYLIP."""
    rows = []
    waiting = [(tree, random.integers(4, size=sites))]
    while waiting:
        node, bases = waiting.pop()
        if not node.children:
            rows.append(f"{node.name} {''.join('ACGT'[base] for base in bases)}\n")
        for child in node.children:
            length = (node.age - child.age) * rate * random.lognormal(0, 0.5)
            is_drawn_anew = random.random(sites) > np.exp(-4 / 3 * length)
            waiting.append((child, np.where(is_drawn_anew, random.integers(4, size=sites), bases)))
    return f"{len(rows)} {sites}\n{''.join(rows)}"
