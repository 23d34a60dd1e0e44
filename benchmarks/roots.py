"""How often a fit without a clock finds the roots that are there, and no others."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np

import arboreal_store as arb
from arboreal_store.phylo.roots.root_search import chance_of
from arboreal_store.phylo.roots.table_search import search_table
from arboreal_store.phylo.roots.workbench import Effort

from .harness import ARBOREAL, Bench, command, duration, megabytes, row, timed, versus
from .simulated_tables import (
    damaged,
    gene_tables,
    path_lengths,
    root_sets,
    unplaced,
    with_two_roots,
)

_TRIALS = {30: 200, 200: 60}  # by the number of taxa
_CLOCK_TRIALS = 30
_FIRST_SEED = 10_000  # the method's constants were chosen on smaller seeds
_GAPS = {
    "10% lost": {"lost": 0.1},
    "the farthest 10% cut off": {"cut": 0.1},
    "30% cut off and 5% lost": {"cut": 0.3, "lost": 0.05},
}
_LEVELS = 0.01, 0.05, 0.2


def _seeds(count: int) -> range:
    return range(_FIRST_SEED, _FIRST_SEED + count)


def _table(network: arb.Network, seed: int, **damage: float) -> arb.DistanceTable:
    """Every other table has tips of one age."""
    random = np.random.default_rng(seed)
    paths = path_lengths(network, random, ages=seed % 2 == 0)
    return arb.DistanceTable(network.taxa, damaged(paths, random, **damage))


def _one_tree(taxa: int, trials: int, **damage: float) -> Iterator[arb.DistanceTable]:
    for seed in _seeds(trials):
        yield _table(arb.random_network(taxa, seed=seed), seed, noise=0.1, **damage)


def _has_second_root(table: arb.DistanceTable, fitting: arb.Fitting | None = None) -> bool:
    return any(group.network.hybrids for group in arb.best_fit(table, fitting).groups)


def _joined(table: arb.DistanceTable) -> arb.Network:
    from skbio import DistanceMatrix
    from skbio.tree import nj

    text = io.StringIO()
    nj(DistanceMatrix(table.distances, table.taxa)).write(text)
    return arb.parse(text.getvalue())


def simulated_roots(bench: Bench) -> None:
    for taxa, trials in _TRIALS.items():
        exact = 0
        for seed in _seeds(trials):
            network = arb.random_network(taxa, 1 + seed % 8, seed=seed)
            exact += unplaced(arb.best_fit(_table(network, seed)).network) == unplaced(network)
        work = f"{taxa} taxa under 1 to 8 roots, no errors"
        row(work, f"**{exact} of {trials}** exact", "all", exact == trials)

        for name, gaps in _GAPS.items():
            invented = sum(map(_has_second_root, _one_tree(taxa, trials, **gaps)))
            measured = f"**{invented} of {trials}**"
            if taxa == min(_TRIALS):
                with_clock = partial(_has_second_root, fitting=arb.Fitting(clock=True, restarts=2))
                by_clock = sum(map(with_clock, _one_tree(taxa, _CLOCK_TRIALS, **gaps)))
                measured += f"; with `--clock` {by_clock} of {_CLOCK_TRIALS}"
            work = f"a second root from one tree of {taxa} taxa, {name}"
            row(work, measured, "at most 5%", invented <= 0.05 * trials)

        found = 0
        for seed in _seeds(trials):
            network = with_two_roots(taxa, seed)
            fit = arb.best_fit(_table(network, seed, noise=0.1, lost=0.05))
            found += root_sets(fit.network) == root_sets(network)
        work = f"two roots over {taxa} taxa, 5% lost"
        row(work, f"**{found} of {trials}** have just those", "85%", found >= 0.85 * trials)
        _beside_neighbour_joining(taxa, trials)


def _beside_neighbour_joining(taxa: int, trials: int) -> None:
    ours, theirs = [], []
    for seed, table in zip(_seeds(trials), _one_tree(taxa, trials), strict=True):
        truth = arb.random_network(taxa, seed=seed)
        ours.append(arb.distance(arb.best_fit(table).network, truth, metric="rf").distance)
        theirs.append(arb.distance(_joined(table), truth, metric="rf").distance)
    work = f"Robinson–Foulds distance to the true tree of {taxa} taxa, complete table"
    measured = f"**{mean(ours):.2f}**, neighbour joining {mean(theirs):.2f}"
    row(work, measured, "no more", mean(ours) <= mean(theirs))


def calibration(bench: Bench) -> None:
    """In data from a single tree, a chance of x or less should be at most x of the cases."""
    for taxa, trials in (10, 1000), (30, 1000), (200, 100):
        for name, gaps in (_GAPS | {"30% lost": {"lost": 0.3}}).items():
            chances = [_least_chance(table) for table in _one_tree(taxa, trials, **gaps)]
            _calibration_row(f"{trials} tables of {taxa} taxa, {name}", chances)
    for genes in 2, 4:
        chances = []
        for seed in _seeds(200):
            tree = arb.random_network(30, seed=seed)
            tables = gene_tables(tree, np.random.default_rng(seed), genes, noise=0.1, lost=0.2)
            ratings = arb.fit_families(tables, arb.Fitting(restarts=1)).trust
            chances.append(min((rating.chance for rating in ratings), default=1))
        _calibration_row(
            f"200 trees of 30 taxa, {genes} genes each lost in 20%; only kept roots", chances
        )


def _least_chance(table: arb.DistanceTable) -> float:
    """Give the chance of the best mark, whether or not the fit kept it."""
    group = table.groups()[0]
    found = search_table(group.distances, None, len(group.taxa), Effort(), may_be_exact=True)
    if found is None:
        return 1
    gains = [block.gain for block in found.marking.blocks.values()]
    return chance_of(max(gains, default=found.marking.best_rejected), len(group.taxa))


def _calibration_row(work: str, chances: list[float]) -> None:
    shares = [mean(chance <= level for chance in chances) for level in _LEVELS]
    # A count may pass its level by two of its standard deviations.
    slack = [2 * (level / len(chances)) ** 0.5 for level in _LEVELS]
    is_met = all(np.array(shares) <= np.add(_LEVELS, slack))
    target = ", ".join(f"{level:.0%}" for level in _LEVELS)
    row(work, ", ".join(f"{share:.1%}" for share in shares), f"at most {target}", is_met)


def simulated_families(bench: Bench) -> None:
    for name, damage in {
        "one gene for each root, no errors": {},
        "three genes for each root, 10% noise, each lost in 10% of its taxa": {
            "per_root": 3,
            "noise": 0.1,
            "lost": 0.1,
        },
    }.items():
        found = 0
        for seed in _seeds(100):
            network = with_two_roots(30, seed)
            genes = gene_tables(network, np.random.default_rng(seed), **damage)
            # A taxon that has lost all genes of a root cannot be known to lie below it.
            taxa = [set(gene.taxa) for gene in genes.values()]
            half = len(taxa) // 2
            knowable = {frozenset().union(*taxa[:half]), frozenset().union(*taxa[half:])}
            found += root_sets(arb.fit_families(genes).network) == knowable
        row(f"two roots over 30 taxa, {name}", f"**{found} of 100** have just those")


def table_speed(bench: Bench) -> None:
    from skbio import DistanceMatrix
    from skbio.tree import nj

    for taxa in 1000, 5000:
        network = arb.random_network(taxa, seed=0)
        complete = _table(network, 0, noise=0.1)
        runs = {"runs": 3, "warm_up": 1} if taxa < 5000 else {"runs": 1, "warm_up": 0}
        theirs = timed(partial(nj, DistanceMatrix(complete.distances)), **runs)
        patchy = _table(network, 0, noise=0.1, cut=0.3, lost=0.05)
        for name, table in ("complete", complete), ("30% cut off and 5% lost", patchy):
            ours = timed(partial(arb.best_fit, table), **runs)
            versus(f"`--best-fit`, {taxa:,} taxa, {name}", ours, theirs, "scikit-bio's NJ", 0.1)
    table = _table(with_two_roots(5000, 0, fewest=500), 0, noise=0.1, lost=0.05)
    store = bench.work / "fit.db"
    store.unlink(missing_ok=True)
    with arb.Store(store) as opened:
        opened.add("table", table)
    seconds, memory = command(ARBOREAL, "reconstruct", "table", "--best-fit", "--db", store)
    work = "`--best-fit`, 5,000 taxa under two roots, as a whole command"
    row(work, f"{megabytes(memory)}, in {duration(seconds)}", "under 2 GB", memory < 2e9)


def real_roots(bench: Bench) -> None:
    if bench.corpus is None:
        return
    folder = bench.corpus.parent / "collections"
    _cruciviruses(folder / "cruciviruses")
    _phages(_read(folder / "phages.distances.tsv"), _groups(folder / "phages.genera.tsv"))


def _read(path: Path) -> arb.DistanceTable:
    (table,) = arb.read(path).values()
    return table


def _groups(sheet: Path) -> dict[str, frozenset[str]]:
    """Give the taxa that have each value of a sheet's second column."""
    with sheet.open() as file:
        _, *rows = csv.reader(file, delimiter="\t")
    values = {cells[1] for cells in rows}
    return {value: frozenset(cells[0] for cells in rows if cells[1] == value) for value in values}


