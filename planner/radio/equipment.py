"""Bands and equipment in the 3GPP model. Stored runs replay on these defaults: never change one."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from planner.radio import Environment, LineOfSight, Tier

ANTENNAS = ("panel", "omni")  # any other is a pattern file
Positioning = Literal["rtt", "tdoa"]
StandardLoss = Literal["uma", "umi", "rma"]


@dataclass(frozen=True)
class Band:
    """What all stations of a tier share."""

    frequency_ghz: float
    bandwidth_mhz: float
    downlink_share: float
    max_sinr_db: float
    max_coupling_loss_db: float  # the uplink's limit
    positioning: Positioning
    sight_error_m: float
    noise_figure_db: float = 7.0
    clock_error_m: float = 13.0
    most_ranges: int = 8
    line_of_sight: LineOfSight = "mean"
    shadowing_db: float | None = None  # in place of the standard's
    offset_db: float = 0.0
    slope_db: float = 0.0  # for each tenfold distance
    sight_share: float = 1.0  # of what sight among buildings gains in the standard


@dataclass(frozen=True)
class Equipment:
    path_loss: StandardLoss
    height_m: float
    power_w: float  # of each sector
    sectors: int
    antenna: str
    elements: int
    tilt_deg: float
    extra_gain_db: float
    streams: float
    activity: float
    # These count only with traffic. Power is drawn by each sector.
    carrier: str = "lte-1800"
    idle_w: float = 100.0
    full_load_w: float = 400.0


@dataclass(frozen=True)
class Pattern:
    """A maker's antenna. Each cut pairs angles, clockwise or downwards, with losses in dB."""

    file: str
    gain_dbi: float
    horizontal: tuple[tuple[float, float], ...]
    vertical: tuple[tuple[float, float], ...]


class Mast(NamedTuple):
    x_m: float
    y_m: float
    equipment: Equipment
    azimuths_deg: tuple[float, ...] | None = None  # else evenly around, from north
    pattern: Pattern | None = None  # if its antenna is a file
    north_deg: float = 0.0  # where north lies on the plane, clockwise from its y axis
    # For each sector, where they differ from the equipment's tilt and from no offset.
    tilts_deg: tuple[float, ...] | None = None
    offsets_db: tuple[float, ...] | None = None  # added to the path loss

    @property
    def sectors_deg(self) -> tuple[float, ...]:
        count = self.equipment.sectors
        return self.azimuths_deg or tuple(360 * sector / count for sector in range(count))

    def one_sector(self, azimuth_deg: float) -> "Mast":
        """With the tilt and the offset of its sector there, or else with their means."""

        def own(values: tuple[float, ...] | None) -> tuple[float] | None:
            if values and azimuth_deg in (self.azimuths_deg or ()):
                return (values[self.sectors_deg.index(azimuth_deg)],)
            return (sum(values) / len(values),) if values else None

        tilts_deg, offsets_db = own(self.tilts_deg), own(self.offsets_db)
        return self._replace(
            azimuths_deg=(azimuth_deg,), tilts_deg=tilts_deg, offsets_db=offsets_db
        )

    @property
    def kind(self) -> str:
        """Masts of one kind go through the same formulas."""
        return f"{self.equipment.path_loss} {self.equipment.antenna} {len(self.sectors_deg)}"


BANDS: dict[Tier, Band] = {
    "lte": Band(1.8, 20.0, 1.0, 22.0, 136.0, "tdoa", 5.0),
    "nr": Band(3.5, 100.0, 0.74, 30.0, 130.0, "rtt", 1.0),
}


def _rural(equipment: Equipment) -> Equipment:
    return replace(equipment, path_loss="rma", height_m=35.0, tilt_deg=3.0)


_LTE_MACRO = Equipment("uma", 25.0, 40.0, 3, "panel", 10, 6.0, 0.0, 1.5, 0.5)
_MACRO = Equipment("uma", 25.0, 200.0, 3, "panel", 3, 6.0, 12.0, 3.0, 0.1, "nr-3500", 250.0, 720.0)
EQUIPMENT = {
    "lte-macro": _LTE_MACRO,
    "lte-rural": _rural(_LTE_MACRO),
    "macro": _MACRO,
    "rural": _rural(_MACRO),
    "small": Equipment("umi", 10.0, 5.0, 1, "omni", 1, 0.0, 5.0, 2.0, 0.5, "nr-3500", 60.0, 100.0),
}
_BY_CARRIER = {
    **{
        c: replace(_LTE_MACRO, carrier=c, elements=6)
        for c in ("lte-700", "lte-800", "lte-900", "nr-700")
    },
    **{c: replace(_LTE_MACRO, carrier=c) for c in ("lte-1800", "lte-2100", "lte-2600", "nr-2100")},
    "nr-3500": _MACRO,
}
EQUIPMENT |= _BY_CARRIER | {f"{name}-rural": _rural(own) for name, own in _BY_CARRIER.items()}


def usual_equipment(tier: Tier, environment: Environment) -> str:
    return ("lte-" if tier == "lte" else "") + ("rural" if environment == "highway" else "macro")
