"""Puts a comparison of runs into words and tables."""

import textwrap
from typing import TYPE_CHECKING

from arboreal_store.analysis.shares import rounded_share
from arboreal_store.phylo.taxa import spelled, spelled_set

from ..console import Output, cell, plural, say, say_table, tell

if TYPE_CHECKING:
    from arboreal_store import Convergence

_SHOWN_SPLITS = 5
_TAXA_IN_A_ROW = 4
_LINE_WIDTH = 100


def report(out: Output, result: "Convergence") -> None:
    if out.format in ("tsv", "csv"):
        _write_sheet(out, result)
        tell("note", result.verdict)
    else:
        out.result(result, lambda: _say_report(result))


def _write_sheet(out: Output, result: "Convergence") -> None:
    """Write a row for each run. Each row repeats what holds for all runs together."""
    of_run = "name", "trees", "burnin", "ess", "asdsf_without"
    of_all = "asdsf", "max_sdsf", "converged"
    shared_cells = [getattr(result, name) for name in of_all]
    rows = [[*(getattr(run, name) for name in of_run), *shared_cells] for run in result.runs]
    out.table(rows, (*of_run, *of_all), list)


def _say_report(result: "Convergence") -> None:
    kind = "clade" if result.rooted else "split"
    rooting = "rooted" if result.rooted else "unrooted"
    subject = plural(len(result.runs), "run") if len(result.runs) > 1 else "the halves of 1 run"
    say(f"Compared {subject} on {result.taxa:,} taxa, taken as {rooting}.", "")
    _say_runs(result)
    counted = plural(len(result.frequencies[0]), kind)
    say(
        "",
        f"Standard deviation of {kind} frequencies, over {counted} with at least 0.10 in some "
        f"{'run' if len(result.runs) > 1 else 'half'}:",
        f"the average (ASDSF) is {cell(result.asdsf)}, and the greatest is "
        f"{cell(result.max_sdsf)}.",
    )
    if result.splits:
        say("", f"The {kind}s that differ most (frequencies from 0 to 1):")
        _say_splits(result)
    say("")
    checks = [[check.name, check.value, check.passed, check.rule] for check in result.checks]
    say_table(("check", "value", "passed", "threshold"), checks)
    say("", *textwrap.wrap(result.verdict, _LINE_WIDTH, break_on_hyphens=False))


def _say_runs(result: "Convergence") -> None:
    header = ["run", "burn-in", "trees", "ESS"]
    rows: list[list[object]] = [[run.name, run.burnin, run.trees, run.ess] for run in result.runs]
    if len(result.runs) > 2:
        header.append("ASDSF without it")
        for row, run in zip(rows, result.runs, strict=True):
            row.append(run.asdsf_without)
    say_table(header, rows)


def _say_splits(result: "Convergence") -> None:
    rows = []
    for split in result.splits[:_SHOWN_SPLITS]:
        frequencies = [rounded_share(frequency, 3) for frequency in split.frequencies]
        if len(split.taxa) > _TAXA_IN_A_ROW:
            taxa = spelled_set(split.taxa, _TAXA_IN_A_ROW)
        else:
            taxa = ",".join(map(spelled, split.taxa))
        rows.append([round(split.deviation, 4), *frequencies, split.disputed, taxa])
    say_table(("deviation", *result.compared, "disputed", "taxa"), rows)
