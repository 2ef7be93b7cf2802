"""Open a file as text: unpack it, hold it to the limits, and find its encoding."""

import codecs
import gzip
import io
import logging
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from scenarios.errors import InputError
from scenarios.limits import MOST_ROWS

log = logging.getLogger("scenarios")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 850, 1253, 1254, 1255, 1256)]
_CODE_PAGES += ["mac_roman", "cp932", "gb18030", "cp949", "cp950"]
# What stands between ASCII characters in Western, Central European and Russian text.
_USUAL_RUNS = {
    "cp1252": "[À-ÖØ-öø-ÿŠšŒœŽžªº€£°–—’‘“”\xa0]{1,2}",
    "cp1250": "[À-ÖØ-öø-ž°–„”]{1,3}",
    "cp1251": "[А-ЯЁ]?[а-яё]*|[№«»]",
}
_CHUNK_BYTES, _HEAD_BYTES = 1 << 20, 4096
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19\x7f]")


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's bytes, unpacked if it is gzipped or the only file in a zip."""
    if "\0" in str(path):
        raise InputError(f"{path}: no such file")
    try:
        with path.open("rb") as file:
            magic = file.read(4)
            file.seek(0)
            if magic[:2] == b"\x1f\x8b":
                yield cast(IO[bytes], gzip.GzipFile(fileobj=file))
            elif magic == b"PK\x03\x04" and len(members := zip_members(path)) == 1:
                with zipfile.ZipFile(file) as archive, archive.open(members[0]) as member:
                    yield member
            else:
                yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None


@contextmanager
def plain_file(path: Path, most_bytes: int) -> Iterator[Path]:
    """A file on disk with the bytes of `open_bytes`: the file itself, if it is not packed.

    Only what is unpacked is held to `most_bytes`.
    """
    with open_bytes(path) as raw:
        name = _unpacked_name(path, raw)
    if name is None:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="loko-") as folder:
        plain = Path(folder, name)
        with open_bytes(path) as raw, plain.open("wb") as file:
            while chunk := raw.read(_CHUNK_BYTES):
                check_bytes(path, file.tell() + len(chunk), most_bytes)
                file.write(chunk)
        yield plain


def _unpacked_name(path: Path, raw: IO[bytes]) -> str | None:
    """Some libraries tell a format by the name's ending."""
    if isinstance(raw, gzip.GzipFile):
        name = re.sub(r"(?i)\.gz(ip)?$", "", path.name)
    elif isinstance(raw, zipfile.ZipExtFile):
        name = Path(raw.name).name
    else:
        return None
    return name.strip(".") or "unpacked"


def peek(path: Path) -> tuple[bytes, list[zipfile.ZipInfo]]:
    """The first bytes, unpacked; and its files, if it is a zip of several."""
    with open_bytes(path) as raw:
        head = raw.read(_HEAD_BYTES)
        return head, zip_members(path) if head[:2] == b"PK" and zipfile.is_zipfile(path) else []


def read_bytes(path: Path, most_bytes: int) -> bytes:
    with open_bytes(path) as raw:
        content = raw.read(most_bytes + 1)
    check_bytes(path, len(content), most_bytes)
    return content


def zip_members(path: Path) -> list[zipfile.ZipInfo]:
    with zipfile.ZipFile(path) as archive:
        return [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]


def check_bytes(path: Path, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise InputError(
            f"{path}: holds more than the limit of {most_bytes // 10**6:,} MB, unpacked; "
            "cut it to your region first"
        )


@contextmanager
def open_text(path: Path, encoding: str | None, most_bytes: int) -> Iterator[IO[str]]:
    encoding = _find_encoding(path, encoding, most_bytes)
    try:
        with open_bytes(path) as raw, io.TextIOWrapper(raw, encoding, newline=None) as text:
            yield text
    except (UnicodeError, LookupError) as error:
        if isinstance(error, KeyError | IndexError):
            raise
        raise InputError(f"{path}: cannot be read as {encoding} ({error}); set encoding") from None


def read_text(path: Path, encoding: str | None, most_bytes: int) -> str:
    with open_text(path, encoding, most_bytes) as text:
        return text.read().lstrip("\ufeff").rstrip("\x1a\0")


def _find_encoding(path: Path, stated: str | None, most_bytes: int) -> str:
    """One quick pass, which also refuses a file that is too large before any of it is parsed."""
    decoder, foreign = codecs.getincrementaldecoder("utf-8")(), b""
    head, size, lines = b"", 0, 0
    with open_bytes(path) as raw:
        check_bytes(path, path.stat().st_size, most_bytes)
        while chunk := raw.read(_CHUNK_BYTES):
            head = head or chunk[:_HEAD_BYTES]
            size, lines = size + len(chunk), lines + chunk.count(b"\n")
            check_bytes(path, size, most_bytes)
            if lines > MOST_ROWS:
                raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")
            try:
                decoder.decode(b"" if foreign else chunk)
            except UnicodeDecodeError:
                foreign = chunk
    if is_binary(head) and not (stated and _is_text_in(head, stated)):
        raise InputError(f"{path}: is not text, nor a workbook or a map in a known format")
    return (
        stated or _unicode_form(head) or (_guess_code_page(path, foreign) if foreign else "utf-8")
    )


def is_binary(head: bytes) -> bool:
    return not _is_text_in(head, _unicode_form(head) or "utf-8")


def _is_text_in(head: bytes, encoding: str) -> bool:
    """A stray control character may get into a table, and zeros may pad its end."""
    try:
        text = head.decode(encoding, errors="replace").rstrip("\0")
    except (LookupError, UnicodeError):
        return True  # the encoding is at fault, and is refused where it is used
    if "\0" in text or len(_CONTROLS.findall(text)) > 2 + len(text) // 50:
        return False
    has_breaks = bool(re.search(r"[\s,;|]", text, re.ASCII))
    return has_breaks or len(head) < 16 or (bool(text) and text.isascii())


def _unicode_form(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _refuse_damaged_utf8(path: Path, lines: bytes) -> None:
    """Text in a code page seldom passes for UTF-8, so a file that mostly does is a mixture."""
    text = lines.decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    if sum(not c.isascii() for c in text) - broken > 2 * broken > 0:
        line = next(line for line in text.splitlines() if "\ufffd" in line)
        raise InputError(f"{path}: is UTF-8 with other bytes mixed in, as in {line[:60]!r}")


def _plain_to_see(lines: bytes) -> str | None:
    """A few names fit many code pages, and are too little for statistics. Their shape can tell."""

    for encoding, usual in _USUAL_RUNS.items():
        runs = re.findall(r"[^\x00-\x7f]+", lines.decode(encoding, errors="replace"))
        if all(re.fullmatch(usual, run) for run in runs):
            return encoding
    return None


def _guess_code_page(path: Path, sample: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:500])
    _refuse_damaged_utf8(path, lines)
    encoding = _plain_to_see(lines)
    if encoding is None:
        best = from_bytes(lines, cp_isolation=_CODE_PAGES, threshold=1.0).best()
        encoding = best.encoding if best else "cp1252"
    example = lines.decode(encoding, errors="replace").partition("\n")[0][:60]
    log.warning(
        "%s: not UTF-8; read as %s, as in %r. If that looks wrong, set encoding",
        *(path, encoding, example),
    )
    return encoding
