"""Files of Newick records, with whatever programs print between them."""

import re
from collections.abc import Iterator

from ..entry import Entry, refused
from ..text.decoding import Text
from ..text.scanner import COMMENT, QUOTED, WORD_START, Scanner, Span, unquoted
from .dialects import SegmentLengths
from .mentions import LINE_COMMENT
from .parser import NewickRecord

# What may lie between two records: blanks, semicolons, and comments of any kind.
_GAP = re.compile(rf"(?:[\s;]++|{COMMENT}|{LINE_COMMENT}|(?m:^)(?:#|//)[^\n]*+)*+")
# The text of a record up to a semicolon, or to a line that opens a parenthesis.
_BODY = re.compile(
    rf"""(?:[^;'"\[%\n]++|{WORD_START}{QUOTED}|{COMMENT}|{LINE_COMMENT}"""
    r"""|['"%]"""  # one that opens no quote or comment
    r"|\n(?![^\S\n]*+(?:\(|\Z)))*+"
)
# A line break, and a line that is one record with perhaps a comment before it. Most lines of a
# large file are so, and are taken without the other patterns.
_USUAL_LINE = re.compile(
    r"\n(?:(\[[^\[\]\n%]*+\]) ?)?"
    r"""(\((?:[^;'"\[%\n]++|\[[^\[\]\n]*+\])*+)(?<!\s);(?=\n)"""
)
# A comment, or in the group a quoted label, within which nothing is a comment.
_QUOTED_OR_COMMENT = re.compile(rf"({WORD_START}{QUOTED})|{COMMENT}|{LINE_COMMENT}")
_BLANK = re.compile(r"\s*+")
# An opening parenthesis on this line, with only comments before it.
_OPENS_RECORD = re.compile(rf"[^\S\n]*+(?:{COMMENT}[^\S\n]*+)*+\(")
# The group is what stands before a tree on its line. Prose has parentheses too, but seldom so.
NAMED_RECORD = re.compile(
    r"""(?m)((?:[^();\n",]*+,)*+"(?=\()"""  # the cells of a CSV row, whose tree is in quotes
    r"|(?:'[^'\n]*+'|[^(),;\n])++)"  # or a name, or cells with tabs between them
    r"(?=\((?:[^\n]*\)[^()\n]*;"  # then a tree that ends on this line
    r"|\([^\s,]*,\S*$))"  # or one that starts with (( and has no blanks
)
_DENDROSCOPE = re.compile(r"(?:Visualize in )?Dendroscope ?:")  # a copy without its gammas

# The start of a report of IQ-TREE or PhyloNet, in which a tree has a line to itself.
REPORT = re.compile(
    r"\s*+(?:IQ-TREE\b"
    r"|(?i:InferNetwork\w*|Infer_ST\w*|MCMC_\w+|MLE_\w+|NetMerger) [^\n]*(?<!;)\n"  # a command
    r"|(?m:.*\n){0,3}?(?:Inferred Network #|Iteration;))"  # a heading in the first four lines
)
# What follows the opening parenthesis in a line of prose such as `(2015) A paper`.
_PROSE = r"[^()]*+\) ++\w++[ ,]++\w"
_REPORTED_TREE = re.compile(rf"\((?=[^;]*,)(?!{_PROSE})")
_TREE_WITHIN = re.compile(r"\(\([^;]*,[^;]*\)[^\s();]*;")
# A tab, or a comma in a CSV row that ends with the opening quote of its tree.
_CELL_BORDER = re.compile('\t|,(?=.*"$)')


