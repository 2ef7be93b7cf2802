"""Headings and keywords, whatever their case, spacing or accents."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_LETTERS = str.maketrans("łøđ", "lod")
_FIGURES = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_BLANKS = frozenset({"", "na", "n/a", "#n/a", "null", "none", "-", "–", "\\n"})
_NO = frozenset({"", "0", "00", "no", "non", "nein", "nie", "n", "false", "faux", "falsch"})


@dataclass(frozen=True)
class ErrorCell:
    """A workbook's cell that has no value: an error, or a formula that was never worked out."""

    shown: str
    address: str

    def __str__(self) -> str:
        return self.shown


def fold(text: str) -> str:
    """In lower case, and without accents."""
    plain = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    return "".join(c for c in plain if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", fold(text)))


def squash(text: str) -> str:
    return "".join(words(text))


def as_text(cell: object) -> str:
    """A cell as text. A workbook holds the id 7 as 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return (
        ""
        if cell is None
        else unicodedata.normalize("NFC", str(cell)).strip().strip("\u200b\ufeff")
    )


def as_figures(cell: object) -> str:
    """A cell as text, with a typeset minus and full-width digits as their ASCII twins."""
    return as_text(cell).translate(_FIGURES)


def is_blank(cell: object) -> bool:
    """Empty, or one of the marks that programs write for an empty number or date."""
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in _BLANKS)


def says_no(cell: object) -> bool:
    """In a column that holds a flag or a date."""
    return is_blank(cell) or squash(as_text(cell)) in _NO


def as_name(text: str) -> str:
    """One spelling of a name that files must agree on, however a program has saved it."""
    name = " ".join(unicodedata.normalize("NFC", text).split())
    return re.sub(r"^(\d+)[.,]0$", r"\1", name)
