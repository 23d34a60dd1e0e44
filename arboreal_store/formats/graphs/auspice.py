"""The JSON of Auspice, in which Nextstrain publishes its trees."""

import json
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from ...errors import InputError
from ...phylo.graphs.graph import Graph, GraphBuilder
from ..entry import Entry

_STRUCTURAL_KEYS = ("children", "name", "strain", "node_attrs", "branch_attrs", "attr")


def auspice_entries(document: dict[str, Any]) -> Iterator[Entry]:
    """Version 2 has a `tree`, or a list of them. In version 1 the document is the tree."""
    trees = document.get("tree", document)
    if not isinstance(trees, list):
        trees = [trees]
    for tree in trees:
        yield Entry("", "", partial(_graph, tree))


def is_auspice(document: dict[str, Any]) -> bool:
    return isinstance(document.get("tree"), dict | list) or {"children", "strain"} <= set(document)


def _flattened(attributes: dict[str, Any]) -> dict[str, str]:
    """Most values come as {"value": …}. Parts beside it are named as in `date.confidence`."""
    flat = {}
    for name, content in attributes.items():
        parts = content if isinstance(content, dict) and "value" in content else {"value": content}
        for part, value in parts.items():
            key = name if part == "value" else f"{name}.{part}"
            flat[key] = value if isinstance(value, str) else json.dumps(value)
    return {name: text for name, text in flat.items() if text not in ("null", "{}", "[]")}


def _graph(tree: Any) -> Graph:
    builder = GraphBuilder()
    builder.data["note"] = "[&R]"
    stack: list[tuple[Any, int | None, str | None]] = [(tree, None, None)]
    try:
        while stack:
            node, parent, parent_depth = stack.pop()
            others = {name: value for name, value in node.items() if name not in _STRUCTURAL_KEYS}
            data = _flattened(others | node.get("attr", {}) | node.get("node_attrs", {}))
            depth = data.get("div")  # the length of the path from the root
            name = node.get("name", node.get("strain"))
            vertex = len(builder.numbers)
            builder.vertex(vertex, data | {"label": "" if name is None else str(name)})
            if parent is not None:
                length = ""
                if depth and parent_depth:
                    # Decimals subtract exactly, so a length gets no digits that the file lacks.
                    length = str(Decimal(depth) - Decimal(parent_depth))
                arc_data = _flattened(node.get("branch_attrs", {})) | {"length": length}
                builder.arc(parent, vertex, arc_data)
            stack += [(child, vertex, depth) for child in reversed(node.get("children", ()))]
    except (ArithmeticError, AttributeError, TypeError) as error:
        raise InputError(f"a part of the Auspice tree is of the wrong kind: {error}") from None
    return builder.build()
