"""The README of a bundle, for a reader who does not have this program."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from ...results.catalogue import Provenance
from ..database.history import counted
from ..versions.manifest import Member
from ..versions.sources import runs_of
from . import making, paths
from .deposit import Deposit
from .sheets import RECORD_COLUMNS
from .zipping import Written

_WIDTH = 96
_FILES_LISTED = 20  # of one folder
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def readme_text(deposit: Deposit, files: Sequence[Written]) -> Iterator[str]:
    yield from _introduction(deposit)
    yield from _files(files)
    yield from _sheets(deposit)
    yield from _origins(deposit)
    yield from _checking(deposit)


def _introduction(deposit: Deposit) -> Iterator[str]:
    manifest = deposit.manifest
    title, authors, licence = deposit.credits
    yield _heading(title or deposit.name, "=").lstrip("\n")
    yield _field("Authors", "; ".join(authors) or "not stated")
    yield _field("Licence", licence or "not stated")
    yield _field("Version", f"{deposit.name}, frozen on {manifest.made_at[:10]}")
    yield _field("Checksum", deposit.checksum)
    for key, value in manifest.tags.items():
        yield _field("Tag", f"{key}={value}")
    for line in manifest.description.splitlines():
        yield _paragraph(line)
    yield _paragraph(
        f"{deposit.summary()} It was made with Arboreal Store, a program that keeps phylogenetic "
        "trees and networks. You do not need that program to read it. All text is in UTF-8, apart "
        "from attached files, which are as they were given."
    )


def _files(files: Sequence[Written]) -> Iterator[str]:
    yield _heading("Files")
    folders: dict[str, list[Written]] = {}
    for file in files:
        folder, slash, _ = file.path.partition("/")
        folders.setdefault(folder + slash, []).append(file)
    for_programs = [folders.pop(paths.MARK), folders.pop(paths.OWN_FOLDER)]
    for group in *folders.values(), *for_programs:
        for file in group[:_FILES_LISTED]:
            yield f"{file.path}\n{_wrapped(file.about, '    ')}"
        if len(group) > _FILES_LISTED:
            yield f"The sheets name the rest of the {len(group):,} files in that folder.\n"
    yield f"{paths.CRATE}\n    This description for programs, as an RO-Crate.\n"
    yield f"{paths.CHECKSUMS}\n    The SHA-256 of each other file.\n"


def _sheets(deposit: Deposit) -> Iterator[str]:
    yield _heading("The columns of the sheets")
    yield f"{paths.RECORD_SHEET}\n"
    for column, meaning in RECORD_COLUMNS.items():
        yield f"    {column:18}{meaning}\n"
    yield (
        f"{paths.TAXON_SHEET}\n"
        "    label             The taxon's accepted name.\n"
        "    records           The number of records that have it.\n"
        "    synonyms          Its other names. Each record has the labels that it came with.\n"
    )
    if deposit.file_paths:
        yield (
            f"{paths.ATTACHMENT_SHEET}\n"
            "    record            The record that has the file. Empty means the whole deposit.\n"
            "    name              The name under which the file was attached.\n"
            "    file              Where it is here. Files with equal content are here only once.\n"
            "    bytes, sha256     Its size and its checksum.\n"
        )
    yield _paragraph(
        "A column tag:KEY holds a value that the authors gave to a record or a taxon. An empty "
        "cell means that there is none. Text that a spreadsheet would run or alter has an "
        "apostrophe in front. In a taxon's name, an underscore and a space are the same."
    )


def _origins(deposit: Deposit) -> Iterator[str]:
    members = deposit.manifest.members
    if members:
        yield _heading("How the records were made")
        yield f'A range such as "A to B" follows the rows of {paths.RECORD_SHEET}.\n'
    for step, numbers in making.makings(members):
        names = making.run_names(runs_of(numbers), members)
        yield _paragraph(names if len(numbers) == 1 else f"{names} ({len(numbers):,} records)")
        facts = {"Origin": making.origin(step), "SHA-256": step.sha256}
        if step.method:
            facts |= _sources(step, [members[number - 1] for number in numbers], members)
        facts |= {
            "Options": making.options(step) or "none",
            "Details": making.details(step),
            "Software": f"Arboreal Store {step.version}, on {step.made_at[:10]}",
        }
        yield from (_field(label, text, "    ") for label, text in facts.items() if text)


def _sources(
    step: Provenance, made: Sequence[Member], members: Sequence[Member]
) -> dict[str, str | None]:
    """Say what some records were computed from, and how much of that is in the deposit."""
    first = made[0]
    if earlier := making.earlier_records(first):
        source = earlier
        if len(made) > 1:
            source = f"one record each, which {paths.RECORD_SHEET} names; for the first, {earlier}"
    else:
        source = _many_sources(step, first, members)
    changed = len(step.changed_sources)
    lost = len(step.removed_sources) + step.purged_sources
    fates = [f"{changed:,} replaced"] * bool(changed) + [f"{lost:,} removed"] * bool(lost)
    caution = f"of its sources, some have changed since: {', '.join(fates)}" if fates else None
    return {"From": source, "Chosen by": making.choice(step), "Caution": caution}


def _many_sources(step: Provenance, made: Member, members: Sequence[Member]) -> str:
    here = making.count_in(made.sources)
    names = making.run_names(made.sources, members)
    total = (step.method or {}).get("networks")
    if not isinstance(total, int):
        return f"{names}, in this deposit" if here else "records not known to be in this deposit"
    if here >= total:
        return f"{counted(total, 'record')} in this deposit: {names}"
    if here:
        return f"{counted(total, 'record')}, of which this deposit has {here:,}: {names}"
    return f"{counted(total, 'record')}, not known to be in this deposit"


def _checking(deposit: Deposit) -> Iterator[str]:
    yield _heading("Checking and restoring")
    yield f"To check the files, run this in their folder:\n\n    sha256sum -c {paths.CHECKSUMS}\n"
    yield _paragraph(
        f"With Arboreal Store, `arboreal ingest` of the ZIP file or of its folder restores "
        f"{deposit.name}. That checks the checksum at the top, which covers the records with their "
        "names and tags, the attached files, the description and the taxa."
    )


def _heading(text: str, rule: str = "-") -> str:
    title = _wrapped(text)
    return f"\n\n{title}{rule * max(map(len, title.splitlines()))}\n\n"


def _paragraph(text: str) -> str:
    return "\n" + _wrapped(text) if text.strip() else ""


def _field(label: str, text: str, indent: str = "") -> str:
    return _wrapped(text, f"{indent}{label + ':':11}")


def _wrapped(text: str, lead: str = "") -> str:
    """Names and checksums stay whole. A user's text cannot steer the terminal that shows it."""
    lines = textwrap.fill(
        _CONTROL.sub(" ", text),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines + "\n"
