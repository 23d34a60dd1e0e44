"""TreeMix's `treeout`: a tree, and then a line for each migration."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import InputError
from ...phylo.edit.draft import add_transfers
from ...phylo.graphs.annotations import NUMBER
from ...phylo.graphs.graph import Graph
from ..entry import Entry
from ..text.decoding import Text
from ..text.scanner import Span
from .parser import NewickRecord

_ESTIMATE = rf"(?:<?{NUMBER}|NA|-?nan|-?inf)"
MIGRATION = re.compile(
    rf"(?m)^({NUMBER}) +({_ESTIMATE}) +({_ESTIMATE}) +({_ESTIMATE}) +(\S+) +(\S+) *$"
)
_STATISTICS = ("gamma", "jackknife_weight", "standard_error", "p_value")


def read_treemix(text: Text) -> Iterator[Entry]:
    """Without a correction for sample size there is a second tree, with the same migrations."""
    trees, migrations = [], []
    for number, line in enumerate(text.whole().split("\n"), 1):
        if migration := MIGRATION.fullmatch(line):
            migrations.append((number, migration))
        elif line.lstrip().startswith("("):
            trees.append(Span(line.strip().removesuffix(";"), number, 1))
        elif line.strip():
            raise InputError(
                "a migration has a weight, three estimates, its origin and its destination",
                f"line {number}",
            )
    for span in trees:
        record = NewickRecord(span, ended=True, data={}, text=text)
        yield Entry("", f"line {span.line}", _Network(record, migrations).parse)


@dataclass
class _Network:
    record: NewickRecord
    migrations: list[tuple[int, re.Match[str]]]

    def parse(self) -> Graph:
        tree = self.record.parse()
        transfers = []
        for line, migration in self.migrations:
            source, target = (_clade(tree, migration[at], line) for at in (5, 6))
            given = zip(_STATISTICS, migration.groups(), strict=False)
            transfers.append((source, target, {name: x for name, x in given if x != "NA"}))
        return add_transfers(tree, transfers)


def _clade(tree: Graph, newick: str, line: int) -> int:
    wanted = set(re.findall(r"(?:^|[(,])([^(),:;]+)", newick))
    parent, leaves = dict(zip(tree.heads, tree.tails, strict=True)), set(tree.leaves())
    counts = [[0, 0] for _ in tree.labels]  # of the leaves below that are not wanted, and are
    for vertex in reversed(range(len(counts))):  # children come after their parents
        counts[vertex][tree.labels[vertex] in wanted] += vertex in leaves
        if counts[vertex] == [0, len(wanted)]:
            return vertex
        for side in (0, 1) if vertex in parent else ():
            counts[parent[vertex]][side] += counts[vertex][side]
    raise InputError(f"{newick[:60]!r} is no clade of the tree", f"line {line}")
