"""XML, read as a stream and with no entity expanded."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from scenarios.errors import InputError
from scenarios.files.formats.text import check_bytes
from scenarios.limits import MOST_LOADED_BYTES

_CHUNK_BYTES = 1 << 20
_DEEPEST = 100  # far beyond real files; readers may recurse, or search below each element


def read_elements(path: Path, stream: IO[bytes], tags: Collection[str]) -> Iterator[Element]:
    """Each outermost element with one of these tags, whole. Names lose their prefixes.

    Namespaces go unchecked, as Google Earth writes prefixes that it never declares.
    """
    collector, parser = _Collector(tags), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.CharacterDataHandler = collector.data
    parser.EntityDeclHandler = _refuse_entity
    parser.AttlistDeclHandler = _refuse_attribute
    chunk, size = stream.read(_CHUNK_BYTES).lstrip(), 0
    while True:
        check_bytes(path, size := size + len(chunk), MOST_LOADED_BYTES)
        try:
            parser.Parse(chunk, not chunk)
        except (expat.ExpatError, ValueError, LookupError) as error:
            is_placed = isinstance(error, expat.ExpatError)
            place = "" if is_placed else f": line {parser.CurrentLineNumber}"
            raise InputError(f"{path}: cannot be read as XML: {error}{place}") from None
        yield from collector.finished
        collector.finished.clear()
        if not chunk:
            return
        chunk = stream.read(_CHUNK_BYTES)


def _refuse_entity(name: str, *_: Any) -> None:
    raise ValueError(f"it declares the entity {name!r}, and entities are not expanded")


def _refuse_attribute(tag: str, name: str, *_: Any) -> None:
    """Like an entity, a default that is copied into every element makes a small file huge."""
    raise ValueError(f"it declares the attribute {name!r} of {tag!r}; remove its DOCTYPE")


def _local(name: str) -> str:
    return name.rpartition(":")[2]


class _Collector:
    def __init__(self, tags: Collection[str]):
        self.finished: list[Element] = []
        self._tags, self._builder, self._depth = tags, TreeBuilder(), 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth or _local(tag) in self._tags:
            self._builder.start(_local(tag), {_local(k): v for k, v in attributes.items()})
            self._depth += 1
            if self._depth > _DEEPEST:
                raise ValueError(f"its elements are nested more than {_DEEPEST} deep")

    def data(self, text: str) -> None:
        if self._depth:
            self._builder.data(text)

    def end(self, tag: str) -> None:
        if self._depth:
            element = self._builder.end(_local(tag))
            self._depth -= 1
            if not self._depth:
                self.finished.append(element)
                self._builder = TreeBuilder()
