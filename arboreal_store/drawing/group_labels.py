"""The labels of rows that were collapsed by group. A group in several rows says so in each."""

from collections import Counter
from collections.abc import Sequence

from .. import notices
from ..phylo.model.network import Network
from ..phylo.taxa import spelled_set
from .collapsing import group_rows
from .lettering import LONGEST_KEY, one_line, taxon_text
from .outline import Outline, tips_of


def group_labels(
    whole: Network, outline: Outline, groups: Sequence[str | None], key: str
) -> list[str]:
    """Label each leaf of the outline. `groups` has each tip's value of `key`."""
    sizes = Counter(groups)
    labels = []
    for leaf, tips in enumerate(outline.tips):
        counts = Counter(groups[tip] for tip in tips)
        if len(tips) == 1:
            labels.append(_tip_label(whole.taxa[tips[0]], groups[tips[0]], sizes))
        else:
            branch_count = len(outline.rows[leaf].members)
            on_branches = f" on {branch_count:,} branches" if branch_count > 1 else ""
            labels.append(_triangle_label(counts, sizes, on_branches, key))
    return labels


def _tip_label(label: str, group: str | None, sizes: Counter[str | None]) -> str:
    name = taxon_text(label)
    # A genus of one species need not be named twice.
    if group is None or (sizes[group] == 1 and name.startswith(f"{group} ")):
        return name
    share = f", 1 of {sizes[group]:,}" if sizes[group] > 1 else ""
    return f"{name} ({one_line(group, LONGEST_KEY)}{share})"


def _triangle_label(
    counts: Counter[str | None], sizes: Counter[str | None], on_branches: str, key: str
) -> str:
    size = counts.total()
    named = [(group, count) for group, count in counts.most_common() if group is not None]
    if not named:
        return f"{size:,} taxa{on_branches} with no {one_line(key, LONGEST_KEY)}"
    group, count = named[0]
    name = one_line(group, LONGEST_KEY)
    share = f"{count:,}" if count == sizes[group] else f"{count:,} of {sizes[group]:,}"
    if count == size:
        return f"{name} ({share}{on_branches})"
    others = "1 other taxon" if size - count == 1 else f"{size - count:,} other taxa"
    return f"{name} ({share}) and {others}{on_branches}"


def note_divided_groups(whole: Network, groups: Sequence[str | None], key: str) -> None:
    """Name the groups that are not one clade of the network as it is drawn."""
    rows = group_rows(whole, len(groups), groups)
    branch_counts: Counter[str | None] = Counter()
    for row in rows:
        branch_counts[groups[tips_of(whole, row)[0]]] += len(row.members)
    divided = [group for group, count in branch_counts.items() if group is not None and count > 1]
    if len(branch_counts) == 1 or not divided:
        return
    message = f"these values of {key!r} are not one clade each: {spelled_set(divided)}"
    if None in branch_counts:
        message += ". A taxon without a value divides a group too"
    if whole.unrooted:
        message += ". The tree is unrooted, and --outgroup may join a group that its top divides"
    notices.note(message)
