"""Each point's figures without traffic, on the search's kernels."""

import threading
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from planner.arrays import Floats, Ints
from planner.kernels.progress import add_progress, fill_figures
from planner.kernels.scene import Scene, new_scene
from planner.kernels.scoring import toggle
from planner.kernels.state import State, empty_state, new_scratch
from planner.obligations.obligation import Figure
from planner.scoring.objective import Objective
from planner.scoring.service import NO_FIX_M
from planner.tiers import TierProblem

# Goals whose utility is a figure alone.
_RATE, _MINUS_PEB = Objective("joint", tpr=0.0), Objective("positioning")


class TierEstimate:
    def __init__(self, problem: TierProblem, figures: Collection[Figure]):
        self._states = {figure: _state_for(problem, figure) for figure in figures}
        self._scratch = next((new_scratch(scene) for scene, _ in self._states.values()), None)
        self._thread = threading.get_ident()

    def toggle(self, site: int) -> None:
        for scene, state in self._states.values():
            assert self._scratch
            toggle(scene, state, site, self._scratch)

    def values(self, figure: Figure) -> Floats:
        scene, state = self._states[figure]
        fill_figures(scene, state, scratch := new_scratch(scene))
        return scratch.utility

    def progress(self, figure: Figure, sites: Ints, aims: Floats, worth: Floats) -> Floats:
        (scene, state), scratch, gains = self._states[figure], self._scratch, np.zeros(len(sites))
        if threading.get_ident() != self._thread or not scratch:  # the kernel borrows these
            state = state._replace(cell=state.cell.copy(), load=state.load.copy())
            scratch = new_scratch(scene)
        add_progress(scene, state, sites, scratch, aims, worth, gains)
        return gains


def _state_for(problem: TierProblem, figure: Figure) -> tuple[Scene, State]:
    goal, lte = {"peb_m": _MINUS_PEB, "utility": problem.objective}.get(figure, _RATE), problem.lte
    if figure in ("nr_mbps", "on_nr"):
        lte = lte._replace(rate_mbps=0 * lte.rate_mbps, peb_m=0 * lte.peb_m + NO_FIX_M)
    posed = replace(problem, objective=goal, lte=lte, known_reception=problem.fixed_reception)
    return (scene := new_scene(posed)), empty_state(scene, posed)
