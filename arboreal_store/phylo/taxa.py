"""Labels, and when two of them name the same taxon."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal
from unicodedata import normalize

from .. import limits
from ..errors import InputError, LimitError, UsageError

TaxaMode = Literal["all", "shared"]

_UNSTORABLE = re.compile("[\0\r\n\ud800-\udfff]")
# A label needs no quotes if it has no space or punctuation, and does not begin like a comment, a
# heading or a byte-order mark.
_BARE = re.compile(r"""(?![#%>\ufeff]|//)[^\s|,;:'"()\[\]]+""")
_NUMBER_WIDTH = 20  # numbers in labels are padded to this many digits, so that they sort as text


def is_shared(taxa: str) -> bool:
    """Say whether the option `taxa` asks for shared taxa only, and refuse any other value."""
    if taxa not in ("all", "shared"):
        raise UsageError(f"taxa must be 'all' or 'shared', not {taxa!r}")
    return taxa == "shared"


def check_text(text: str, what: str) -> str:
    """Return a label, name or tag if every database and format can hold it."""
    if len(text.encode(errors="replace")) > limits.LABEL_BYTES:
        raise LimitError(f"the {what} {text[:30]!r}… is longer than {limits.LABEL_BYTES:,} bytes")
    if _UNSTORABLE.search(text):
        raise InputError(
            f"the {what} {text[:60]!r} holds a line break, a NUL or a broken character"
        )
    return text


def check_name(name: str, what: str = "name") -> str:
    """Return a name if it passes `check_text` and is not blank."""
    if not check_text(name, what).strip():
        raise InputError(f"a {what} cannot be empty")
    return name


@lru_cache(maxsize=1 << 16)
def taxon_key(label: str) -> str:
    """Give what identifies a taxon: its label in Unicode NFC, with `_` and a space alike."""
    return normalize("NFC", check_text(label, "label")).replace("_", " ")


def taxon_keys(labels: Sequence[str]) -> Sequence[str]:
    """Give the keys of many labels at once. If all labels are keys, `labels` itself is returned."""
    # ASCII is already in NFC, so valid ASCII labels can be checked and changed as one text.
    joined = "\n".join(labels)
    is_plain = (
        joined.isascii()
        and "\0" not in joined
        and "\r" not in joined
        and joined.count("\n") < len(labels)  # so no label holds a line break
        and max(map(len, labels)) <= limits.LABEL_BYTES
    )
    if not is_plain:
        return list(map(taxon_key, labels))
    if "_" not in joined:
        return labels
    return joined.replace("_", " ").split("\n")


def quoted(label: str) -> str:
    """Put a label in single quotes, and double those within it, as Newick does."""
    return "'" + label.replace("'", "''") + "'"


def spelled(label: str) -> str:
    """Write a label as messages and lists of triplets do: in quotes only if it needs them."""
    return label if _BARE.fullmatch(label) else quoted(label)


def spelled_set(labels: Sequence[str], most: int = 6) -> str:
    """Write a set of taxa for a message, naming no more than `most` of them."""
    shown = ", ".join(map(spelled, labels[:most]))
    if len(labels) > most:
        shown += f", … {len(labels) - most} more"
    return "{" + shown + "}"


@lru_cache(maxsize=1 << 12)
def natural_order(label: str) -> tuple[str, ...]:
    """Give a sort key that puts t2 before t10."""
    parts = re.split(r"(\d+)", label)
    return tuple(part.zfill(_NUMBER_WIDTH) if part.isdigit() else part for part in parts)