class _OtherText:
    """Counts the lines that were passed over, for one warning at the end."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._first_line = 0
        self.lines = 0

    def add(self, line: Span) -> None:
        self.lines += 1
        self._first_line = self._first_line or line.line
        if _TREE_WITHIN.search(line.text[:10_000]):
            self._text.warn("trees within other text, as in a run's summary, were not read")

    def warn(self) -> None:
        if self.lines == 1:
            self._text.warn(f"line {self._first_line} is not part of a tree, and was passed over")
        elif self.lines:
            self._text.warn(
                f"{self.lines} lines of other text were passed over, the first at line "
                f"{self._first_line}"
            )


def read_newick(text: Text) -> Iterator[Entry]:
    scanner = Scanner(text)
    is_report = bool(REPORT.match(text.head))
    other_text = _OtherText(text)
    segments = SegmentLengths()
    while True:
        if not is_report and (usual := scanner.match(_USUAL_LINE)):
            note, body = usual.groups("")
            span = Span(body, scanner.line + 1, usual.start(2) - usual.start())
            scanner.pass_line(usual.end() - usual.start())
            segments.add(note)
            yield NewickRecord(span, ended=True, data={"note": note}, text=text).entry(
                "", span.line
            )
            continue
        gap = scanner.take(scanner.measure(_GAP)).text
        note = "".join(re.findall(COMMENT, re.sub(LINE_COMMENT, "", gap)))
        if not scanner.peek():
            break
        if scanner.peek() == "[" and not is_report:
            yield refused("this comment is never closed", scanner.take().place())
            break
        name = ""
        if not _is_at_tree(scanner, is_report=is_report, after_prose=other_text.lines > 0):
            line = scanner.rest_of_line()
            if _DENDROSCOPE.match(line):
                scanner.take(len(line))
                continue
            prefix = None if is_report else scanner.match(NAMED_RECORD)
            if not prefix:
                span = scanner.take(len(line))
                if is_report or not _resembles_record(line):
                    other_text.add(span)
                else:
                    yield refused(
                        f"{line[:30]!r} is not a tree or network, which must start with a "
                        "parenthesis and have at least two tips",
                        span.place(),
                    )
                continue
            name, comments = _name_and_comments(scanner.take(len(prefix[1])).text)
            note += comments
        segments.add(note)
        yield _take_record(scanner, name, note, text)
    segments.warn(text.warn)
    other_text.warn()


def _is_at_tree(scanner: Scanner, *, is_report: bool, after_prose: bool) -> bool:
    """Tell whether a tree starts here. Among other text, a parenthesis may start more of that."""
    if scanner.peek() != "(":
        return False
    if is_report:
        return bool(_REPORTED_TREE.match(scanner.rest_of_line()))
    if after_prose:
        line = scanner.rest_of_line()
        return ";" in line or not re.match(rf"\({_PROSE}", line)
    return True


def _resembles_record(line: str) -> bool:
    return line.count("(") != line.count(")") or line.rstrip().endswith(";")


def _name_and_comments(prefix: str) -> tuple[str, str]:
    """Divide the text before a tree into the tree's name, and all the rest as comments."""
    comments = "".join(re.findall(COMMENT, prefix))
    name, *cells = _CELL_BORDER.split(re.sub(COMMENT, "", prefix).strip())
    cells = [cell for cell in cells if cell.strip('" ')]
    if cells:  # as in a RevBayes log
        comments += "[" + " ".join(cells).replace("[", "(").replace("]", ")") + "]"
    name = name.strip('"').rstrip(":= ")
    name = re.sub(r"(?i)^tree\s+(?=\S)", "", name)  # as in `tree gene1 = (…);`
    return unquoted(name), comments


def _take_record(scanner: Scanner, name: str, note: str, text: Text) -> Entry:
    length = _record_length(scanner)
    stop = scanner.peek(length)
    if stop == "[":  # a comment that is never closed takes the rest of the file with it
        span = scanner.take(length + 1)
        scanner.take()
    else:
        span = scanner.take(length)
    ended = stop == ";"
    remark = _take_ending(scanner) if ended else ""
    span = span._replace(text=span.text.rstrip())
    record = NewickRecord(span, ended=ended, data={"note": note, "remark": remark}, text=text)
    return record.entry(name, span.line)


def _record_length(scanner: Scanner) -> int:
    """Measure the record that starts here, which may span lines and may lack its semicolon."""
    start = 0
    length = scanner.measure(_BODY)
    last_character = ""
    while scanner.peek(length) == "\n":
        part = scanner.peek(start, length - start)
        without_comments = _QUOTED_OR_COMMENT.sub(lambda match: match[1] or "", part)
        last_character = without_comments.rstrip()[-1:] or last_character
        start = scanner.measure(_BLANK, length)
        # A line that opens a parenthesis starts the next record, unless a subtree is expected.
        if scanner.peek(start) == "(" and last_character not in ("", "(", ","):
            break
        length = scanner.measure(_BODY, start)
    return length


def _take_ending(scanner: Scanner) -> str:
    """Consume a record's semicolon, and give any remark after it, such as SNaQ's score."""
    scanner.take(1)
    if scanner.peek() == "\ufeff":  # the start of another file that was joined to this one
        scanner.take(1)
    if scanner.match(_OPENS_RECORD) or scanner.match(NAMED_RECORD):
        return ""
    line = scanner.rest_of_line()
    if line.count("[") != line.count("]") or line.count("(") != line.count(")"):
        return ""
    return scanner.take(len(line)).text.rstrip().lstrip(';"')
