"""The description of a bundle as an RO-Crate: https://w3id.org/ro/crate/1.2"""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..versions.sources import runs_of
from . import making, paths
from .deposit import Deposit
from .zipping import Written

Entity = dict[str, Any]

_SPECIFICATION = "https://w3id.org/ro/crate/1.2"
_WEB_ADDRESS = re.compile(r"https?://[\w.~:/?#@!$&'()*+,;=%-]+", re.ASCII)
# The specification demands a licence, and lets it be a text.
_NO_LICENCE = "No licence was stated."


def crate_text(deposit: Deposit, files: Sequence[Written]) -> Iterator[str]:
    yield f'{{"@context": "{_SPECIFICATION}/context", "@graph": [\n'
    for place, entity in enumerate(_entities(deposit, files)):
        yield (",\n" if place else "") + json.dumps(entity, ensure_ascii=False, indent=1)
    yield "\n]}\n"


def _entities(deposit: Deposit, files: Sequence[Written]) -> Iterator[Entity]:
    title, authors, licence = deposit.credits
    manifest = deposit.manifest
    people = [
        {"@id": f"#author-{number}", "@type": "Person", "name": author}
        for number, author in enumerate(authors, 1)
    ]
    parts = [*map(_file, files), {"@id": paths.CHECKSUMS, "@type": "File", "name": "Checksums"}]
    actions = list(_actions(deposit))
    terms = [_licence(licence)] if licence else []
    root = {
        "@id": "./",
        "@type": "Dataset",
        "name": title or deposit.name,
        "description": f"{manifest.description}\n\n{deposit.summary()}".strip(),
        "datePublished": manifest.made_at[:10],
        "version": deposit.name,
        "identifier": _link(_checksum(deposit)),
        "license": _link(terms[0]) if terms else _NO_LICENCE,
        "author": [*map(_link, people)],
        "hasPart": [*map(_link, parts)],
        "mentions": [*map(_link, actions)],
    }
    yield {
        "@id": paths.CRATE,
        "@type": "CreativeWork",
        "conformsTo": {"@id": _SPECIFICATION},
        "about": _link(root),
    }
    yield {key: value for key, value in root.items() if value}
    yield from (_checksum(deposit), *people, *terms, *parts, *actions)
    steps = (making.steps(member)[0] for member in manifest.members)
    yield from map(_software, sorted({step.version for step in steps if step.method}))


def _link(entity: Entity) -> Entity:
    return {"@id": entity["@id"]}


def _checksum(deposit: Deposit) -> Entity:
    return {
        "@id": "#checksum",
        "@type": "PropertyValue",
        "name": "The checksum of the version in Arboreal Store",
        "value": deposit.checksum,
    }


def _licence(text: str) -> Entity:
    id = text if _WEB_ADDRESS.fullmatch(text) else "#licence"
    return {"@id": id, "@type": "CreativeWork", "name": text}


def _file(file: Written) -> Entity:
    return {
        "@id": file.path,  # which has no character that an address must escape
        "@type": "File",
        "name": file.path,
        "description": file.about,
        "encodingFormat": file.media_type,
        "contentSize": str(file.size),
        "sha256": file.sha256,
    }


def _software(version: str) -> Entity:
    return {
        "@id": "#arboreal-store-" + re.sub(r"[^\w.]", "-", version, flags=re.ASCII),
        "@type": "SoftwareApplication",
        "name": "Arboreal Store",
        "version": version,
    }


def _actions(deposit: Deposit) -> Iterator[Entity]:
    """Describe each computation, with the files that hold its sources and its results."""
    members = deposit.manifest.members
    for step, numbers in making.makings(members):
        if not step.method:
            continue
        runs = (run for number in numbers for run in members[number - 1].sources)
        sources = [source for first, last in runs for source in range(first, last + 1)]
        action = {
            "@id": f"#making-of-record-{numbers[0]}",
            "@type": "CreateAction",
            "name": f"{making.run_names(runs_of(numbers), members)}, {making.origin(step)}",
            "description": f"Options: {making.options(step) or 'none'}",
            "endTime": step.made_at,
            "instrument": _link(_software(step.version)),
            "object": _files_with(sources, deposit),
            "result": _files_with(numbers, deposit),
        }
        yield {key: value for key, value in action.items() if value}


def _files_with(numbers: Sequence[int], deposit: Deposit) -> list[Entity]:
    holders = dict.fromkeys(deposit.entries[number - 1].path for number in numbers)
    return [{"@id": path} for path in holders]
