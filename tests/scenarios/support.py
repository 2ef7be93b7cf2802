"""Small files, and what `loko sites` makes of them."""

from pathlib import Path

import pytest

from tests.support import ROOT

FAULTS = ROOT / "tests" / "faults" / "files"


def file_with(content, name="sites.csv"):
    Path(name).write_text(content, encoding="utf-8")
    return name


def column(sites, key):
    return [site[key] for site in sites]


def positions(sites):
    return [(site["lat"], site["lon"]) for site in sites]


def near(*pairs, within_deg=1e-6):
    return [pytest.approx(pair, abs=within_deg) for pair in pairs]


def warnings(said):
    return "\n".join(line for line in said.err.splitlines() if line.startswith("warning: "))
