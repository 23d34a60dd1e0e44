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

_FEED_SIZE = 1 << 20  # characters at a time, since the parser would copy a whole long line
_ELEMENTS_PER_ARC = 3
# Dendroscope declares a prefix with no address, as in xmlns:a="", which XML forbids.
_EMPTY_NAMESPACE = re.compile(r'(\sxmlns:\w+=)""')


class _Collector(TreeBuilder):
    """The collector drops namespaces, and sets aside each outermost element with a wanted tag."""

    def __init__(self, wanted: tuple[str, ...]) -> None:
        super().__init__()
        self.wanted = wanted
        self.finished: list[Element] = []
        self._open: list[Element] = []
        self._open_wanted = 0  # how many of the open elements are wanted
        self._held = 0  # the elements within the outermost of those

    def start(self, tag: str, attributes: Any, /) -> Element:
        tag = tag.rpartition("}")[2]
        if tag in self.wanted:
            self._open_wanted += 1
        if self._open_wanted:
            self._held += 1
        limits.check(len(self._open), limits.NESTING, "levels of nesting")
        limits.check(self._held, _ELEMENTS_PER_ARC * limits.ARCS, "XML elements in one record")
        element = super().start(tag, attributes)
        self._open.append(element)
        return element

    def end(self, tag: str, /) -> Element:
        element = super().end(self._open.pop().tag)
        if element.tag in self.wanted:
            self._open_wanted -= 1
        if not self._open_wanted:
            self._held = 0
            if element.tag in self.wanted:
                self.finished.append(element)
            if self._open:
                self._open[-1].remove(element)  # so that the document does not grow in memory
        return element


def elements(text: Text, *wanted: str) -> Iterator[Element]:
    """Yield the elements with these tags, each whole. Nothing else is kept in memory."""
    collector = _Collector(wanted)
    parser = DefusedXMLParser(target=collector)
    pending_size = 0  # the characters since an element was last finished
    started = False
    try:
        for chunk in text.chunks():
            chunk = _EMPTY_NAMESPACE.sub(r'\1"-"', chunk)
            # XML allows no blanks before its declaration.
            skipped = 0 if started else len(chunk) - len(chunk.lstrip())
            for start in range(skipped, len(chunk), _FEED_SIZE):
                parser.feed(chunk[start : start + _FEED_SIZE])
            started = started or bool(chunk.strip())
            pending_size = 0 if collector.finished else pending_size + len(chunk)
            check_size(pending_size, "one tree")
            yield from collector.finished
            collector.finished.clear()
        parser.close()
        yield from collector.finished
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
    value = (value or "").strip()
    if value:
        repeats[name] += 1
        key = f"{name}.{repeats[name]}" if repeats[name] > 1 else name
        data[key] = value
