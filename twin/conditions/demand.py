"""The demand changes by a factor, everywhere or within a circle."""

from scenarios.model.scenario import Event
from twin.state.world import NothingToDo, World


def take_effect(world: World, event: Event) -> None:
    inside = world.network.points_in(event.circle)
    if not inside.any():
        raise NothingToDo("no test point lies in its circle")
    world.demand = world.demand.scaled(inside, event.value)
