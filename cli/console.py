"""Printing. Results go to standard output, and everything else to standard error."""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from itertools import chain
from typing import Any

from arboreal_store.drawing.printable import printable
from arboreal_store.errors import ArborealError
from arboreal_store.progress import Progress, silent

_BAR_AFTER_SECONDS = 0.7
_BAR_REFRESH_SECONDS = 0.05
_NEARLY_DONE = 0.999  # a full bar would count as finished, and its clock would stop


def say(*lines: object) -> None:
    """Print lines of a result."""
    for line in lines:
        sys.stdout.write(printable(str(line)) + "\n")


def tell(kind: str, message: object) -> None:
    """Print a note, a warning or an error."""
    sys.stderr.write(f"{kind}: {printable(str(message))}\n")


def emit(pieces: Iterable[str] | Iterable[bytes]) -> None:
    """Print a file's content: unchanged into a pipe, but without control codes on a terminal."""
    on_terminal = sys.stdout.isatty()
    sys.stdout.flush()
    for piece in pieces:
        data = piece.encode() if isinstance(piece, str) else piece
        if on_terminal:
            data = printable(data.decode(errors="replace")).encode()
        sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def plural(count: int, noun: str) -> str:
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def confirm_purge(count: int, noun: str = "record") -> bool:
    sys.stderr.write(f"Delete {plural(count, noun)} for good? [y/N] ")
    sys.stderr.flush()
    answer = sys.stdin.readline().strip().lower()
    if answer not in ("y", "yes"):
        raise ArborealError("nothing was purged; to go ahead, answer y or use --yes")
    return True


def cell(value: object) -> str:
    """Write a value as a text table shows it."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}"
    return printable(str(value)).replace("\n", " ")


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Nothing is cut or wrapped, so that names can be copied and found."""
    from rich.cells import cell_len

    rows = list(rows)
    is_numeric = [
        all(isinstance(row[column], int | float | None) for row in rows)
        for column in range(len(header))
    ]
    lines = [[printable(heading) for heading in header]]
    lines += ([cell(value) for value in row] for row in rows)
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if not any(header):
        del lines[0]
    for line in lines:
        cells = []
        for text, width, align_right in zip(line, widths, is_numeric, strict=True):
            padding = " " * (width - cell_len(text))
            cells.append(padding + text if align_right else text + padding)
        sys.stdout.write("  ".join(cells).rstrip() + "\n")


def say_fields(fields: dict[str, object]) -> None:
    """Print a line with the name and the value of each field."""
    say_table(("", ""), [(name, cell(value)) for name, value in fields.items()])


def _json_form(value: object) -> object:
    if is_dataclass(value):
        return vars(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def _write_json_list(items: Iterable[Any]) -> None:
    """Write each item as it comes, so that a long list is never held in memory."""
    is_empty = True
    for item in items:
        separator = "[\n" if is_empty else ",\n"
        sys.stdout.write(separator + json.dumps(item, default=_json_form))
        is_empty = False
    sys.stdout.write("[]\n" if is_empty else "\n]\n")


@dataclass(frozen=True)
class Output:
    """Prints results in the format that the user chose: text, json, tsv or csv."""

    format: str = "text"

    def result(self, value: object, text: Callable[[], object]) -> None:
        """Print the value as JSON, or else call `text` to print it."""
        if self.format == "json":
            json.dump(value, sys.stdout, default=_json_form, indent=2)
            sys.stdout.write("\n")
        else:
            text()

    def done(self, message: str, **fields: object) -> None:
        """Print the fields as JSON, or else the message."""
        self.result(fields, lambda: say(message))

    def changed(self, dry_run: bool, did: str, would: str, what: str, **fields: object) -> None:
        """Report a change. `did` and `would` are two forms of a verb, such as Moved and move."""
        if dry_run:
            self.done(f"Would {would} {what}.", **fields, dry_run=True)
        else:
            self.done(f"{did} {what}.", **fields)

    def table(
        self,
        items: Iterable[Any],
        columns: Sequence[str],
        row: Callable[[Any], Sequence[object]] | None = None,
    ) -> None:
        """Print a row for each item: what `row` gives, or the attributes named by the columns.

        JSON has the whole items.
        """

        def attributes(item: Any) -> Sequence[object]:
            return [getattr(item, name) for name in columns]

        if self.format == "json":
            _write_json_list(items)
            return
        rows = map(row or attributes, items)
        if self.format == "text":
            all_rows = list(rows)
            say_table(columns, all_rows)
            if not all_rows:
                tell("note", "nothing matches")
        else:
            from arboreal_store.formats.tables.cells import DELIMITERS, table_text

            emit(table_text(chain([columns], rows), DELIMITERS[self.format]))


class _NoticePrinter(logging.Handler):
    """Prints each distinct note or warning once, however many queries cause it."""

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._printed:
            self._printed.add(message)
            tell("note" if record.levelno < logging.WARNING else "warning", message)


class _PrintableFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def show_notices(*, as_log: bool = False) -> None:
    """Send the library's notes and warnings to standard error.

    A daemon asks for a log, which has the time on each line and takes the HTTP server's errors too.
    """
    handler: logging.Handler
    if as_log:
        handler = logging.StreamHandler()
        handler.setFormatter(_PrintableFormatter("%(asctime)s %(levelname)s %(message)s"))
        logging.getLogger().handlers = [handler]
    else:
        handler = _NoticePrinter()
    logger = logging.getLogger("arboreal_store")
    logger.handlers = [handler]
    logger.propagate = False
    logger.setLevel(logging.INFO)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show a bar, but only on a terminal and only once the work has proved to be slow."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=1)
    next_refresh = time.monotonic() + _BAR_AFTER_SECONDS
    ended = False

    def report(step: str, done: float) -> None:
        nonlocal next_refresh
        if time.monotonic() > next_refresh:
            next_refresh = time.monotonic() + _BAR_REFRESH_SECONDS
            bar.update(task, description=printable(step), completed=min(done, _NEARLY_DONE))
            if not ended:  # a kernel's thread may still report after Ctrl-C
                bar.start()

    try:
        yield report
    finally:
        ended = True
        if bar.live.is_started:
            bar.stop()
