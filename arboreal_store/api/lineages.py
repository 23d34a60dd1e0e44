"""Filling the ranks of taxa from a taxonomy. A daemon's client runs this on its own machine."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .. import notices
from ..errors import UsageError, suggestion
from ..formats.taxonomy.lookup import look_up
from ..formats.taxonomy.matches import USUAL_RANKS, Match, search_key
from ..formats.text.sources import Source
from ..formats.text.words import label_list
from ..phylo.taxa import spelled
from ..progress import Progress, silent
from ..results.catalogue import Taxon
from ..results.changes import LineageReport
from ..store.catalogue.filter import Where

_TAXID = "taxid"


def fill_lineages(
    part: Any,
    path: str | os.PathLike[str] | Source,
    where: Where = None,
    *,
    ranks: str | Sequence[str] | None = None,
    dry_run: bool = False,
    progress: Progress = silent,
) -> LineageReport:
    """Do the work of `Taxa.lineage`. `part` is `store.taxa`, of a local or a remote store."""
    asked = label_list(ranks) if isinstance(ranks, str) else ranks
    if asked is not None and not asked:
        raise UsageError("--ranks names no rank")
    taxa: list[Taxon] = part.list(where)
    names = {taxon.label: [taxon.label, *taxon.synonyms] for taxon in taxa}
    taxids = {taxon.label: taxon.tags[_TAXID] for taxon in taxa if _TAXID in taxon.tags}
    matches = look_up(path, names, taxids, progress)

    found = {label: some[0] for label, some in matches.items() if len(some) == 1}
    tags = {
        label: {rank: match.ranks[rank] for rank in asked or USUAL_RANKS if rank in match.ranks}
        for label, match in found.items()
    }
    if found:
        _warn_of_absent_ranks(asked or (), found.values())
        part.tag(tags, dry_run=dry_run)
        _warn_of_replaced_values(taxa, tags)
    return LineageReport(
        applied=len(found),
        unknown=[label for label, some in matches.items() if not some],
        ambiguous={
            label: [match.description for match in some]
            for label, some in matches.items()
            if len(some) > 1
        },
        known_as={
            label: match.name
            for label, match in found.items()
            if search_key(match.name) != search_key(label)
        },
    )


def _warn_of_absent_ranks(asked: Iterable[str], matches: Iterable[Match]) -> None:
    present = {rank for match in matches for rank in match.ranks}
    for rank in asked:
        if rank not in present:
            notices.warn(f"none of these lineages has the rank {rank!r}{suggestion(rank, present)}")


def _warn_of_replaced_values(taxa: list[Taxon], tags: Mapping[str, Mapping[str, str]]) -> None:
    replaced = [
        f"{spelled(taxon.label)} has {rank}={value} in place of {taxon.tags[rank]}"
        for taxon in taxa
        for rank, value in tags.get(taxon.label, {}).items()
        if taxon.tags.get(rank, value) != value
    ]
    if replaced:
        notices.warn(
            f"the taxonomy replaces values that were set before ({len(replaced):,} in all), so "
            f"that {replaced[0]}"
        )
