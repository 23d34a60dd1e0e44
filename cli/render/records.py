"""Describes stored records: as rows of a list, or one in full with where it came from."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..console import Output, plural, say, say_fields

if TYPE_CHECKING:
    from arboreal_store import Record
    from arboreal_store.results.catalogue import Provenance

_SOURCES_NAMED = 10


def class_of(record: "Record") -> str:
    if record.kind == "system":
        return "system" if record.pairs is None else "table"
    if not record.arboreal:
        return "cyclic"
    if not record.hybrids:
        return "tree"
    return "banyan" if record.banyan else "arboreal"


def list_records(out: Output, records: Iterable["Record"], *, tag_columns: bool = False) -> None:
    from arboreal_store.formats.tables.tag_sheets import LISTED, LISTED_IN_A_SHEET, PREFIX

    columns = list(LISTED if out.format == "text" else LISTED_IN_A_SHEET)
    tag_keys = []
    if tag_columns:
        records = list(records)
        tag_keys = sorted({key for record in records for key in record.tags})
    elif out.format != "text":
        columns.append("tags")

    def row(record: "Record") -> list[object]:
        values = vars(record) | {"class": class_of(record)}
        values["collections"] = "; ".join(record.collections)
        values["tags"] = "; ".join(f"{key}={value}" for key, value in record.tags.items())
        return [*map(values.get, columns), *map(record.tags.get, tag_keys)]

    out.table(records, [*columns, *(PREFIX + key for key in tag_keys)], row)


def describe_record(record: "Record") -> None:
    fields: dict[str, object] = {"name": record.name, "kind": record.kind}
    for name in "leaves", "roots", "hybrids", "triplets", "duets":
        count = getattr(record, name)
        if count is not None:
            fields[name] = f"{count:,}"
    if record.pairs is not None:
        fields["kind"] = "table of distances"
        fields["related pairs"] = f"{record.pairs:,}"
    elif record.triplets is None:
        fields["triplets"] = "not derived: the network has cycles and is too large"
    if record.kind == "network":
        fields |= _network_fields(record)
    if record.revision > 1:
        fields["revision"] = record.revision
    if record.collections:
        fields["collections"] = ", ".join(record.collections)
    if record.attachments:
        fields["attachments"] = ", ".join(record.attachments)
    for key, value in record.tags.items():
        fields[f"tag {key}"] = value
    say_fields(fields)
    for step in record.provenance:
        _say_origin(step)
        _say_altered_sources(step)


def assignments_text(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in options.items() if value is not None)


def _network_fields(record: "Record") -> dict[str, object]:
    fields: dict[str, object] = {"unrooted": record.unrooted}
    if record.weight is not None:
        fields["weight"] = record.weight
    fields["arboreal"] = record.arboreal or "no: the network has cycles"
    fields["stack-free"] = record.stack_free
    fields["banyan"] = record.banyan
    fields["encoded"] = record.encoded or "no: other networks may have the same triplets and duets"
    fields["digest"] = record.digest
    return fields


def _say_origin(step: "Provenance") -> None:
    heading = step.record
    if step.revision > 1:
        heading += f" (revision {step.revision})"
    if step.elsewhere:
        heading += ", in another store"
    heading += f": {_origin(step)}"
    if step.job:
        heading += f", job {step.job}"
    say("", heading)
    say(f"  {step.made_at} by the user {step.made_by}, version {step.version}")

    method = step.method or {}
    datasets = method.get("datasets")
    if isinstance(datasets, list) and datasets:
        say(f"  from the datasets {', '.join(map(str, datasets))}")
    for lead, options in ("read with", step.options), ("with", method.get("options")):
        if options and isinstance(options, dict):
            say(f"  {lead} {assignments_text(options)}")
    if step.sha256:
        say(f"  sha256 {step.sha256}")


def _origin(step: "Provenance") -> str:
    if step.method and step.elsewhere:  # the method from another store may hold anything
        return str(step.method.get("name"))
    if step.method:
        return _computation(step.method)
    if step.file:
        return f"record {step.position} of {step.file} (dataset {step.dataset})"
    return "restored from a bundle" if step.action == "ingest" else "added"


def _computation(method: dict[str, Any]) -> str:
    text: str = method["name"]
    if method.get("heuristic"):
        text = "heuristic fit"
    elif text == "derive":
        text = "derived"
    elif text == "gene families":
        text = "from the gene families"
    if method.get("distance") is not None and not method.get("verdict"):
        text += f" at distance {method['distance']:,} from its input (in triplets and duets)"
    if "added" in method:
        text += f", adding {plural(method['added'], 'item')}"
    if "networks" in method:
        text += f" of {plural(method['networks'], 'record')}"
    collections = method.get("where", {}).get("collection")
    if collections:
        text += " in " + (collections if isinstance(collections, str) else " or ".join(collections))
    if method.get("weighted"):
        text += ", by their weights"
    return text


def _say_altered_sources(step: "Provenance") -> None:
    for source, revision in list(step.changed_sources.items())[:_SOURCES_NAMED]:
        say(f"  its source {source} has changed since: this is from its revision {revision}")
    _say_further_sources(len(step.changed_sources), "changed")
    for source in step.removed_sources[:_SOURCES_NAMED]:
        say(f"  its source {source} has been removed since, and is in the trash")
    _say_further_sources(len(step.removed_sources), "been removed")
    if step.purged_sources:
        say(f"  sources that have since been removed and purged: {step.purged_sources:,}")


def _say_further_sources(count: int, fate: str) -> None:
    if count > _SOURCES_NAMED:
        say(f"  further sources that have {fate}: {count - _SOURCES_NAMED:,}")
