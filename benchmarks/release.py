"""Against release 1.1, taken from this clone's history"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import SCRATCH, city, show

ROOT = Path(__file__).parents[1]
SEEDS = 4


def command(code: Path, cache: str, *arguments: object) -> tuple[dict, float]:
    environment = os.environ | {"PYTHONPATH": str(code), "NUMBA_CACHE_DIR": str(SCRATCH / cache)}
    call = [sys.executable, "-P", "-m", "adapters.cli", *map(str, arguments), "--json"]
    began = time.perf_counter()
    printed = subprocess.run(call, env=environment, check=True, capture_output=True).stdout
    return json.loads(printed), time.perf_counter() - began


def main() -> None:
    old = SCRATCH / "release"
    old.mkdir()
    subprocess.run(f"git archive bbde301 | tar -x -C {old}", shell=True, check=True, cwd=ROOT)
    rows = []
    for name, code in (("1.1", old), ("this", ROOT)):
        example = "run", "--db", SCRATCH / f"{name}.db"
        first_s, next_s = (command(code, name, *example)[1] for _ in range(2))
        row = [name, first_s - next_s, next_s]
        for place, count in (("montpellier", 50), ("paris", 120)):
            step = "plan", city(place), "--count", count, "--set"
            plans = [command(code, name, *step, f"seed={seed}")[0] for seed in range(SEEDS)]
            row += [np.mean([plan["kpis"]["objective"] for plan in plans])]
            row += [min(plan["seconds"] for plan in plans)]
        rows.append(row)
    cities = ["Montpellier, 50 sites", "Seconds", "Paris, 120 sites", "Seconds"]
    show(["Release", "Compiling (s)", "The example town (s)", *cities], rows)
