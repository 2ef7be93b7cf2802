"""Read a TOML file, apply overrides to it, and check it against a model with plain messages."""

import copy
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from scenarios.errors import InputError, suggest
from scenarios.files.formats.text import read_text
from scenarios.limits import MOST_SCENARIO_BYTES

Model = TypeVar("Model", bound=BaseModel)

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_WHICH_TABLE = "in a list, give the number of a table, as in network.candidates.2.cost"


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, None, MOST_SCENARIO_BYTES)
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(text.replace("\xa0", " "))  # lines pasted from a web page
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """`section.key=value`, where the value is TOML or else plain text."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not key:
        raise InputError(f"--set {assignment}: expected section.key=value")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text


def with_overrides(document: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set. An empty value restores the default."""
    document = copy.deepcopy(document)
    for key, value in overrides.items():
        *sections, last = key.split(".")
        table = document
        for section in sections:
            table = _section_of(table, section, key)
        if isinstance(table, list):
            raise InputError(f"cannot set {key}: {_WHICH_TABLE}")
        if value in ("", None):
            table.pop(last, None)
        else:
            table[last] = value
    return document


def _section_of(table: Any, section: str, key: str) -> Any:
    place: int | str = section
    if isinstance(table, list):
        if not (section.isdecimal() and 1 <= int(section) <= len(table)):
            raise InputError(f"cannot set {key}: {_WHICH_TABLE}")
        place = int(section) - 1
    else:
        table.setdefault(section, {})
    if key.startswith(("network.", "rollout.")) and isinstance(table[place], str):
        table[place] = {"file": table[place]}
    if isinstance(table[place], tuple):
        table[place] = list(table[place])
    if not isinstance(table[place], dict | list):
        raise InputError(f"cannot set {key}: {section} is not a section")
    return table[place]


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Tables in tables as one, with keys such as planner.tpr. A table of dates is a value."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_table = isinstance(value, dict) and not any(map(_DATE.fullmatch, map(str, value)))
        flat |= dotted(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return flat


def validate(model: type[Model], data: object, where: str, context: object = None) -> Model:
    try:
        return model.model_validate(data, context=context)
    except ValidationError as failure:
        # A misspelt key also shows up as a missing one, and is the more useful of the two.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    path = [part for part in error["loc"] if part not in ("[one]", "[several]")]
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in path)
    if error["type"] == "extra_forbidden":
        raise InputError(f"{where}: unknown key {key}{_nearest_key(key, model)}")
    if error["type"] == "missing":
        raise InputError(f"{where}: {key} is missing")
    if error["type"] == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
    elif error["type"] == "model_type":
        cause = f"expected a section of keys, not {error['input']!r}"
    else:
        cause = f"{error['msg'].replace('Input should', 'must')}, not {error['input']!r}"
    raise InputError(f"{where}: {key}: {cause}" if key else f"{where}: {cause}")


def _nearest_key(key: str, model: type[BaseModel]) -> str:
    known = list(_keys(model))
    plain = ".".join(part for part in key.split(".") if not part.isdigit())
    plain = re.sub(r"^(equipment|carriers)\..+\.", r"\1.", plain)
    misplaced = [other for other in known if other.split(".")[-1] == key.split(".")[-1]]
    return f"; did you mean {misplaced[0]!r}?" if misplaced else suggest(plain.lower(), known)


def _keys(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        for kind in dict.fromkeys(sections_in(field.annotation)):
            yield from (f"{name}.{key}" for key in _keys(kind))


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from sections_in(part)
