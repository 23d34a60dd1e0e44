"""The JSON of Auspice, in which Nextstrain publishes its trees."""

import json
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from ...errors import InputError
from ...phylo.graphs.graph import Graph, GraphBuilder
from ..entry import Entry

_STRUCTURE = ("children", "name", "strain", "node_attrs", "branch_attrs", "attr")


def auspice_entries(document: dict[str, Any]) -> Iterator[Entry]:
    """Version 2 has a `tree`, or a list of them. Version 1 is the tree."""
    trees = document.get("tree", document)
    for tree in trees if isinstance(trees, list) else [trees]:
        yield Entry("", "", partial(_graph, tree))


def is_auspice(document: dict[str, Any]) -> bool:
    return isinstance(document.get("tree"), dict | list) or {"children", "strain"} <= set(document)


def _texts(attributes: dict[str, Any]) -> dict[str, str]:
    """Most values come as {"value": …}, some with a confidence beside it."""
    flat = {}
    for name, own in attributes.items():
        parts = own if isinstance(own, dict) and "value" in own else {"value": own}
        for part, value in parts.items():
            text = value if isinstance(value, str) else json.dumps(value)
            flat[name if part == "value" else f"{name}.{part}"] = text
    return {name: text for name, text in flat.items() if text not in ("null", "{}", "[]")}


def _graph(tree: Any) -> Graph:
    builder = GraphBuilder()
    builder.data["note"] = "[&R]"
    stack: list[tuple[Any, int | None, str | None]] = [(tree, None, None)]
    try:
        while stack:
            node, parent, above = stack.pop()
            others = {name: value for name, value in node.items() if name not in _STRUCTURE}
            data = _texts(others | node.get("attr", {}) | node.get("node_attrs", {}))
            vertex, depth = len(builder.numbers), data.get("div")  # the length from the root
            name = node.get("name", node.get("strain"))
            builder.vertex(vertex, data | {"label": "" if name is None else str(name)})
            if parent is not None:
                length = str(Decimal(depth) - Decimal(above)) if depth and above else ""
                builder.arc(
                    parent, vertex, _texts(node.get("branch_attrs", {})) | {"length": length}
                )
            stack += [(child, vertex, depth) for child in reversed(node.get("children", ()))]
    except (ArithmeticError, AttributeError, TypeError) as error:
        raise InputError(f"a part of the Auspice tree is of the wrong kind: {error}") from None
    return builder.build()
