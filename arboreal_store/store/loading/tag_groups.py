"""Groups of taxa that come from a tag: for monophyly, topology weights and species trees."""

from dataclasses import replace

from sqlalchemy import Connection

from ... import notices
from ...analysis.sample import NetworkSet
from ...errors import InputError, NotFoundError
from ...formats.tables.groups import groups_of, read_groups
from ...options.summarising import By, ConsensusOptions
from ...phylo.metrics.registry import metric_named
from ...phylo.taxa import natural_order, spelled_set
from ..catalogue.filter import Filter
from ..catalogue.tagged_taxa import named_by_tags
from ..records.interning import load_synonyms
from ..records.taxon_tags import values_of
from .selection import SelectedNetworks, only_trees


def load_for_monophyly(connection: Connection, filter: Filter, by: By | None) -> NetworkSet:
    """Load the trees. A network with hybrids is left out, by name."""
    selected = SelectedNetworks(connection, filter)
    rooted = selected.rooted(by == "clusters" if by else None)
    networks = selected.sample(metric_named("rooted-rf"), rooted)
    return only_trees(connection, networks, "monophyly is tested in trees")


def labels_of(trees: NetworkSet) -> list[str]:
    return [trees.labels[id] for id in trees.all_taxa.tolist()]


def groups_by_tag(connection: Connection, trees: NetworkSet, key: str) -> dict[str, str]:
    """Give the group of each taxon of the trees that has the tag, in the order of the groups."""
    values = values_of(connection, key)
    labels = [label for label in labels_of(trees) if label in values]
    if not labels:
        raise NotFoundError(f"no taxon of these trees has the tag {key!r}")
    labels.sort(key=lambda label: (natural_order(values[label]), label))
    return read_groups({label: values[label] for label in labels})


def with_tags_looked_up(
    connection: Connection, trees: NetworkSet, options: ConsensusOptions
) -> ConsensusOptions:
    """Replace the tags in the options of a species tree by what they say of these trees' taxa."""
    if options.method != "quartet":
        return options
    labels = sorted(labels_of(trees))
    if key := options.group_by:
        groups = groups_by_tag(connection, trees, key)
        if untagged := [label for label in labels if label not in groups]:
            notices.warn(
                f"the taxa {spelled_set(untagged)} lack the tag {key!r}, so each is a species of "
                "its own"
            )
        groups |= {label: label for label in untagged}
        options = replace(options, groups=groups, group_by=None)
    entries = options.outgroup or ()
    named = named_by_tags(connection, entries)
    if not named:
        return options

    tip_of = {label: label for label in labels}
    if isinstance(options.groups, dict):
        species = groups_of(labels, options.groups, load_synonyms(connection))
        tip_of = {label: group or label for label, group in zip(labels, species, strict=True)}
    outgroup = []
    for entry in entries:
        if entry not in named:
            outgroup.append(entry)
        elif tips := [tip_of[label] for label in named[entry] if label in tip_of]:
            outgroup += tips
        else:
            raise InputError(f"none of the taxa of the outgroup {entry!r} is in these trees")
    return replace(options, outgroup=list(dict.fromkeys(outgroup)))
