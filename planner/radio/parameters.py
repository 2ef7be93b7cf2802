"""One tier's parameters in the paper's model, and their defaults from the LOKO paper."""

from dataclasses import dataclass

from planner.radio import Environment, LineOfSight, PathLoss, Tier

_EXPONENT = {"highway": 2.5, "suburban": 3.0, "dense-urban": 3.5}
_SHADOWING_DB = {
    "lte": {"highway": 3.0, "suburban": 5.0, "dense-urban": 6.0},
    "nr": {"highway": 5.0, "suburban": 7.0, "dense-urban": 9.0},
}


@dataclass(frozen=True)
class Radio:
    """What all stations of a tier share. `None` leaves a value to the TR 38.901 model."""

    power_w: float
    frequency_ghz: float
    bandwidth_mhz: float
    range_sigma_m: float
    max_bias_m: float
    path_loss_exponent: float
    shadowing_db: float | None
    link_gain_db: float = 17.0
    height_m: float | None = None
    path_loss: PathLoss = "close-in"
    line_of_sight: LineOfSight = "mean"
    user_height_m: float = 1.5


def default_radio(
    tier: Tier, environment: Environment = "dense-urban", path_loss: PathLoss = "close-in"
) -> Radio:
    lte = tier == "lte"
    single_slope = path_loss in ("close-in", "paper")
    return Radio(
        power_w=30.0 if lte else 20.0,
        frequency_ghz=1.8 if lte else 3.5,
        bandwidth_mhz=20.0 if lte else 100.0,
        range_sigma_m=1e-3 if lte else 1e-4,
        max_bias_m=10.0 if lte else 1.0,
        path_loss_exponent=_EXPONENT[environment],
        shadowing_db=_SHADOWING_DB[tier][environment] if single_slope else None,
        path_loss=path_loss,
    )
