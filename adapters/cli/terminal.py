"""Tables, JSON, warnings and progress. Users' text is never read as markup or as escape codes."""

import io
import json
import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from adapters.wording import figure

_PACKAGES = ("planner", "scenarios", "twin", "adapters")
_NUMBER = re.compile(r"[-+]?[\d,.]+( %)?( \(.*\))?|–")
_MOST_RULED_ROWS = 2000  # Rich needs seconds for more


def printable(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda m: repr(m[0])[1:-1], str(text))


def say(text: str = "") -> None:
    print(printable(text))


def complain(kind: str, text: str) -> None:
    print(f"{kind}: {printable(text)}", file=sys.stderr)


def show_json(value: object) -> None:
    print(json.dumps(value, indent=1, default=str))


def show_table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    cells = [[printable(_cell(value)) for value in row] for row in rows]
    if len(cells) > _MOST_RULED_ROWS:
        say("\n".join("  ".join(row) for row in [[h.replace("\n", " ") for h in headings], *cells]))
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for i, heading in enumerate(headings):
        numeric = all(_NUMBER.fullmatch(row[i]) for row in cells)
        table.add_column(Text(printable(heading)), justify="right" if numeric else "left")
    for row in cells:
        table.add_row(*map(Text, row))
    # A line that is too long may wrap, but no id or number is ever cut short.
    console = Console(width=10_000)
    console.width = Measurement.get(console, console.options, table).maximum
    console.print(table)


def _cell(value: object) -> object:
    return "–" if value is None else figure(value) if isinstance(value, float) else value


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar with the time left, on a terminal only. Call the result with how much is done."""
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:  # older Rich prints a blank line even for a disabled bar
        yield lambda done: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


class _Messages(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._said:
            self._said.add(text)
            complain("warning" if record.levelno >= logging.WARNING else "note", text)


@contextmanager
def messages_to_stderr() -> Iterator[None]:
    """Show each warning once."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handler, loggers = _Messages(), [logging.getLogger(name) for name in _PACKAGES]
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
