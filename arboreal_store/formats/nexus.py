"""NEXUS: the TREES and NETWORKS blocks, with the TAXA and TRANSLATE that they rely on."""

import re
from collections.abc import Callable, Iterable, Iterator
from tempfile import SpooledTemporaryFile

from ..errors import InputError
from ..phylo.taxa import quoted, taxon_key
from .newick_parser import NewickRecord
from .newick_writer import leading_comments, newick_text
from .output import Named, Output
from .scanner import COMMENT, QUOTED, WORD_START, Scanner, Span, unquoted
from .text import Entry, Text, refused

_GAP = re.compile(rf"(?:\s++|{COMMENT}|(?i:#nexus)\b)*+")
_COMMAND = re.compile(
    rf"""(?:[^;'"\[]++|{COMMENT}|{WORD_START}(?:'(?:[^']++|'')*+'|{QUOTED})|"|(?<![\s(),\]=*])')*+"""
)
_WORD = re.compile(rf"{COMMENT}|({QUOTED}|,|[^\s,\[]+)")
_TREE = re.compile(
    rf"(?P<head>\w+(?:\s++|\*|{COMMENT})*+(?P<name>{QUOTED}|[^=\[(]*+)(?:\s++|{COMMENT})*+)"
    rf"=(?P<note>(?:\s++|{COMMENT})*+)(?=\()"
)


def read_nexus(text: Text) -> Iterator[Entry]:
    scanner = Scanner(text)
    block = ""
    taxa: list[str] = []
    table: dict[str, str] = {}
    translate = _translator(taxa, table)
    found = False
    while scanner.take(scanner.measure(_GAP)[0]) and scanner.peek():
        length, _ = scanner.measure(_COMMAND)
        stop = scanner.peek(length)
        span = scanner.take(length)
        if stop not in ";":
            what = "comment" if stop == "[" else "quote"
            raise InputError(f"this {what} is never closed", span.place(length))
        scanner.take(1)
        command = re.split(r"\W", span.text[:20])[0].lower()
        if command == "begin":
            block, table = "".join(_words(span)[1:2]).lower(), {}
            translate = _translator(taxa, table)
        elif command in ("end", "endblock"):
            block = ""
        elif command == "taxlabels":
            taxa = [unquoted(word) for word in _words(span)[1:] if word != ","]
        elif command == "translate" and block in ("trees", "networks", "network"):
            translate = _translator(taxa, table := _translation(span))
        elif command in ("tree", "utree", "network"):
            if stop or not found:
                yield _tree(span, translate, ended=bool(stop))
                found = True
            else:
                text.warn(
                    f"the tree in line {span.line} has no semicolon yet, as in a run that is "
                    "still being written, and was left out"
                )
        elif block in ("trees", "networks") and stop and re.search(r"=[^=]*\(.*,", span.text):
            yield refused(f"{command!r} should be TREE or NETWORK", span.place())
    if not found:
        raise InputError("this NEXUS file has no tree or network in a TREES or NETWORKS block")


def _words(span: Span) -> list[str]:
    return [word for word in _WORD.findall(span.text) if word]


def _translation(span: Span) -> dict[str, str]:
    table: dict[str, str] = {}
    pair: list[str] = []
    for word in [*_words(span)[1:], ","]:
        if word != ",":
            pair.append(unquoted(word))
        elif pair:
            if len(pair) != 2 or pair[0] in table:
                raise InputError(
                    f"TRANSLATE needs a new token and one label between commas, "
                    f"not {' '.join(pair)[:60]!r}",
                    span.place(),
                )
            table[pair[0]], pair = pair[1], []
    return table


def _translator(taxa: list[str], table: dict[str, str]) -> Callable[[str], str] | None:
    """A leaf is a token of TRANSLATE, else a label, else a taxon's number."""
    if not taxa and not table:
        return None
    numbered = {str(number): label for number, label in enumerate(taxa, 1)}
    known = numbered | {label: label for label in [*taxa, *table.values()]} | table

    def translate(token: str) -> str:
        if table and token.isdigit() and token not in known:
            raise InputError(f"the leaf {token} is not in the TRANSLATE table")
        return known.get(token, token)

    return translate


def _tree(span: Span, translate: Callable[[str], str] | None, *, ended: bool) -> Entry:
    match = _TREE.match(span.text)
    if not match:
        return refused("a tree is written as TREE name = (…);", span.place())
    note = "".join(re.findall(COMMENT, match["head"].replace(match["name"], "", 1) + match["note"]))
    record = NewickRecord(
        span.after(match.end()), ended=ended, data={"note": note}, translate=translate
    )
    return Entry(unquoted(match["name"].strip()), f"line {span.line}", record.parse, record.locate)


def write_nexus(records: Iterable[Named], output: Output) -> Iterator[str]:
    """The TAXA block must come first, so the trees wait in a temporary file."""
    taxa: dict[str, str] = {}
    block = ""
    with SpooledTemporaryFile(1 << 24, "w+", encoding="utf-8", newline="\n") as body:
        for number, (name, graph) in enumerate(output.graphs(records), 1):
            is_tree = len(set(graph.heads)) == len(graph.heads)
            wanted, command = ("TREES", "TREE") if is_tree else ("NETWORKS", "NETWORK")
            if wanted != block:
                body.write(f"END;\n\nBEGIN {wanted};\n")
                block = wanted
            spelled = graph.vertex_data.get("quoted")
            for leaf in graph.leaves():
                label = graph.labels[leaf]
                word = quoted(label) if spelled and spelled[leaf] else _word(label)
                taxa.setdefault(taxon_key(label), word)
            note = leading_comments(graph)
            title = _word(name or f"tree{number}")
            body.write(f"    {command} {title} = {note}{' ' * bool(note)}{newick_text(graph)}\n")
        yield f"#NEXUS\n\nBEGIN TAXA;\n    DIMENSIONS NTAX={len(taxa)};\n    TAXLABELS\n"
        yield "".join(f"        {word}\n" for word in taxa.values()) + "    ;\n"
        body.seek(0)
        yield from body
    yield "END;\n"


def _word(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+", text) else quoted(text)
