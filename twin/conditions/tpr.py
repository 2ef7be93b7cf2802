"""The goal trades throughput against positioning at another rate."""

from scenarios.model.scenario import Event
from twin.state.world import World


def take_effect(world: World, event: Event) -> None:
    world.tpr = event.value
