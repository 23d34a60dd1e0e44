"""How a fit without a clock is put into words: its verdict, and the evidence for each root."""

import re
from collections.abc import Iterator
from typing import Any

from arboreal_store.phylo.taxa import spelled, spelled_set

from ..console import cell, plural, say
from .reports import items

_NAMED = 3
_REASONS = {
    "cycle": "would close a cycle with better supported families",
    "single hit": "is a single hit between two roots",
}


def say_evidence(fit: dict[str, Any]) -> None:
    say("", *re.split(r"(?<=\.) ", fit["verdict"]))
    if fit["error"]:
        say(
            f"The distances differ from the paths in the network by about {_percent(fit['error'])}."
        )
    if fit["limit"] is not None or fit["loss"]:
        say(_detection(fit["limit"], fit["loss"]))
    roots = "Each root is" if fit["trust"] else "The root is"
    say(f"{roots} put at the midpoint of its tips, which is a convention and not a finding.")
    first_with: dict[tuple[str, ...], str] = {}
    for trust in fit["trust"]:
        kind = trust["kind"].capitalize()
        count = len(trust["taxa"])
        taxa = "1 taxon" if count == 1 else f"{count:,} taxa"
        say("", f"{kind} {trust['name']} is above {taxa}: {spelled_set(trust['taxa'], _NAMED)}.")
        describe = _from_pairs if "unrelated" in trust["counts"] else _from_families
        sentences = tuple(describe(trust))
        if first_with.setdefault(sentences, trust["name"]) != trust["name"]:
            sentences = (f"It has the same evidence as {first_with[sentences]}.",)
        say(*(f"  {sentence}" for sentence in sentences))
    conflicts = [
        f"{conflict['family']} {_REASONS[conflict['reason']]}: {spelled_set(conflict['taxa'])}"
        for conflict in fit["conflicts"]
    ]
    items("Families that the network does not follow", conflicts)


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"


def _detection(limit: float | None, loss: float) -> str:
    lost = f"about {_percent(loss)}" if loss >= 0.005 else "hardly any"
    if limit is None:
        return f"The table shows no limit of detection, and {lost} of the pairs are lost by chance."
    return (
        f"The limit of detection is about {cell(limit)}, and {lost} of the nearer pairs are lost "
        "by chance."
    )


def _from_pairs(trust: dict[str, Any]) -> Iterator[str]:
    counts = trust["counts"]
    yield (
        f"It rests on {plural(counts['unrelated'], 'missing pair')}. In a single tree, about "
        f"{counts['expected_hits']:,} of them would have a distance."
    )
    nearest = [
        f"{'–'.join(map(spelled, pair))} ({cell(distance)})"
        for pair, distance in zip(trust["unrelated"][:_NAMED], trust["expected"], strict=False)
    ]
    yield f"The nearest, with their distances in that tree, are {', '.join(nearest)}."
    yield _chance(trust["chance"], "tables from a single tree")


def _from_families(trust: dict[str, Any]) -> Iterator[str]:
    for roots, families in trust["families_by_parent"].items():
        yield f"From the side of {roots} came {_families(families)}."
    if trust["kind"] == "root":
        yield f"It is carried by {_families(trust['families'])}."
    yield _chance(trust["chance"], "single trees with scattered gene losses")


def _families(names: list[str]) -> str:
    if len(names) < 2:
        return f"the family {names[0]}" if names else "no single family, but several together"
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return f"{len(names):,} families: {', '.join(names[:_NAMED])}{more}"


def _chance(chance: float, sources: str) -> str:
    if chance < 1e-6:
        return f"Fewer than one in a million {sources} would show evidence as strong."
    if chance >= 0.5:
        return f"Many {sources} would show evidence as strong."
    one_in = float(f"{1 / chance:.2g}")
    return f"At most about 1 in {one_in:,.0f} {sources} would show evidence as strong."
