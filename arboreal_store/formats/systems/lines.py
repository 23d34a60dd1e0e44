"""The grammar of one line of triplets and duets."""

import re
from typing import NamedTuple

from ...errors import InputError
from ...phylo.graphs.annotations import NUMBER
from ..text.scanner import QUOTED, unquoted

# A comment, which leaves group 1 empty; or a whole quoted label, one of | : , ; or a bare word.
_TOKEN = re.compile(rf"(?:#|//).*|({QUOTED}(?![^\s|:,;])|[|:,;]|[^\s|:,;]+)")
_NUMBER = re.compile(NUMBER)


class Form(NamedTuple):
    """The places, among the words of a line, of the taxa in xy|z and of the weight."""

    x: int
    y: int
    z: int | None  # a duet has none
    weight: int | None

    def taxon_places(self) -> list[int]:
        return [self.x, self.y] if self.z is None else [self.x, self.y, self.z]


# A line's shape has a w for each word, and its bars and colons. Commas only separate.
FORMS = {
    "ww|w": Form(0, 1, 2, None),
    "w|ww": Form(1, 2, 0, None),
    "www": Form(0, 1, 2, None),
    "ww|": Form(0, 1, None, None),
    "|ww": Form(0, 1, None, None),
    "ww": Form(0, 1, None, None),
}
FORMS |= {shape + ":w": form._replace(weight=shape.count("w")) for shape, form in FORMS.items()}
FORMS["wwww"] = Form(0, 1, 2, 3)

Item = tuple[list[str], float | None]
"""The labels of a triplet or a duet, and its weight if it has one."""


def tokens_of(line: str) -> list[str]:
    return [token for token in _TOKEN.findall(line) if token]


def parse_line(line: str) -> list[Item]:
    """Read the items of a line. In the paper's notation there may be several: 12|3, 13|4."""
    tokens = tokens_of(line)
    if tokens.count("|") < 2:
        return [_item(tokens)] if set(tokens) - {",", ";"} else []
    separator = ";" if ";" in tokens else ","
    groups: list[list[str]] = [[]]
    for token in tokens:
        if token == separator and "|" in groups[-1]:
            groups.append([])
        else:
            groups[-1].append(token)
    return [_item(group) for group in groups if group]


def _item(tokens: list[str]) -> Item:
    tokens = [token for token in tokens if token not in ",;"]
    for token in tokens:
        if token[0] in "'\"" and not re.fullmatch(QUOTED, token):
            raise InputError(f"the quote that opens {token[:40]} is not closed")
    shape = "".join(token if token in "|:" else "w" for token in tokens)
    words = [token for token in tokens if token not in "|:"]
    if shape.partition(":")[0] in ("w|w", "w|"):
        shape, words = _split_into_characters(shape, words)
    form = FORMS.get(shape)
    if not form:
        raise InputError(
            f"{' '.join(tokens)[:60]!r} is neither a triplet (a b | c) nor a duet (a b |); "
            "a label with a blank, a bar, a comma or a colon must be in quotes"
        )
    labels = [unquoted(words[place]) for place in form[:3] if place is not None]
    weight = None if form.weight is None else weight_of(words[form.weight])
    return labels, weight


def _split_into_characters(shape: str, words: list[str]) -> tuple[str, list[str]]:
    """The paper writes 12|3 for 1 2 | 3, since its labels have one character each."""
    side_count = shape.partition(":")[0].count("w")
    sides = words[:side_count]
    lengths = [len(side) for side in sides]
    if lengths not in ([2, 1], [1, 2], [2]) or "'" in sides[0]:
        return shape, words
    shape = shape.replace("w|", "ww|") if lengths[0] == 2 else shape.replace("|w", "|ww")
    return shape, [*"".join(sides), *words[side_count:]]


def weight_of(word: str) -> float:
    if not _NUMBER.fullmatch(word) or not 0 <= float(word) < float("inf"):
        raise InputError(
            f"the weight {word[:40]!r} is not a number from 0 up; "
            "a label with a blank or a colon must be in quotes"
        )
    return float(word)
