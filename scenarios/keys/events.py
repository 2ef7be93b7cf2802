"""The kinds of event, and the keys that each takes."""

from collections.abc import Set
from typing import TYPE_CHECKING, Literal, NamedTuple

POSITION_KEYS = {"x", "y", "lat", "lon"}


class EventKeys(NamedTuple):
    needed: Set[str]
    allowed: Set[str] = frozenset()  # beside them


# Those that concern neither money nor a site are played by their module in `twin.conditions`.
EVENT_KINDS = {
    "budget": EventKeys({"amount"}),
    "agreement": EventKeys({"site"}, {"cost", "equipment", *POSITION_KEYS}),
    "lapse": EventKeys({"site"}),
    "build": EventKeys({"site"}),
    "retire": EventKeys({"site"}, {"tier", "carrier"}),
    "delay": EventKeys({"site", "days"}),
    "cancel": EventKeys({"site"}, {"cost"}),
    "demand": EventKeys({"factor"}, {"radius_m", *POSITION_KEYS}),
    "tpr": EventKeys({"value"}),
    "spectrum": EventKeys({"carrier", "bandwidth_mhz"}),
}

if TYPE_CHECKING:
    EventKind = str
else:
    EventKind = Literal[tuple(EVENT_KINDS)]
