"""Write users' files: whole or not at all, and with text that stays text."""

import csv
import io
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from storage import Rows


class OutputError(ValueError):
    """The place to write to is wrong."""


def check_place(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        cause = "is a folder" if path.is_dir() else "its folder does not exist"
        raise OutputError(f"{path}: {cause}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` once it is complete."""
    check_place(path)
    draft = path.with_name(f".loko-{secrets.token_hex(4)}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def as_csv(rows: Rows) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    lines: list[Sequence[object]] = [
        rows.columns,
        *([as_one_cell(row[name]) for name in rows.columns] for row in rows),
    ]
    csv.writer(text, lineterminator="\n").writerows([map(_inert, line) for line in lines])
    return text.getvalue()


def csv_file(rows: Rows) -> bytes:
    """With a byte-order mark where Excel needs one to read accents."""
    text = as_csv(rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def as_one_cell(value: object) -> object:
    """A site's azimuths go in one cell, as 30 150 270, and so do its other lists."""
    if not isinstance(value, tuple | list):
        return value
    text = " ".join(
        f"{part:.9g}" if isinstance(part, float) else "none" if part is None else str(part)
        for part in value
    )
    return (value[0] if len(value) == 1 else f"[{text}]") if text.startswith("-") else text


def _inert(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell
