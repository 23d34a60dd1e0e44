"""Puts topology weights into tables."""

from typing import TYPE_CHECKING

from arboreal_store.analysis.shares import rounded_share

from ..console import Output, plural, say, say_table

if TYPE_CHECKING:
    from arboreal_store import Weights

_MOST_COLUMNS = 15  # of weights in a text table
_DECIMALS = 3


def report(out: Output, result: "Weights") -> None:
    from arboreal_store.analysis.weights import as_table

    if out.format in ("tsv", "csv"):
        headings, rows = as_table(result)
        out.table(rows, headings, list)
    else:
        out.result(result, lambda: _say_report(result))


def _say_report(result: "Weights") -> None:
    """The means come last, so that they stay on the screen after thousands of records."""
    from arboreal_store.analysis.weights import UNRESOLVED, topology_label

    by_mean = sorted(range(len(result.mean)), key=lambda index: -result.mean[index])
    shown = sorted(by_mean[:_MOST_COLUMNS])
    _say_records(result, shown)
    counted = plural(sum(not row.lacks for row in result.rows), "record")
    manner = ", each by its own weight" if result.weighted else ""
    sizes = zip(result.groups, result.samples, strict=True)
    say("", "Samples: " + ", ".join(f"{samples:,} of {group}" for group, samples in sizes) + ".")
    say(f"Mean weights (shares from 0 to 1) over {counted}{manner}:")
    rows = [
        [topology_label(index), _rounded(result.mean[index]), result.topologies[index]]
        for index in shown
    ]
    hidden = by_mean[_MOST_COLUMNS:]
    if hidden:
        rest = sum(result.mean[index] for index in hidden)
        rows.append([f"{len(hidden)} others", _rounded(rest), "(--format tsv and --json have all)"])
    if result.unresolved:
        rows.append([UNRESOLVED, _rounded(result.unresolved), ""])
    say_table(("topology", "mean", "tree"), rows)


def _say_records(result: "Weights", shown: list[int]) -> None:
    from arboreal_store.analysis.weights import UNRESOLVED, topology_label

    rows = result.rows
    columns: list[tuple[str, list[object]]] = [("name", [row.name for row in rows])]
    if result.by:
        columns.append((result.by, [row.chromosome for row in rows]))
    if result.along:
        columns.append((result.along, [_in_full(row.position) for row in rows]))
    for index in shown:
        shares = [row.weights[index] if row.weights else None for row in rows]
        columns.append((topology_label(index), list(map(_rounded, shares))))
    if any(row.unresolved for row in rows):
        columns.append((UNRESOLVED, [_rounded(row.unresolved) for row in rows]))
    if any(row.lacks for row in rows):
        columns.append(("lacks", [",".join(row.lacks) for row in rows]))
    headings, cells = zip(*columns, strict=True)
    say_table(headings, zip(*cells, strict=True))


def _rounded(share: float | None) -> float | None:
    return None if share is None else rounded_share(share, _DECIMALS)


def _in_full(position: float | None) -> object:
    """A text table would cut a float to four digits."""
    return str(position) if isinstance(position, float) else position
