"""Sheets that say which group, such as a population or a species, each sample belongs to."""

import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from unicodedata import normalize

from ... import notices
from ...errors import InputError, UsageError
from ...phylo.taxa import check_name, natural_order, spelled, spelled_set, taxon_key
from ..text.decoding import opened, opened_for_option
from ..text.matching import TaxonMap
from .taxon_map import read_taxon_map

Groups = Mapping[str, str] | str | os.PathLike[str]
"""The group of each sample or pattern, or the path of a sheet that gives them."""


def read_groups(groups: Groups) -> dict[str, str]:
    """Give the group of each sample, or of each pattern with `*`, in a form that JSON can hold.

    A sheet is read like a taxon map. A mapping is only checked, so the result may be given again.
    """
    if isinstance(groups, str | os.PathLike):
        with opened_for_option(Path(groups)) as text:
            groups = read_taxon_map(text)
    return _checked(groups)


def groups_in_text(sheet: str) -> dict[str, str]:
    """Read a sheet that came as text in a request."""
    with opened(("groups", io.BytesIO(sheet.encode(errors="replace"))), None) as text:
        return _checked(read_taxon_map(text))


def groups_of(
    labels: Iterable[str], groups: Mapping[str, str], synonyms: Mapping[str, str]
) -> list[str | None]:
    """Give the group of each stored label, or None. The sheet may call a sample by a synonym.

    `synonyms` has the accepted name for the key of each synonym.
    """
    _warn_of_lookalikes(groups.values())
    accepted = [
        (synonyms.get(taxon_key(sample), sample), group) for sample, group in groups.items()
    ]
    finder = TaxonMap(_one_group_each(accepted), "--groups")
    return [finder.taxon(label) for label in labels]


def _warn_of_lookalikes(groups: Iterable[str]) -> None:
    """A slip such as Coast for coast would take a sample out of its group."""
    by_letters: dict[str, str] = {}
    for group in sorted(set(groups)):
        letters = "".join(filter(str.isalnum, normalize("NFKC", group).casefold()))
        other = by_letters.setdefault(letters or group, group)
        if other != group:
            notices.warn(
                f"{spelled(other)} and {spelled(group)} were taken as two groups; if they are one, "
                "spell them alike in the sheet"
            )


def _checked(groups: object) -> dict[str, str]:
    """Check the names, and give each group one spelling, since `_` and a space are alike."""
    if not isinstance(groups, Mapping) or not all(
        isinstance(name, str) for pair in groups.items() for name in pair
    ):
        raise TypeError("groups must map each sample to its group, or be the path of a sheet")
    if not groups:
        raise UsageError("--groups cannot be empty")
    spellings: dict[str, str] = {}
    pairs = []
    for sample, group in groups.items():
        spelling = spellings.setdefault(taxon_key(check_name(group, "group")), group)
        pairs.append((check_name(sample, "label"), spelling))
    return _one_group_each(pairs)


def _one_group_each(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    by_key: dict[str, tuple[str, str]] = {}
    for sample, group in pairs:
        _, first_group = by_key.setdefault(taxon_key(sample), (sample, group))
        if first_group != group:
            both = f"{spelled(first_group)} and {spelled(group)}"
            raise InputError(f"--groups puts {spelled(sample)}, under two names, in both {both}")
    return dict(by_key.values())


def warn_of_absent_samples(
    samples: Iterable[str], labels: Iterable[str], synonyms: Mapping[str, str]
) -> None:
    """Name the samples of a sheet that are no tip, since they may be misspelt."""
    keys = set(map(taxon_key, labels))
    named = [sample for sample in samples if "*" not in sample]
    absent = [name for name in named if taxon_key(synonyms.get(taxon_key(name), name)) not in keys]
    if absent:
        notices.warn(
            "some samples of these groups are in none of the trees: "
            f"{len(absent):,} of {len(named):,}, {spelled_set(sorted(absent, key=natural_order))}"
        )
