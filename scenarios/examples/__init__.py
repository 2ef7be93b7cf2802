"""The bundled examples. Each is made up from a seed and written out as ordinary files."""

import csv
import io
import json
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.examples import city, network, paper, town
from scenarios.loading import read_scenario
from scenarios.model.scenario import Scenario

EXAMPLES: dict[str, Callable[[np.random.Generator], dict[str, Any]]] = {
    "town": town.tables,
    "city": city.files,
    "network": network.files,
} | {name: partial(paper.tables, name) for name in paper.LAYOUTS}


def write_example(folder: Path, name: str = "town", seed: int = 0) -> list[Path]:
    """Write a scenario, its tables and a study. No existing file is overwritten."""
    if name not in EXAMPLES:
        raise InputError(
            f"no example {name!r}, only {', '.join(EXAMPLES)}{suggest(name, EXAMPLES)}"
        )
    texts = {
        "scenario.toml": _template("paper" if name in paper.LAYOUTS else name).replace(
            "$name", name
        ),
        "study.toml": _template("study"),
    }
    return _write(folder, texts, EXAMPLES[name](np.random.default_rng(seed)))


def write_register(folder: Path) -> list[Path]:
    """The tutorial's made-up antennas and people, which are the same on every machine."""
    bundled, names = Path(__file__).parent / "register", ("antennas.csv", "population.geojson")
    return _write(folder, {name: (bundled / name).read_text("utf-8") for name in names}, {})


def _write(folder: Path, texts: dict[str, str], tables: dict[str, Any]) -> list[Path]:
    for file, content in tables.items():
        texts[file] = json.dumps(content) + "\n" if file.endswith("json") else _as_csv(content)
    if taken := [file for file in texts if (folder / file).exists()]:
        raise InputError(f"{folder / taken[0]}: exists already; choose an empty folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, content in texts.items():
            (folder / file).write_text(content, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    return [folder / file for file in texts]


def load_example(
    name: str = "town", overrides: Mapping[str, Any] | None = None, seed: int = 0
) -> Scenario:
    """A bundled example, as `loko init` would write it."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = read_scenario(write_example(Path(folder), name, seed)[0], overrides or {})
    return replace(scenario, file=f"the example {name}")


def _as_csv(rows: list[dict[str, Any]]) -> str:
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _template(name: str) -> str:
    return resources.files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")
