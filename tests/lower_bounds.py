"""Print pip constraints that hold each dependency at its lower bound, for `make test-oldest`."""

import re
import tomllib
from pathlib import Path

_FOR_DEVELOPERS = {"all", "dev", "bench"}


def pins() -> list[str]:
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
    project = tomllib.loads(text)["project"]
    extras = project["optional-dependencies"]
    optional = [each for name in extras if name not in _FOR_DEVELOPERS for each in extras[name]]
    return [_pin(requirement) for requirement in project["dependencies"] + optional]


def _pin(requirement: str) -> str:
    found = re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)(?:,[^;]*)?(;.*)?", requirement)
    if not found:
        raise SystemExit(f"pyproject.toml: {requirement!r} needs a lower bound, as in name>=1.2")
    return f"{found[1]}=={found[2]}{found[3] or ''}"


if __name__ == "__main__":
    print(*pins(), sep="\n")
