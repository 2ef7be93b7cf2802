"""A carrier gets another bandwidth: by an auction, a refarming or a switch-off."""

from scenarios.model.scenario import Event
from twin.state.world import World


def take_effect(world: World, event: Event) -> None:
    world.spectrum = world.spectrum | {event.carrier: event.value}
