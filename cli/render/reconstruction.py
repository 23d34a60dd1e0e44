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
from .roots import say_evidence

_EXAMPLES = 5
_LONGEST_NEWICK = 5_000  # characters; more would bury the evidence
_WEIGHTED_TITLES = {
    "unexplained": "Not in the network, though they weigh over a half",
    "unsupported": "In the network, though they weigh under a half",
}
_PLAIN_TITLES = {
    "unexplained": "In the input, but not in the network",
    "unsupported": "In the network, but not in the input",
}
_EVIDENCE = {
    "unrelated": "unrelated pair",
    "related": "related pair",
    "present": "item",
    "absent": "absent item",
}


def report(out: Output, result: dict[str, Any]) -> None:
    """Print the result, and end the command with its own status if there is no network."""
    out.result(result, lambda: _say_all(result))
    if result["network"] is None:
        exit_without_network()


def exit_without_network() -> None:
    sys.stdout.flush()
    raise typer.Exit(NO_NETWORK)


def _say_all(result: dict[str, Any]) -> None:
    for number, group in enumerate(result.get("groups") or [result]):
        if number:
            say("")
        if group["network"]:
            _say_network(group)
        else:
            _say_refusal(group)
    if unrelated := result.get("unrelated"):
        items("Related to nothing", [", ".join(map(spelled, unrelated))])
    if result["network"] is None:
        tell("note", "`arboreal reconstruct --best-fit` gives the closest network that it can find")


def _say_refusal(result: dict[str, Any]) -> None:
    witness = result["witness"]
    say(f"No network exists (job {result['job']}): {result['reason']}.")
    items("In the input", witness["items"])
    items("Implied, but missing", witness["missing"])
    items("Groups of taxa", [" ".join(group) for group in witness["groups"]])


def _say_network(result: dict[str, Any]) -> None:
    say(f"{_subject(result)} is stored as {result['network']} (job {result['job']}).")
    fit = result["fit"]
    has_verdict = fit and fit.get("verdict")
    if has_verdict and len(result["newick"]) > _LONGEST_NEWICK:
        say("Its Newick text is long, so it is not shown. `arboreal export` writes it.")
    else:
        say(result["newick"])
    items("Free choices", result.get("choices", []))
    if has_verdict:
        say_evidence(fit)
    if has_verdict or not fit:
        return
    if "#H" not in result["newick"] and not fit.get("trust"):
        say("The network has one root and no hybrid, so it is an ordinary tree.")
    _say_misfit(fit, result["distance"])
    worst = [f"{taxon} ({cell(misfit)})" for taxon, misfit in fit["worst_taxa"].items()]
    if worst:
        items("Taxa that fit worst, with their differences", [", ".join(worst[:_EXAMPLES])])
    if fit.get("trust"):
        say("", "The evidence for each root (R) and hybrid (H). Without it, the misfit would grow:")
        say_table(("", "added misfit", "taxa below it", "evidence"), map(_rating, fit["trust"]))


def _subject(result: dict[str, Any]) -> str:
    if result.get("added") is not None:
        return f"A network with every triplet and duet of the input, and {result['added']:,} more,"
    if result["heuristic"]:
        return "The best network that a heuristic search found"
    has_misfit = result["distance"] and not result["fit"].get("verdict")
    return "The optimal fit" if has_misfit else "The exact network"


def _say_misfit(fit: dict[str, Any], distance: float) -> None:
    # Only without weights does each difference add exactly 1, and nothing else add anything.
    is_plain = distance == fit["unexplained_count"] + fit["unsupported_count"]
    if distance:
        say(_misfit_sentence(distance, fit.get("total"), is_plain))
    for kind, title in (_PLAIN_TITLES if is_plain else _WEIGHTED_TITLES).items():
        examples = fit[kind]
        weights = fit.get(f"{kind}_weights")
        if weights and not is_plain:
            pairs = zip(examples, weights, strict=True)
            examples = [f"{example} : {cell(weight)}" for example, weight in pairs]
        items(title, examples, fit[f"{kind}_count"], _EXAMPLES)


def _misfit_sentence(distance: float, total: float | None, is_plain: bool) -> str:
    amount = f"{round(distance, 3):,}"
    if not total:  # an earlier release ran the job
        return f"The network is at distance {amount} from the input."
    by_weight = "" if is_plain else ", counted by weight"
    return (
        f"The network and the input differ in {amount} of the {round(total, 3):,} triplets and "
        f"duets that the two have in total{by_weight} ({100 * distance / total:.3g}%)."
    )


def _rating(trust: dict[str, Any]) -> list[object]:
    """Name pairs of taxa if there are any, since a table's user thinks in pairs. JSON has all."""
    kinds = [kind for kind in _EVIDENCE if trust[kind]]
    kinds = [kind for kind in kinds if kind.endswith("related")] or kinds
    evidence = []
    for kind in kinds:
        first = trust[kind][0]
        example = f"[{first}]" if isinstance(first, str) else "–".join(map(spelled, first))
        evidence.append(f"{plural(trust['counts'][kind], _EVIDENCE[kind])}, such as {example}")
    taxa = spelled_set(trust["taxa"], 2)
    return [trust["name"], trust["worse"], taxa, "; ".join(evidence) or "nothing"]


def sweep(out: Output, steps: list["api.SweepStep"], plot: Path | None) -> None:
    out.table(steps, list(vars(steps[0])))
    if plot:
        api.draw_sweep(steps, plot)
