"""XML, read in pieces and without entities."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from ... import limits
from ...errors import InputError, LimitError
from ..text.decoding import Text, check_size

_FED = 1 << 20  # the parser would copy a whole long line


class _Collector(TreeBuilder):
    """Drops namespaces, and sets aside each outermost element of the wanted kinds."""

    def __init__(self, wanted: tuple[str, ...]) -> None:
        super().__init__()
        self.wanted = wanted
        self.done: list[Element] = []
        self._open: list[Element] = []
        self._depth = self._held = 0

    def start(self, tag: str, attributes: Any, /) -> Element:
        tag = tag.rpartition("}")[2]
        self._depth += tag in self.wanted
        self._held = self._held + 1 if self._depth else 0
        limits.check(len(self._open), limits.NESTING, "levels of nesting")
        limits.check(self._held, 3 * limits.ARCS, "XML elements in one record")
        self._open.append(super().start(tag, attributes))
        return self._open[-1]

    def end(self, tag: str, /) -> Element:
        element = super().end(self._open.pop().tag)
        self._depth -= element.tag in self.wanted
        if not self._depth:
            self._held = 0
            if element.tag in self.wanted:
                self.done.append(element)
            if self._open:
                self._open[-1].remove(element)
        return element


def elements(text: Text, *wanted: str) -> Iterator[Element]:
    """The elements with these tags, each whole. Nothing else is kept in memory."""
    collector = _Collector(wanted)
    parser = DefusedXMLParser(target=collector)
    size, started = 0, False
    try:
        for chunk in text.chunks():
            # Dendroscope declares a prefix with no address, which XML forbids.
            chunk = re.sub(r'(\sxmlns:\w+=)""', r'\1"-"', chunk)
            for at in range(0 if started else len(chunk) - len(chunk.lstrip()), len(chunk), _FED):
                parser.feed(chunk[at : at + _FED])
            started = started or bool(chunk.strip())
            size = 0 if collector.done else size + len(chunk)
            check_size(size, "one tree")
            yield from collector.done
            collector.done.clear()
        parser.close()
        yield from collector.done
    except DefusedXmlException:
        raise LimitError("XML entities are not read; write their text out in full") from None
    except ParseError as error:
        line, column = error.position
        cause = f"the XML is not well formed: {str(error).partition(':')[0]}"
        raise InputError(cause, f"line {line}, column {column + 1}") from None


def add_attribute(
    data: dict[str, str], repeats: Counter[str], name: str, value: str | None
) -> None:
    """Set an attribute, under `name.2`, `name.3`, … if it repeats."""
    if value := (value or "").strip():
        repeats[name] += 1
        data[f"{name}.{repeats[name]}" if repeats[name] > 1 else name] = value
