"""How reconstructions, fits and sweeps are put into words."""

import sys
from pathlib import Path
from typing import Any

import typer

import arboreal_store as api
from arboreal_store.phylo.taxa import spelled, spelled_set

from ..console import Output, cell, plural, say, say_table, tell
from ..registration import NO_NETWORK
from .reports import items

_MISFITS = {  # their titles for a weighted system, and for a plain one
    "unexplained": (
        "Not in the network, though they weigh over a half",
        "In the system, not in the network",
    ),
    "unsupported": (
        "In the network, though they weigh under a half",
        "In the network, not in the system",
    ),
}
_CARRIERS = {
    "unrelated": "unrelated pair",
    "related": "related pair",
    "present": "item",
    "absent": "absent item",
}


def report(out: Output, result: dict[str, Any]) -> None:
    """It ends the command where there is no network."""

    def text() -> None:
        for at, group in enumerate(result.get("groups") or [result]):
            say(*[""] * bool(at))
            (_network if group["network"] else _refusal)(group)
        items("Related to nothing", [", ".join(map(spelled, lone))] * bool(lone))
        if result["network"] is None:
            tell(
                "note",
                "`arboreal reconstruct --best-fit` gives the closest network that it can find",
            )

    lone = result.get("unrelated", ())
    out.result(result, text)
    if result["network"] is None:
        exit_without_network()


def exit_without_network() -> None:
    sys.stdout.flush()
    raise typer.Exit(NO_NETWORK)


def _refusal(result: dict[str, Any]) -> None:
    witness = result["witness"]
    say(f"No network exists (job {result['job']}): {result['reason']}.")
    items("In the system", witness["items"])
    items("Implied, but missing", witness["missing"])
    items("Groups of taxa", [" ".join(group) for group in witness["groups"]])


def _network(result: dict[str, Any]) -> None:
    how = "The optimal fit" if result["distance"] else "The exact network"
    how = "A heuristic fit" if result["heuristic"] else how
    how += f", at distance {round(result['distance'], 3):,}," if result["distance"] else ""
    if result.get("added") is not None:
        how = f"A network with every item, and {result['added']:,} more,"
    say(f"{how} is stored as {result['network']} (job {result['job']}).", result["newick"])
    items("Free choices", result.get("choices", []))
    if fit := result["fit"]:
        _misfits(fit, result["distance"])
        worst = [f"{taxon} ({cell(share)})" for taxon, share in fit["worst_taxa"].items()]
        items("Taxa that fit worst", [", ".join(worst[:5])] if worst else [])
        if trust := fit.get("trust"):
            say("", "How much worse the fit is without each root and hybrid:")
            say_table(("", "worse", "above", "carried by"), map(_trust, trust))


def _misfits(fit: dict[str, Any], distance: float) -> None:
    # Only in a plain system does each misfit add exactly 1, and nothing else add anything.
    plain = distance == fit["unexplained_count"] + fit["unsupported_count"]
    for kind, titles in _MISFITS.items():
        every = fit[kind]
        if not plain and (weights := fit.get(f"{kind}_weights")):
            every = [f"{item} : {cell(own)}" for item, own in zip(every, weights, strict=True)]
        items(titles[plain], every, fit[f"{kind}_count"], 5)


def _trust(own: dict[str, Any]) -> list[object]:
    """Pairs where there are any, since a table's user thinks in those. JSON has all."""
    kinds = [kind for kind in _CARRIERS if own[kind]]
    kinds = [kind for kind in kinds if kind.endswith("related")] or kinds
    carriers = []
    for kind in kinds:
        first = own[kind][0]
        example = f"[{first}]" if isinstance(first, str) else "–".join(map(spelled, first))
        carriers.append(f"{plural(own['counts'][kind], _CARRIERS[kind])}, as {example}")
    return [
        own["name"],
        own["worse"],
        spelled_set(own["taxa"], 2),
        "; ".join(carriers) or "nothing",
    ]


def sweep(out: Output, steps: list["api.SweepStep"], plot: Path | None) -> None:
    out.table(steps, list(vars(steps[0])))
    if plot:
        api.draw_sweep(steps, plot)
