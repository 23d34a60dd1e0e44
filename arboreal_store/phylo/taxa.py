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
_BARE = re.compile(r"""(?![#%>\ufeff]|//)[^\s|,;:'"()\[\]]+""")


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
    if not check_text(name, what).strip():
        raise InputError(f"a {what} cannot be empty")
    return name


@lru_cache(maxsize=1 << 16)
def taxon_key(label: str) -> str:
    """What identifies a taxon: its label in Unicode NFC, with `_` and a space alike."""
    return normalize("NFC", check_text(label, "label")).replace("_", " ")


def taxon_keys(labels: Sequence[str]) -> Sequence[str]:
    """Of many at once. It is the same object where the labels are their own keys."""
    whole = "\n".join(labels)
    plain = whole.isascii() and "\0" not in whole and "\r" not in whole
    if not plain or whole.count("\n") >= len(labels) or max(map(len, labels)) > limits.LABEL_BYTES:
        return list(map(taxon_key, labels))
    return whole.replace("_", " ").split("\n") if "_" in whole else labels


def quoted(label: str) -> str:
    return "'" + label.replace("'", "''") + "'"


def spelled(label: str) -> str:
    """The label as system text and messages write it: in quotes only where it needs them."""
    return label if _BARE.fullmatch(label) else quoted(label)


def spelled_set(labels: Sequence[str], most: int = 6) -> str:
    """A set of taxa, short enough for a message."""
    more = f", … {len(labels) - most} more" if len(labels) > most else ""
    return "{" + ", ".join(map(spelled, labels[:most])) + more + "}"


@lru_cache(maxsize=1 << 12)
def natural_order(label: str) -> tuple[str, ...]:
    """A sort key that puts t2 before t10."""
    return tuple(part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label))
