"""The tags of taxa, as a figure or a writer is given them."""

from collections.abc import Callable, Iterable, Mapping

from ..phylo.taxa import taxon_key
from .text.missing import is_missing

TagsByTaxon = Mapping[str, Mapping[str, object]]
TaxonTags = TagsByTaxon | Callable[[list[str]], TagsByTaxon]
"""The tags of each taxon, or a function that looks up those of some labels, as a store does."""


def tags_of(source: TaxonTags | None, labels: Iterable[str]) -> dict[str, dict[str, str]]:
    """Give each label its tags, in the order of their keys. A label may have none."""
    wanted = list(labels)
    known = source(wanted) if callable(source) else source or {}
    by_taxon = {taxon_key(taxon): tags for taxon, tags in known.items()}
    return {label: _as_texts(by_taxon.get(taxon_key(label), {})) for label in wanted}


def _as_texts(tags: Mapping[str, object]) -> dict[str, str]:
    return {key: str(value) for key, value in sorted(tags.items()) if not is_missing(value)}
