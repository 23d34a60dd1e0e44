"""The grammar of one line of system text."""

import re
from typing import NamedTuple

from ...errors import InputError
from ...phylo.graphs.annotations import NUMBER
from ..text.scanner import QUOTED, unquoted

_TOKEN = re.compile(rf"(?:#|//).*|({QUOTED}(?![^\s|:,;])|[|:,;]|[^\s|:,;]+)")
_NUMBER = re.compile(NUMBER)


class Form(NamedTuple):
    """Which word of a line is which."""

    x: int
    y: int
    z: int | None
    weight: int | None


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


def tokens_of(line: str) -> list[str]:
    return [token for token in _TOKEN.findall(line) if token]


def parse_line(line: str) -> list[Item]:
    """The labels and the weight of each item. The paper's way allows several in a line."""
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
    if shape.partition(":")[0] in ("w|w", "w|"):  # the paper's 12|3, with labels of one character
        sides = [len(word) for word in words[: shape.partition(":")[0].count("w")]]
        if sides in ([2, 1], [1, 2], [2]) and "'" not in words[0]:
            words = [*"".join(words[: len(sides)]), *words[len(sides) :]]
            shape = shape.replace("w|", "ww|") if sides[0] == 2 else shape.replace("|w", "|ww")
    if not (form := FORMS.get(shape)):
        raise InputError(
            f"{' '.join(tokens)[:60]!r} is neither a triplet (a b | c) nor a duet (a b |); "
            "a label with a blank, a bar, a comma or a colon must be in quotes"
        )
    labels = [unquoted(words[at]) for at in form[:3] if at is not None]
    return labels, None if form.weight is None else weight_of(words[form.weight])


def weight_of(word: str) -> float:
    if not _NUMBER.fullmatch(word) or not 0 <= float(word) < float("inf"):
        raise InputError(
            f"the weight {word[:40]!r} is not a number from 0 up; "
            "a label with a blank or a colon must be in quotes"
        )
    return float(word)
