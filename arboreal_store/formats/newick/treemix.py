"""TreeMix's `treeout`: a tree, and then a line for each migration."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ...errors import InputError
from ...phylo.edit.draft import add_transfers
from ...phylo.graphs.annotations import NUMBER
from ...phylo.graphs.graph import Graph
from ..entry import Entry
from ..text.decoding import Text
from ..text.scanner import Span
from .parser import NewickRecord

_ESTIMATE = rf"(?:<?{NUMBER}|NA|-?nan|-?inf)"
# The four statistics, and then the subtrees from which and to which the migration goes.
MIGRATION = re.compile(
    rf"(?m)^({NUMBER}) +({_ESTIMATE}) +({_ESTIMATE}) +({_ESTIMATE}) +(\S+) +(\S+) *$"
)
_STATISTICS = ("gamma", "jackknife_weight", "standard_error", "p_value")
_LEAF = re.compile(r"(?:^|[(,])([^(),:;]+)")


class _Migration(NamedTuple):
    line: int
    origin: str  # a subtree in Newick
    destination: str
    statistics: dict[str, str]


def read_treemix(text: Text) -> Iterator[Entry]:
    """Yield a network for each tree.

    Without a correction for sample size there is a second tree, with the same migrations.
    """
    trees = []
    migrations = []
    for number, line in enumerate(text.whole().split("\n"), 1):
        if match := MIGRATION.fullmatch(line):
            *values, origin, destination = match.groups()
            named_values = zip(_STATISTICS, values, strict=True)
            statistics = {name: value for name, value in named_values if value != "NA"}
            migrations.append(_Migration(number, origin, destination, statistics))
        elif line.lstrip().startswith("("):
            trees.append(Span(line.strip().removesuffix(";"), number, 1))
        elif line.strip():
            raise InputError(
                "this line is neither a tree nor a migration, which has a weight, three "
                "estimates, an origin and a destination",
                f"line {number}",
            )
    for span in trees:
        record = NewickRecord(span, ended=True, data={}, text=text)
        yield Entry("", f"line {span.line}", partial(_parse_network, record, migrations))


def _parse_network(record: NewickRecord, migrations: list[_Migration]) -> Graph:
    tree = record.parse()
    transfers = []
    for migration in migrations:
        origin = _vertex_of_clade(tree, migration.origin, migration.line)
        destination = _vertex_of_clade(tree, migration.destination, migration.line)
        transfers.append((origin, destination, dict(migration.statistics)))
    return add_transfers(tree, transfers)


def _vertex_of_clade(tree: Graph, newick: str, line: int) -> int:
    """Find the vertex that has exactly the leaves of this subtree below it."""
    wanted = set(_LEAF.findall(newick))
    parent_of = dict(zip(tree.heads, tree.tails, strict=True))
    leaves = set(tree.leaves())
    wanted_below = [0] * len(tree.labels)
    others_below = [0] * len(tree.labels)
    for vertex in reversed(range(len(tree.labels))):  # children come after their parents
        if vertex in leaves:
            counts = wanted_below if tree.labels[vertex] in wanted else others_below
            counts[vertex] = 1
        if wanted_below[vertex] == len(wanted) and not others_below[vertex]:
            return vertex
        if vertex in parent_of:
            wanted_below[parent_of[vertex]] += wanted_below[vertex]
            others_below[parent_of[vertex]] += others_below[vertex]
    raise InputError(f"{newick[:60]!r} is not a clade of the tree", f"line {line}")
