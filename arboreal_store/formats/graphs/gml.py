"""GML, through networkx."""

import re
from collections.abc import Iterator

from ...errors import InputError
from ...phylo.graphs.graph import Graph
from ...phylo.model.network import graph_from_networkx
from ..entry import Entry
from ..text.decoding import Text
from .graphml import NETWORKX_FAULTS

_PAIR = re.compile(
    r'"[^"]*+"|#[^\n]*+|\b(?P<key>[A-Za-z]\w*+)(?P<gap>\s++)(?P<value>[^\s"\[\]#]++)'
)
_STRUCTURE = ("id", "source", "target", "directed", "multigraph")


def read_gml(text: Text) -> Iterator[Entry]:
    def parse() -> Graph:
        import networkx as nx

        # networkx wants ASCII, and reads character references.
        ascii = text.whole().encode("ascii", "xmlcharrefreplace").decode()
        try:
            lines = _PAIR.sub(_as_text, ascii).split("\n")
            return graph_from_networkx(nx.parse_gml(lines, label=None))
        except (nx.NetworkXException, *NETWORKX_FAULTS) as error:
            raise InputError(f"this is not valid GML: {error}") from None

    yield Entry("", "", parse)


def _as_text(pair: re.Match[str]) -> str:
    """Numbers come back as they were written. networkx would read igraph's 1e-05 as 1."""
    if pair["key"] in (None, *_STRUCTURE):
        return pair[0]
    value = "" if pair["value"] in ("NA", "NaN") and pair["key"] != "label" else pair["value"]
    return f'{pair["key"]}{pair["gap"]}"{value}"'
