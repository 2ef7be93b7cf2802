"""How each figure is named and shaded, alike in a picture, the report and the workbench."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np

from adapters.maps.grid import round_down, round_up
from planner.arrays import Singles
from twin.maps.coverage import UNSERVED, MapLayer

NO_VALUE, SHADES = 0, 255  # a pixel's byte is NO_VALUE, or a shade from 1 up
NO_VALUE_COLOUR = "#b9c0c7"

# All can be told apart with any common kind of colour blindness.
_VIRIDIS = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
_HEAT = ("#fff7ec", "#fdd49e", "#fc8d59", "#d7301f", "#7f0000")
_WORSE_TO_BETTER = ("#b35806", "#f1a340", "#f7f7f7", "#67a9cf", "#2166ac")
_SITES = ("#332288", "#88ccee", "#44aa99", "#117733", "#999933", "#ddcc77", "#cc6677", "#882255")
_TIERS = ("#f0e442", "#0072b2")


class Figure(NamedTuple):
    title: str
    unit: str
    ends: tuple[float, float] | None = None  # without them, a logarithmic scale follows the map
    less_is_better: bool = False


FIGURES = {
    "rate_mbps": Figure("Download rate", "Mbit/s"),
    "lte_rate_mbps": Figure("Download rate on a 4G phone", "Mbit/s"),
    "uplink_mbps": Figure("Upload rate", "Mbit/s"),
    "peb_m": Figure("Position error", "m", less_is_better=True),
    "rsrp_dbm": Figure("Signal strength, RSRP", "dBm", (-120, -60)),
    "sinr_db": Figure("Signal quality, SINR", "dB", (-10, 30)),
    "load": Figure("Busy-hour load", "%", (0, 1), less_is_better=True),
    "server": Figure("Serving site", ""),
    "tier": Figure("4G or 5G", ""),
}
CATEGORIES = ("server", "tier")


class ColourScale(NamedTuple):
    """From values to shades, and all that a legend needs."""

    title: str
    kind: Literal["linear", "log", "classes"]
    low: float
    high: float
    colours: tuple[str, ...]  # evenly from `low` to `high`, or one for each class
    ticks: tuple[tuple[float, str], ...]  # each label's place, from 0 to 1
    none: str = "no service"  # what NO_VALUE stands for

    def shades(self, values: Singles) -> Any:
        """NaN stands for no value."""
        known = np.nan_to_num(values, nan=self.low)
        if self.kind == "classes":
            shades = (known - self.low) % len(self.colours)
        else:
            shades = np.round(self.place(known) * (SHADES - 1))
        return np.where(np.isnan(values), NO_VALUE, 1 + shades).astype(np.uint8)

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"none_colour": NO_VALUE_COLOUR}

    def place(self, values: Any) -> Any:
        values = np.clip(values, self.low, self.high)
        if self.kind == "log":
            return np.log(values / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)


def served(figure: str, values: Singles) -> Singles:
    """With NaN where there is no service, or no fix."""
    return np.where(values == UNSERVED[figure], np.float32("nan"), values)


def scale_for(layer: MapLayer, values: Singles, against: int | None = None) -> ColourScale:
    """For `served` values, or their differences from a run's. A few extremes do not stretch it."""
    if against:
        return _for_difference(layer, values, against)
    figure, title = FIGURES[layer.figure], title_of(layer)
    if layer.figure == "server":
        return ColourScale(title, "classes", 1, len(_SITES), _SITES, ())
    if layer.figure == "tier":
        return ColourScale(title, "classes", 1, 2, _TIERS, ((0, "4G"), (1, "5G")))
    colours = _HEAT if layer.figure == "load" else _VIRIDIS[:: -1 if figure.less_is_better else 1]
    if figure.ends:
        return _linear(title, figure, *figure.ends, colours)
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [2, 98]).tolist() if known.size else (1.0, 100.0)
    high = round_up(high)
    low = round_down(max(high / 1000, min(low, high / 2)))
    none = "no position" if layer.figure == "peb_m" else "no service"
    scale = ColourScale(title, "log", low, high, colours, (), none)
    marks = [step * 10.0**power for power in range(-9, 9) for step in (1, 2, 5)]
    marks = [mark for mark in marks if low * 0.99 <= mark <= high * 1.01]
    marks = marks if len(marks) <= 7 else [m for m in marks if f"{m:e}".startswith("1")]
    return scale._replace(ticks=tuple((float(scale.place(m)), f"{m:,g}") for m in marks))


def _for_difference(layer: MapLayer, changes: Singles, against: int) -> ColourScale:
    """Blue is better, whichever way that is."""
    figure, title = FIGURES[layer.figure], f"{title_of(layer)}, against run {against}"
    if layer.figure in CATEGORIES:
        both = _WORSE_TO_BETTER[2], _WORSE_TO_BETTER[0]
        return ColourScale(title, "classes", 0, 1, both, ((0, "the same"), (1, "another")))
    moved = np.abs(changes[np.isfinite(changes) & (changes != 0)])
    most = round_up(max(0.01, float(np.percentile(moved, 95)) if moved.size else 1))
    colours = _WORSE_TO_BETTER[:: -1 if figure.less_is_better else 1]
    none = "no service in one or both" if figure.ends else "no service in either"
    return _linear(title, figure, -most, most, colours, "+")._replace(none=none)


def _linear(
    title: str, figure: Figure, low: float, high: float, colours: tuple[str, ...], sign: str = ""
) -> ColourScale:
    factor, places = 100 if figure.unit == "%" else 1, np.linspace(0, 1, 5).tolist()
    marks = (factor * (low + place * (high - low)) for place in places)
    labels = (f"{mark:{sign},g}".replace("-", "−") if mark else "0" for mark in marks)
    return ColourScale(title, "linear", low, high, colours, tuple(zip(places, labels, strict=True)))


def title_of(layer: MapLayer) -> str:
    figure = FIGURES[layer.figure]
    title = f"{figure.title} on {carrier_name(layer.carrier)}" if layer.carrier else figure.title
    return f"{title} ({figure.unit})" if figure.unit else title


def choices(figures: Iterable[str], carriers: Iterable[str]) -> dict[str, Any]:
    """For a page's two lists, each value with its text."""
    return {
        "figures": [(name, FIGURES[name].title) for name in figures],
        "carriers": [(name, carrier_name(name)) for name in carriers],
    }


def carrier_name(carrier: str) -> str:
    return {"lte": "4G", "nr": "5G"}.get(carrier, carrier)
