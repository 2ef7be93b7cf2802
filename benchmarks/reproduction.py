"""Repeat the LOKO paper's experiments, and write docs/reproduction.md with its plots."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from jinja2 import Template

from benchmarks.experiments import (
    COUNTS,
    DENSITIES,
    LAYOUTS,
    METHODS,
    REFERENCE_COUNT,
    SEEDS,
    Case,
    Outcome,
    all_cases,
    play,
)

HERE, DOCS = Path(__file__).parent, Path(__file__).parents[1] / "docs"
Outcomes = dict[Case, Outcome]

# From the paper: cycles of the two routines, and Bologna's lowest rate and worst PEB.
PAPER_CYCLES = {"highway": "2 and 2", "suburban": "3 and 2", "dense-urban": "5 and 4"}
PAPER_BOLOGNA = {
    ("bse", 10): "53.6, 18.6",
    ("sdr-toa", 10): "50.4, 16.7",
    ("sdr", 0): "50.1, 14.1",
    ("sdr", 5): "45.5, 12.9",
    ("sdr", 10): "33.5, 12.4",
    ("sdr", 20): "5.6, 11.9",
}


def mean(outcomes: Outcomes, measure: str, seeds: int = SEEDS, **case: Any) -> float:
    return float(np.mean([outcomes[Case(seed=s, **case)][measure] for s in range(seeds)]))


def change(outcomes: Outcomes, measure: str, baseline: str, **case: Any) -> float:
    """From a baseline to `sdr`, as a share."""
    ours, theirs = (mean(outcomes, measure, method=m, **case) for m in ("sdr", baseline))
    return ours / theirs - 1


def against_baselines(outcomes: Outcomes) -> dict[str, float]:
    def on_bse(measure: str) -> float:
        at_reference = partial(change, outcomes, measure, "bse", count=REFERENCE_COUNT)
        return float(np.mean([at_reference(layout=layout) for layout in LAYOUTS]))

    on_toa = partial(change, outcomes, "max_peb_m", "sdr-toa")
    return {
        "on_toa": min(on_toa(layout=layout, count=n) for layout in LAYOUTS for n in (3, 4, 5, 6)),
        "peb_on_bse": on_bse("mean_peb_m"),
        "rate_on_bse": on_bse("min_rate_mbps"),
        "needed": float(
            np.mean([gnbs_to_match_bse(outcomes, layout, "sdr") for layout in LAYOUTS])
        ),
    }


def plot(outcomes: Outcomes, file: str, axis: str, values: tuple[int, ...], **labels: str) -> None:
    """A row for each measure in `labels`, and a column for each layout."""
    figure, panels = plt.subplots(len(labels), 3, figsize=(10, 5.4), layout="constrained")
    methods = METHODS if axis == "count" else ("exact", "sdr")
    for row, (measure, label) in zip(panels, labels.items(), strict=True):
        row[0].set_ylabel(label)
        for panel, layout in zip(row, LAYOUTS, strict=True):
            for method, marker in zip(methods, "os^vxd", strict=False):
                at = partial(mean, outcomes, measure, layout=layout, method=method)
                panel.plot(values, [at(**{axis: v}) for v in values], marker=marker, label=method)
            panel.set(title=layout, xlabel="gNBs" if axis == "count" else "Candidate sites")
            panel.set(xticks=values, ylim=(0, None))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.savefig(DOCS / "images" / file, dpi=90)


def gnbs_to_match_bse(outcomes: Outcomes, layout: str, method: str) -> float:
    """The fewest gNBs at which the mean PEB is as low as BSE's at the reference count."""
    needed = []
    for seed in range(SEEDS):
        level_m = outcomes[Case("bse", seed, layout, REFERENCE_COUNT)]["mean_peb_m"]
        peb_m = {n: outcomes[Case(method, seed, layout, n)]["mean_peb_m"] for n in COUNTS}
        needed.append(min((n for n in COUNTS if peb_m[n] <= level_m), default=20))
    return float(np.mean(needed))


def main() -> None:
    cases = all_cases()
    with ProcessPoolExecutor() as pool:
        outcomes = dict(zip(cases, pool.map(play, cases, chunksize=6), strict=True))
    (DOCS / "images").mkdir(exist_ok=True)
    rate = {"min_rate_mbps": "Lowest rate (Mbit/s)"}
    plot(outcomes, "by-count.png", "count", COUNTS, **rate, max_peb_m="Worst PEB (m)")
    plot(outcomes, "by-density.png", "candidates", DENSITIES, **rate, mean_peb_m="Mean PEB (m)")
    page = Template((HERE / "reproduction.md.jinja").read_text("utf-8"), trim_blocks=True).render(
        mean=partial(mean, outcomes),
        to_match=partial(gnbs_to_match_bse, outcomes),
        layouts=LAYOUTS,
        seeds=SEEDS,
        reference=REFERENCE_COUNT,
        counts=COUNTS,
        paper_cycles=PAPER_CYCLES,
        bologna=PAPER_BOLOGNA,
        **against_baselines(outcomes),
    )
    (DOCS / "reproduction.md").write_text(page + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
