"""The options of topology weights."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..errors import UsageError, suggestion
from ..phylo.taxa import spelled, spelled_set, taxon_key
from .checks import check_group_by

_FEWEST_GROUPS = 4  # three have only one unrooted topology
_MOST_GROUPS = 6  # seven have 945
_GROUPS_NAMED = 12


@dataclass(frozen=True, kw_only=True)
class WeightsOptions:
    """Which groups are related, and where each tree lies along the genome.

    Parameters
    ----------
    groups : dict, str or Path
        The group of each sample, or the path of a sheet that is read like a taxon map. A sample
        may be a pattern with ``*``.
    group_by : str, optional
        The key of the taxon tag that gives each sample its group, in place of `groups`.
    only : str or list of str, optional
        The four to six groups to use, as a list or with commas between them. Their order numbers
        the topologies. Default: all groups, in the order of the sheet, or of the tag's values.
    along : str, optional
        The key of a numeric tag that gives each record's position.
    by : str, optional
        The key of the tag that gives each record's chromosome. It goes with `along`.
    save_tag : str, optional
        Store the result as tags. KEY names each record's heaviest topology, such as "topo2".
        KEY.topo1, KEY.topo2, … and KEY.unresolved have its weights, and KEY.groups the groups.
    """

    groups: Mapping[str, str] | str | os.PathLike[str] | None = None
    group_by: str | None = None
    only: str | Sequence[str] | None = None
    along: str | None = None
    by: str | None = None
    save_tag: str | None = None

    def __post_init__(self) -> None:
        # The command line need not load these early.
        from ..formats.tables.groups import read_groups
        from ..formats.text.words import label_list

        check_group_by(self.group_by, self.groups)
        if self.groups is None and self.group_by is None:
            raise UsageError(
                "--groups is needed: a sheet that gives the group of each sample. If a taxon tag "
                "gives it, use --group-by"
            )
        if self.by is not None and self.along is None:
            raise UsageError("--by goes with --along, so add --along or leave it out")
        if self.save_tag is not None and self.save_tag in (self.along, self.by):
            raise UsageError(
                f"--save-tag would overwrite the tag {self.save_tag!r}; choose another"
            )
        only = label_list(self.only) if isinstance(self.only, str) else self.only
        if self.groups is None:  # the groups of a tag are known only once the trees are loaded
            vars(self)["only"] = None if only is None else list(only)
            return
        groups = read_groups(self.groups)
        vars(self)["groups"] = groups
        vars(self)["only"] = chosen_groups(groups, only, "the sheet")


def chosen_groups(groups: Mapping[str, str], only: Sequence[str] | None, source: str) -> list[str]:
    """Give the groups to use, as their source spells them, which is a sheet or a tag."""
    known = list(dict.fromkeys(groups.values()))
    listed = spelled_set(known, _GROUPS_NAMED)
    by_key = {taxon_key(group): group for group in known}
    chosen = []
    for name in known if only is None else only:
        group = by_key.get(taxon_key(name))
        if group is None:
            hint = suggestion(name, known) or f"; its groups are {listed}"
            raise UsageError(f"{source} has no group {spelled(name)}{hint}")
        chosen.append(group)
    if len(set(chosen)) < len(chosen):
        raise UsageError(f"--only has {spelled(max(chosen, key=chosen.count))} twice")
    if _FEWEST_GROUPS <= len(chosen) <= _MOST_GROUPS:
        return chosen
    needed = "topology weights need four to six groups"
    if only is not None:
        raise UsageError(f"{needed}, and --only names {len(chosen):,}")
    advice = "; choose some with --only" if len(chosen) > _MOST_GROUPS else ""
    raise UsageError(f"{needed}, and {source} has {len(chosen):,}: {listed}{advice}")
