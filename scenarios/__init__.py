"""Turn a user's files into one checked, immutable `Scenario`."""

from scenarios.errors import InputError
from scenarios.examples import load_example
from scenarios.loading import load_scenario, make_scenario
from scenarios.model.scenario import Scenario

__all__ = ["InputError", "Scenario", "load_example", "load_scenario", "make_scenario"]
