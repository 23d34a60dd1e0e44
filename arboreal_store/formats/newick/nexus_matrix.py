"""The taxa of a NEXUS file that has no TAXA block: the rows of its character matrix."""

import re

from ..text.scanner import COMMENT, QUOTED

_WORD = re.compile(rf"{QUOTED}|\S+")
_STATE = re.compile(r"\([^)]*\)|\{[^}]*\}|\S")


def row_labels(matrix: str, settings: str) -> list[str]:
    """`settings` are the DIMENSIONS and FORMAT commands. Empty where the rows cannot be told."""
    taxa, states = (
        int(found[1]) if (found := re.search(rf"(?i)\b{name}\s*=\s*(\d{{1,9}})", settings)) else 0
        for name in ("ntax", "nchar")
    )
    if re.search(r"(?i)\b(?:transpose|nolabels)\b|\blabels\s*=\s*no", settings):
        return []
    body = re.sub(rf"({QUOTED})|{COMMENT}", lambda match: match[1] or "", matrix)[len("matrix") :]
    starts = [word[0] for line in body.split("\n") if (word := _WORD.search(line))]
    if len(starts) == taxa or re.search(r"(?i)\binterleave\b(?!\s*=\s*no)", settings):
        labels = list(dict.fromkeys(starts))
    else:
        labels, waiting = [], 0
        for word in _WORD.findall(re.sub(r"[({][^(){}']*[)}](?![^'\n]*')", "x", body)):
            if waiting > 0:
                waiting -= len(_STATE.findall(word))
            else:
                labels.append(word)
                waiting = states
    return labels if len(labels) == taxa else []
