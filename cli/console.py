"""Results go to standard output, and everything else to standard error."""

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
from arboreal_store.progress import Progress, silent

_BAR_AFTER_SECONDS = 0.7


def say(*lines: object) -> None:
    for line in lines:
        sys.stdout.write(printable(str(line)) + "\n")


def tell(kind: str, message: object) -> None:
    """A note, a warning or an error."""
    sys.stderr.write(f"{kind}: {printable(str(message))}\n")


def emit(pieces: Iterable[str] | Iterable[bytes]) -> None:
    """A file's content: unchanged into a pipe, and made harmless on a terminal."""
    terminal = sys.stdout.isatty()
    sys.stdout.flush()
    for piece in pieces:
        data = piece.encode() if isinstance(piece, str) else piece
        sys.stdout.buffer.write(
            printable(data.decode(errors="replace")).encode() if terminal else data
        )
    sys.stdout.buffer.flush()


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else printable(str(value)).replace("\n", " ")


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns. Nothing is cut or wrapped, so names can be copied and lines searched."""
    from rich.cells import cell_len

    values = list(rows)
    numeric = [
        all(isinstance(row[at], int | float | None) for row in values) for at in range(len(header))
    ]
    texts = [[*map(printable, header)], *([*map(cell, row)] for row in values)]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    for row in texts[0 if any(header) else 1 :]:
        gaps = (" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True))
        cells = (
            g + text if right else text + g
            for text, g, right in zip(row, gaps, numeric, strict=True)
        )
        sys.stdout.write("  ".join(cells).rstrip() + "\n")


def say_fields(fields: dict[str, object]) -> None:
    say_table(("", ""), [(name, cell(value)) for name, value in fields.items()])


def _plain(value: object) -> object:
    if is_dataclass(value):
        return vars(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


@dataclass(frozen=True)
class Output:
    """`format` is text, json, tsv or csv."""

    format: str = "text"

    def result(self, value: object, text: Callable[[], object]) -> None:
        if self.format == "json":
            json.dump(value, sys.stdout, default=_plain, indent=2)
            sys.stdout.write("\n")
        else:
            text()

    def done(self, message: str, **fields: object) -> None:
        self.result(fields, lambda: say(message))

    def changed(self, dry_run: bool, done: str, would: str, what: str, **fields: object) -> None:
        """`done` and `would` are the two forms of the verb."""
        if dry_run:
            self.done(f"Would {would} {what}.", **fields, dry_run=True)
        else:
            self.done(f"{done} {what}.", **fields)

    def table(
        self,
        items: Iterable[Any],
        columns: Sequence[str],
        row: Callable[[Any], Sequence[object]] | None = None,
    ) -> None:
        """JSON has the whole items. A table has their attributes, or what `row` gives."""
        rows = map(row or (lambda item: [getattr(item, name) for name in columns]), items)
        if self.format == "json":
            written = False
            for item in items:
                sys.stdout.write((",\n" if written else "[\n") + json.dumps(item, default=_plain))
                written = True
            sys.stdout.write("\n]\n" if written else "[]\n")
        elif self.format == "text":
            say_table(columns, every := list(rows))
            if not every:
                tell("note", "nothing matches")
        else:
            from arboreal_store.formats.tables.cells import DELIMITERS, table_text

            emit(table_text(chain([columns], rows), DELIMITERS[self.format]))


class _Messages(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:  # once, however many queries
            self._said.add(message)
            tell("note" if record.levelno < logging.WARNING else "warning", message)


class _LogLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def show_notices(*, as_log: bool = False) -> None:
    """A daemon's log has the time on each line, and takes the HTTP server's errors too."""
    handler: logging.Handler = _Messages()
    if as_log:
        handler = logging.StreamHandler()
        handler.setFormatter(_LogLines("%(asctime)s %(levelname)s %(message)s"))
        logging.getLogger().handlers = [handler]
    ours = logging.getLogger("arboreal_store")
    ours.handlers, ours.propagate = [handler], False
    ours.setLevel(logging.INFO)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On a terminal only, and only once the work has proved to be slow."""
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
    task, due = bar.add_task("", total=1), time.monotonic() + _BAR_AFTER_SECONDS

    ended = False

    def report(step: str, done: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + 0.05
            bar.update(task, description=printable(step), completed=min(done, 0.999))
            if not ended:  # a kernel's thread may still report after Ctrl-C
                bar.start()

    try:
        yield report
    finally:
        ended = True
        if bar.live.is_started:
            bar.stop()
