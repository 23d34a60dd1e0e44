"""Files that say which taxon a gene or a sample belongs to."""

import re
from collections.abc import Iterator

from ...errors import InputError
from ...phylo.taxa import check_text, spelled, taxon_key
from ..text.decoding import Text
from ..text.missing import NO_VALUE
from ..text.words import split_words
from .cells import TITLE_ROWS, Row, bare_delimiter, heading, rows, with_row_names

_Pair = tuple[int, str, str]  # a line, a label and its taxon

_WITH_COLON = re.compile(r"([^:\t,]+):\s*([^\s,:]+(?:\s*,\s*[^\s,:]+)*)[\s,]*")
# Where a header has several of these, the first counts.
_LABELS = "tip leaf label gene sample individual ind haplotype sequence seq accession from old id"
_TAXA = "species taxon taxa population pop group sp organism to new"


def read_taxon_map(text: Text) -> dict[str, str]:
    """The taxon of each label, or of each pattern with `*`."""
    found: dict[str, _Pair] = {}
    for line, label, taxon in _pairs(text):
        if NO_VALUE.fullmatch(taxon):  # as a failed look-up in a spreadsheet leaves it
            text.warn("labels whose taxon is a cell such as #N/A or NaN were given none")
            continue
        try:
            earlier = found.setdefault(taxon_key(label), (line, label, check_text(taxon, "taxon")))
        except InputError as error:
            raise InputError(error.cause, f"line {line}") from None
        if taxon_key(earlier[2]) != taxon_key(taxon):
            raise InputError(
                f"{spelled(label)} is given both {spelled(earlier[2])} and {spelled(taxon)}; "
                "without a header, labels come first and their taxa second",
                f"line {line}",
            )
    if not found:
        raise InputError("it gives no label a taxon")
    return {label: taxon for _, label, taxon in found.values()}


def _pairs(text: Text) -> Iterator[_Pair]:
    lines = ["" if line.lstrip().startswith("#") else line for line in text.lines()]
    filled = [(at, line.strip()) for at, line in enumerate(lines, 1) if line.strip()]
    # PhyloNet writes ASTRAL's form in one line, as <a:a1,a2;b:b1>.
    listed = [(at, own.strip()) for at, line in filled for own in line.strip("<>;").split(";")]
    matches = [(at, _WITH_COLON.fullmatch(own)) for at, own in listed]
    if text.source.suffix != ".csv" and all(match for _, match in matches):
        for at, (taxon, labels) in ((at, match.groups()) for at, match in matches if match):
            yield from ((at, own.strip(), taxon.strip()) for own in labels.split(","))
        return
    words = [(at, split_words(line)) for at, line in filled]
    if all(len(own) > 2 and own[1].isdecimal() for _, own in words):
        for at, (taxon, count, *labels) in words:
            if count.lstrip("0") != str(len(labels)):
                raise InputError(f"it promises {count} labels, and has {len(labels)}", f"line {at}")
            yield from ((at, label, taxon) for label in labels)
        return
    yield from _columns(list(rows(lines, bare_delimiter("\n".join(lines[:200])))))


def _columns(table: list[Row]) -> Iterator[_Pair]:
    used = sorted({at for _, cells in table for at, cell in enumerate(cells) if cell})
    table = [(line, [cells[at] for at in used if at < len(cells)]) for line, cells in table]
    start, width, label, taxon = 0, 2, 0, 1
    for at, (_, cells) in enumerate(table[:TITLE_ROWS]):
        if len(cells) > 1:
            names = with_row_names(cells, [own for _, own in table[at + 1 :]])
            if ends := _named_columns(names):
                start, width, (label, taxon) = at + 1, len(names), ends
            break
    for line, cells in table[start:]:
        if not max(label, taxon) < len(cells) <= width or not (cells[label] and cells[taxon]):
            raise InputError(
                "a label and its taxon are needed: as two columns, as columns named sample and "
                "species, as `species:a,b` or as `species 2 a b`",
                f"line {line}",
            )
        yield line, cells[label], cells[taxon]


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    names = [re.sub(r"(?<=.)(id|name|label)s?$", "", heading(cell)) for cell in cells]
    label, taxon = (
        next((names.index(word) for word in known.split() if word in names), None)
        for known in (_LABELS, _TAXA)
    )
    named = [at for at, name in enumerate(names) if name]
    if taxon is not None and label is None and len(named) == 2:
        label = sum(named) - taxon
    return None if label is None or taxon is None else (label, taxon)
