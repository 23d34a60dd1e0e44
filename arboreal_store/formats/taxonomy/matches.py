"""What the readers of taxonomies are asked, and what they answer."""

from typing import NamedTuple
from unicodedata import normalize

USUAL_RANKS = ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")


class Match(NamedTuple):
    """One entry of a taxonomy that a name may mean."""

    name: str  # the taxonomy's own name for it
    description: str  # which tells it from all other entries
    ranks: dict[str, str]


Matches = dict[str, list[Match]]
"""The entries for each name that was asked for and found, by its `search_key`."""


def search_key(name: str) -> str:
    """Give one spelling to names that differ by case, or by `_` for a space."""
    return normalize("NFC", name).casefold().replace("_", " ")
