"""Events that change what is asked of the network. Each kind has a module, with `take_effect`."""

from importlib import import_module

from scenarios.model.scenario import Event
from twin.state.world import World


def take_effect(world: World, event: Event) -> None:
    import_module(f"{__name__}.{event.kind}").take_effect(world, event)