def _cruciviruses(folder: Path) -> None:
    chimeras = _groups(folder / "labels.tsv")["cruci"]
    genes = {name: _read(folder / f"{name}.tsv.gz") for name in ("Rep", "CP", "RdRP")}
    network = arb.fit_families(genes).network
    below = frozenset().union(*map(network.leaves_below, network.hybrids))
    measured = (
        f"**{len(network.roots)} roots**, with {len(below & chimeras)} cruciviruses and "
        f"{len(below - chimeras)} others below a hybrid"
    )
    is_met = len(network.roots) == 2 and below <= chimeras and len(below) >= 295
    row("the three genes of the cruciviruses", measured, "2, with 295 and 0", is_met)
    roots = len(arb.best_fit(_read(folder / "genomes.tsv.gz")).network.roots)
    row("their whole genomes, as one table", f"{roots} root(s)")

    # All members of one gene family have a common ancestor, so any second root is invented.
    families = [table.groups()[0] for table in genes.values()]
    for taxa, trials in (30, 40), (90, 15), (250, 3):
        samples = [_sample(table, taxa, seed) for table in families for seed in _seeds(trials)]
        invented = sum(map(_has_second_root, samples))
        work = f"a second root among {taxa} members of one of those genes"
        row(work, f"**{invented} of {len(samples)}**")


def _sample(table: arb.DistanceTable, size: int, seed: int) -> arb.DistanceTable:
    leaves = np.random.default_rng(seed).choice(len(table.taxa), size, replace=False)
    labels = [table.taxa[leaf] for leaf in leaves]
    return arb.DistanceTable(labels, table.distances[np.ix_(leaves, leaves)])


def _phages(table: arb.DistanceTable, genera: dict[str, frozenset[str]]) -> None:
    several = {taxa for taxa in genera.values() if len(taxa) > 1}
    cut_offs = [None, *(thousandths / 1000 for thousandths in range(250, 513))]
    broken = []
    with_second_root = 0
    for cut_off in cut_offs:
        networks = [group.network for group in arb.best_fit(table.cut(cut_off)).groups]
        clades = {each.leaves_below(v) for each in networks for v in range(len(each.children))}
        broken += [] if several <= clades else [cut_off]
        with_second_root += any(each.hybrids for each in networks)
    measured = (
        f"all {len(several)} genera are clades for **{len(cut_offs) - len(broken)} of "
        f"{len(cut_offs)}** (not for {broken}); {with_second_root} have a second root"
    )
    row("the phages, without a cut-off and with each from 0.25 up", measured, "all", not broken)
