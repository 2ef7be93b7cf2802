"""How far a site would bring people towards a level. The scene's utility is the figure."""

from planner.arrays import Floats, Ints
from planner.kernels.compiler import inlined, kernel
from planner.kernels.scene import NO_SITE, Scene
from planner.kernels.state import Scratch, State
from planner.kernels.utilities import fill_utilities

REACHED = 0.8  # of a person's worth; the rest is for coming closer, which leads off a plateau


@kernel
def fill_figures(scene: Scene, state: State, scratch: Scratch) -> None:
    fill_utilities(scene, state, NO_SITE, NO_SITE, scratch)


@kernel
def add_progress(
    scene: Scene,
    state: State,
    sites: Ints,
    scratch: Scratch,
    level: float,
    worth: Floats,
    gains: Floats,
) -> None:
    """Add to `gains` what each site alone would. At a `level` of 0, the figure itself counts."""
    air, width, before = scene.air, state.cell.shape[1], 0.0
    for i, site in enumerate(sites):
        for step in range(0 if scene.is_local or i == 0 else 1, 2):
            fill_utilities(scene, state, site if step else NO_SITE, site, scratch)
            total = 0.0
            for tile in air.pair_tile[air.first_pair[site] : air.end_pair[site]]:
                figures = scratch.utility[tile * width : (tile + 1) * width]
                worths = worth[tile * width : (tile + 1) * width]
                for k in range(width):
                    total += worths[k] * _score(figures[k], level)
            if step:
                gains[i] += total - before
            else:
                before = total


@inlined
def _score(figure: float, level: float) -> float:
    """A rate is positive, and an error comes with a minus sign."""
    ratio = figure / level if level > 0 else level / min(figure, -1e-30)
    closeness = 1.0 if figure >= level else (1 - REACHED) * ratio
    return closeness if level != 0 else figure
