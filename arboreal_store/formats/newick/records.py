"""Files of Newick records, with whatever programs print between them."""

import re
from collections.abc import Iterator

from ..entry import Entry, refused
from ..text.decoding import Text
from ..text.scanner import COMMENT, QUOTED, WORD_START, Scanner, unquoted
from .parser import LINE_COMMENT, NewickRecord

_GAP = re.compile(rf"(?:[\s;]++|{COMMENT}|{LINE_COMMENT}|(?m:^)(?:#|//)[^\n]*+)*+")
# Up to a semicolon, or to a line that opens a parenthesis. The group is the last text before it.
_BODY = re.compile(
    rf"""(?:([^;'"\[%\s]++|{WORD_START}{QUOTED})|{COMMENT}|{LINE_COMMENT}|['"%]"""
    r"""|[^\S\n]++|\n(?![^\S\n]*+(?:\(|\Z)))*"""
)
_BLANK = re.compile(r"\s*+")
_OPENS_RECORD = re.compile(rf"[^\S\n]*+(?:{COMMENT}[^\S\n]*+)*+\(")
# A name, or the cells of a table, before a tree. Prose has parentheses too, but seldom so.
NAMED_RECORD = re.compile(
    r"""(?m)((?:[^();\n",]*+,)*+"(?=\()|(?:'[^'\n]*+'|[^(),;\n])++)"""
    r"""(?=\((?:[^\n]*\)[^()\n]*;|\([^\s,]*,\S*$))"""
)
_DENDROSCOPE = re.compile(r"(?:Visualize in )?Dendroscope ?:")  # a copy without its gammas


def read_newick(text: Text) -> Iterator[Entry]:
    scanner = Scanner(text)
    prose = []
    while True:
        gap = scanner.take(scanner.measure(_GAP)[0]).text
        name, note = "", "".join(re.findall(COMMENT, re.sub(LINE_COMMENT, "", gap)))
        if not scanner.peek():
            break
        if scanner.peek() == "[":
            yield refused("this comment is never closed", scanner.take().place())
            break
        if scanner.peek() != "(":
            line, named = scanner.rest_of_line(), scanner.match(NAMED_RECORD)
            if _DENDROSCOPE.match(line):
                scanner.take(len(line))
                continue
            if not named:
                span = scanner.take(len(line))
                if line.count("(") != line.count(")") or line.rstrip().endswith(";"):
                    yield refused(
                        f"{line[:30]!r} is no network: one starts with a parenthesis and has "
                        "at least two leaves",
                        span.place(),
                    )
                else:
                    prose.append(span.line)
                continue
            prefix = scanner.take(len(named[1])).text
            note += "".join(re.findall(COMMENT, prefix))
            name, *cells = re.split('\t|,(?=.*"$)', re.sub(COMMENT, "", prefix).strip())
            if cells := [cell for cell in cells if cell.strip('" ')]:  # as in a RevBayes log
                note += f"[{' '.join(cells).replace('[', '(').replace(']', ')')}]"
            name = name.strip('"').rstrip(":= ")
            name = unquoted(re.sub(r"(?i)^tree\s+(?=\S)", "", name))
        yield _record(scanner, name, note)
    if prose:
        text.warn(
            f"{len(prose)} lines of other text were passed over, the first at line {prose[0]}"
            if len(prose) > 1
            else f"line {prose[0]} is other text, and was passed over"
        )


def _record(scanner: Scanner, name: str, note: str) -> Entry:
    length, last = scanner.measure(_BODY)
    # A line that opens a parenthesis starts the next record, unless a subtree is expected.
    while scanner.peek(length) == "\n":
        ahead = scanner.measure(_BLANK, length)[0]
        if scanner.peek(ahead) == "(" and last[-1] not in "(,":
            break
        length, more = scanner.measure(_BODY, ahead)
        last = more or last
    stop = scanner.peek(length)
    span = scanner.take(None if stop == "[" else length)
    remark = ""
    if stop == ";":
        scanner.take(1)
        if not scanner.match(_OPENS_RECORD) and not scanner.match(NAMED_RECORD):
            line = scanner.rest_of_line()
            if line.count("[") == line.count("]") and line.count("(") == line.count(")"):
                remark = scanner.take(len(line)).text.rstrip().lstrip(';"')
    span = span._replace(text=span.text.rstrip())
    record = NewickRecord(span, ended=stop == ";", data={"note": note, "remark": remark})
    return Entry(name, f"line {span.line}", record.parse, record.locate)
