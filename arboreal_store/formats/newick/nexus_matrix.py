"""The taxa of a NEXUS file that has no TAXA block: the rows of its character matrix."""

import re

from ..text.scanner import COMMENT, QUOTED

_WORD = re.compile(rf"{QUOTED}|\S+")
_STATE = re.compile(r"\([^)]*\)|\{[^}]*\}|\S")  # one character, or several as in (01) or {A G}
_STATE_SET = re.compile(r"[({][^(){}']*[)}](?![^'\n]*')")  # but not within a quoted label
_ROWS_ARE_NOT_TAXA = re.compile(r"(?i)\b(?:transpose|nolabels)\b|\blabels\s*=\s*no")
_INTERLEAVED = re.compile(r"(?i)\binterleave\b(?!\s*=\s*no)")


def row_labels(matrix: str, settings: str) -> list[str]:
    """List the labels of a MATRIX command's rows, or none if the rows cannot be told apart.

    `settings` is the text of the block's DIMENSIONS and FORMAT commands.
    """
    if _ROWS_ARE_NOT_TAXA.search(settings):
        return []
    taxon_count = _dimension("ntax", settings)
    without_comments = re.sub(rf"({QUOTED})|{COMMENT}", lambda match: match[1] or "", matrix)
    body = without_comments[len("matrix") :]
    first_words = [word[0] for word in map(_WORD.search, body.split("\n")) if word]
    if len(first_words) == taxon_count or _INTERLEAVED.search(settings):
        labels = list(dict.fromkeys(first_words))
    else:
        labels = _labels_of_wrapped_rows(body, _dimension("nchar", settings))
    return labels if len(labels) == taxon_count else []


def _dimension(name: str, settings: str) -> int:
    setting = re.search(rf"(?i)\b{name}\s*=\s*(\d{{1,9}})", settings)
    return int(setting[1]) if setting else 0


def _labels_of_wrapped_rows(body: str, states_per_row: int) -> list[str]:
    """Find the labels by counting states: the word after a full row starts the next row."""
    labels = []
    states_missing = 0
    for word in _WORD.findall(_STATE_SET.sub("x", body)):
        if states_missing > 0:
            states_missing -= len(_STATE.findall(word))
        else:
            labels.append(word)
            states_missing = states_per_row
    return labels
