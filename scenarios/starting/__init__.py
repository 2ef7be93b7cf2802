"""Write a first scenario from a register and a file of people, with a guess for all else."""

import datetime as dt
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from scenarios.errors import InputError
from scenarios.keys.tables import TableSpec
from scenarios.loading import read_scenario
from scenarios.starting.findings import find_masts, find_people
from scenarios.starting.guesses import guess

_MOST_STEPS_UP = 2  # a file that is further away gets its whole path


class FirstScenario(NamedTuple):
    file: Path
    found: list[str]
    guesses: list[str]


def write_scenario(
    folder: Path, register: TableSpec, people: TableSpec, start: dt.date | None
) -> FirstScenario:
    """The scenario names the two files where they are. It is only kept if it can be read."""
    start = start or (dt.date.today().replace(day=1) + dt.timedelta(31)).replace(day=1)
    if (file := folder / "scenario.toml").exists():
        raise InputError(f"{file}: exists already; choose an empty folder")
    with _silenced():  # reading the scenario repeats each warning that still applies
        homes = find_people(people)
        masts = find_masts(register, homes)
    keys, guesses = guess(masts, homes, start)
    templates = Environment(
        loader=PackageLoader(__name__, "."), undefined=StrictUndefined, trim_blocks=True
    )
    templates.filters["toml"] = lambda value: _toml(value, folder)
    name = folder.resolve().name or "scenario"
    text = templates.get_template("scenario.toml.jinja").render(keys, guess=guesses, name=name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{text}\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        read_scenario(file, {})
    except InputError as error:
        file.unlink()
        if "crs = " not in str(error):
            raise
        raise InputError(f"{error}. With `loko init`, that is --crs or --people-crs") from None
    return FirstScenario(file, [masts.summary, homes.summary], list(guesses.values()))


@contextmanager
def _silenced() -> Iterator[None]:
    log, drop = logging.getLogger("scenarios"), logging.Filter("nothing")
    log.addFilter(drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


def _toml(value: Any, folder: Path) -> str:
    if isinstance(value, TableSpec):
        keys = value.model_dump(mode="json", exclude_defaults=True)
        paths = {k: _path(v, folder) for k in ("file", "area") if isinstance(v := keys.get(k), str)}
        return _toml(keys | paths, folder)
    if isinstance(value, dict):
        names = (
            key if key.isascii() and key.isidentifier() else _toml(key, folder) for key in value
        )
        pairs = (
            f"{name} = {_toml(own, folder)}"
            for name, own in zip(names, value.values(), strict=True)
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(_toml(part, folder) for part in value)}]"
    whole = int(value) if isinstance(value, float) and value.is_integer() else value
    return json.dumps(whole, ensure_ascii=False).replace("\x7f", "\\u007f")


def _path(given: str, folder: Path) -> str:
    """As seen from the scenario."""
    whole = Path(given).resolve()
    if whole.drive == folder.resolve().drive:
        near = Path(os.path.relpath(whole, folder.resolve()))
        whole = near if near.parts.count("..") <= _MOST_STEPS_UP else whole
    return whole.as_posix()
