"""Headings and keywords, whatever their case, spacing or accents."""

import re
import unicodedata
from functools import lru_cache

_LETTERS = str.maketrans("łøđ", "lod")
_FIGURES = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_BLANKS = frozenset({"", "na", "n/a", "#n/a", "null", "none", "-", "–", "\\n"})


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    plain = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    return tuple(re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c))))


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
