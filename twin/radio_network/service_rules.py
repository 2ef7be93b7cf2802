"""The table of service rules, which say what people get from the stations on air."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import NamedTuple

from scenarios.keys.settings import Settings
from twin.radio_network.view import View


class ServiceRule(NamedTuple):
    applies: Callable[[Settings], object]
    view: str  # named, not imported, so that Numba loads only for a rule that needs it


# The first that applies to a scenario counts.
SERVICE_RULES = (
    ServiceRule(lambda settings: settings.traffic, "twin.radio_network.traffic_view:TrafficView"),
    ServiceRule(lambda _: True, "twin.radio_network.tier_view:TierView"),
)


def view_for(settings: Settings) -> type[View]:
    view: type[View] = resolve_name(next(r.view for r in SERVICE_RULES if r.applies(settings)))
    return view
