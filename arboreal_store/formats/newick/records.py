"""Files of Newick records, with whatever programs print between them."""

import re
from collections.abc import Iterator

from ..entry import Entry, refused
from ..text.decoding import Text
from ..text.scanner import COMMENT, QUOTED, WORD_START, Scanner, unquoted
from .dialects import SegmentLengths
from .mentions import LINE_COMMENT
from .parser import NewickRecord

_GAP = re.compile(rf"(?:[\s;]++|{COMMENT}|{LINE_COMMENT}|(?m:^)(?:#|//)[^\n]*+)*+")
# Up to a semicolon, or to a line that opens a parenthesis.
_BODY = re.compile(
    rf"""(?:[^;'"\[%\n]++|{WORD_START}{QUOTED}|{COMMENT}|{LINE_COMMENT}|['"%]"""
    r"""|\n(?![^\S\n]*+(?:\(|\Z)))*+"""
)
_ASIDE = re.compile(rf"({WORD_START}{QUOTED})|{COMMENT}|{LINE_COMMENT}")
_BLANK = re.compile(r"\s*+")
_OPENS_RECORD = re.compile(rf"[^\S\n]*+(?:{COMMENT}[^\S\n]*+)*+\(")
# A name, or the cells of a table, before a tree. Prose has parentheses too, but seldom so.
NAMED_RECORD = re.compile(
    r"""(?m)((?:[^();\n",]*+,)*+"(?=\()|(?:'[^'\n]*+'|[^(),;\n])++)"""
    r"""(?=\((?:[^\n]*\)[^()\n]*;|\([^\s,]*,\S*$))"""
)
_DENDROSCOPE = re.compile(r"(?:Visualize in )?Dendroscope ?:")  # a copy without its gammas

# The reports of IQ-TREE and PhyloNet, in which a tree has a line to itself.
REPORT = re.compile(
    r"\s*+(?:IQ-TREE\b|(?i:InferNetwork\w*|Infer_ST\w*|MCMC_\w+|MLE_\w+|NetMerger) [^\n]*(?<!;)\n"
    r"|(?m:.*\n){0,3}?(?:Inferred Network #|Iteration;))"
)
_REPORTED_TREE = re.compile(r"\((?=[^;]*,)(?![^()]*+\) ++\w++[ ,]++\w)")
_TREE_WITHIN = re.compile(r"\(\([^;]*,[^;]*\)[^\s();]*;")


def read_newick(text: Text) -> Iterator[Entry]:
    scanner, is_report = Scanner(text), REPORT.match(text.head)
    prose, first_prose = 0, 0
    segments = SegmentLengths()
    while True:
        gap = scanner.take(scanner.measure(_GAP)).text
        name, note = "", "".join(re.findall(COMMENT, re.sub(LINE_COMMENT, "", gap)))
        if not scanner.peek():
            break
        if scanner.peek() == "[" and not is_report:
            yield refused("this comment is never closed", scanner.take().place())
            break
        # After other text, a line such as `(2015) A paper` is more of it.
        if scanner.peek() != "(" or (
            (is_report or prose) and not _starts_tree(scanner.rest_of_line(), bool(is_report))
        ):
            line, named = scanner.rest_of_line(), not is_report and scanner.match(NAMED_RECORD)
            if _DENDROSCOPE.match(line):
                scanner.take(len(line))
                continue
            if not named:
                span = scanner.take(len(line))
                if not is_report and (line.count("(") != line.count(")") or _ends_record(line)):
                    yield refused(
                        f"{line[:30]!r} is no network: one starts with a parenthesis and has "
                        "at least two leaves",
                        span.place(),
                    )
                    continue
                prose, first_prose = prose + 1, first_prose or span.line
                if _TREE_WITHIN.search(line[:10_000]):
                    text.warn("trees within other text, as in a run's summary, were not read")
                continue
            name, comments = _prefix(scanner.take(len(named[1])).text)
            note += comments
        segments.add(note)
        yield _record(scanner, name, note, text)
    segments.warn(text.warn)
    if prose:
        text.warn(
            f"{prose} lines of other text were passed over, the first at line {first_prose}"
            if prose > 1
            else f"line {first_prose} is other text, and was passed over"
        )


def _ends_record(line: str) -> bool:
    return line.rstrip().endswith(";")


def _starts_tree(line: str, is_report: bool) -> bool:
    if is_report:
        return bool(_REPORTED_TREE.match(line))
    return ";" in line or not re.match(r"\([^()]*+\) ++\w++[ ,]++\w", line)


def _prefix(prefix: str) -> tuple[str, str]:
    """The name before a tree, and all else there as comments."""
    note = "".join(re.findall(COMMENT, prefix))
    name, *cells = re.split('\t|,(?=.*"$)', re.sub(COMMENT, "", prefix).strip())
    if cells := [cell for cell in cells if cell.strip('" ')]:  # as in a RevBayes log
        note += f"[{' '.join(cells).replace('[', '(').replace(']', ')')}]"
    return unquoted(re.sub(r"(?i)^tree\s+(?=\S)", "", name.strip('"').rstrip(":= "))), note


def _record(scanner: Scanner, name: str, note: str, text: Text) -> Entry:
    start, length, last = 0, scanner.measure(_BODY), ""
    # A line that opens a parenthesis starts the next record, unless a subtree is expected.
    while scanner.peek(length) == "\n":
        said = _ASIDE.sub(lambda match: match[1] or "", scanner.peek(start, length - start))
        last, start = said.rstrip()[-1:] or last, scanner.measure(_BLANK, length)
        if scanner.peek(start) == "(" and last not in "(,":
            break
        length = scanner.measure(_BODY, start)
    stop = scanner.peek(length)
    span = scanner.take(length + (stop == "["))
    if stop == "[":  # a comment that is never closed takes the rest of the file with it
        scanner.take()
    remark = ""
    if stop == ";":
        scanner.take(1)
        if scanner.peek() == "\ufeff":  # the start of another file that was joined to this one
            scanner.take(1)
        if not scanner.match(_OPENS_RECORD) and not scanner.match(NAMED_RECORD):
            line = scanner.rest_of_line()
            if line.count("[") == line.count("]") and line.count("(") == line.count(")"):
                remark = scanner.take(len(line)).text.rstrip().lstrip(';"')
    span = span._replace(text=span.text.rstrip())
    data = {"note": note, "remark": remark}
    return NewickRecord(span, ended=stop == ";", data=data, text=text).entry(name, span.line)
