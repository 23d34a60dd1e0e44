"""GML, through networkx."""

import re
from collections.abc import Iterator
from functools import partial

from ...errors import InputError
from ...phylo.graphs.graph import Graph
from ...phylo.model.network import graph_from_networkx
from ..entry import Entry
from ..text.decoding import Text
from .graphml import NETWORKX_FAULTS

# A key with an unquoted value. Strings and comments match too, so that nothing within them does.
_UNQUOTED_PAIR = re.compile(
    r'"[^"]*+"|#[^\n]*+|\b(?P<key>[A-Za-z]\w*+)(?P<gap>\s++)(?P<value>[^\s"\[\]#]++)'
)
_STRUCTURAL_KEYS = ("id", "source", "target", "directed", "multigraph")


def read_gml(text: Text) -> Iterator[Entry]:
    yield Entry("", "", partial(_graph, text))


def _graph(text: Text) -> Graph:
    import networkx as nx

    # networkx wants ASCII, and reads character references.
    content = text.whole().encode("ascii", "xmlcharrefreplace").decode()
    try:
        lines = _UNQUOTED_PAIR.sub(_with_quoted_value, content).split("\n")
        return graph_from_networkx(nx.parse_gml(lines, label=None))
    except (nx.NetworkXException, *NETWORKX_FAULTS) as error:
        raise InputError(f"this is not valid GML: {error}") from None


def _with_quoted_value(pair: re.Match[str]) -> str:
    """In quotes, a number comes back as it was written. networkx would read igraph's 1e-05 as 1."""
    if pair["key"] in (None, *_STRUCTURAL_KEYS):
        return pair[0]
    is_missing = pair["value"] in ("NA", "NaN") and pair["key"] != "label"
    value = "" if is_missing else pair["value"]
    return f'{pair["key"]}{pair["gap"]}"{value}"'
