"""RSRP is the power of one subcarrier, so it lies below that of the band by their number."""

from planner.radio import Tier
from scenarios.keys.settings import Settings
from scenarios.keys.traffic import carrier_keys

_SPACING_KHZ = {"lte": 15.0, "nr": 30.0}
_OCCUPIED_SHARE = {"lte": 0.9, "nr": 0.9828}  # 1,200 subcarriers in 20 MHz, and 3,276 in 100 MHz


def subcarriers_per_mhz(settings: Settings, tier: Tier, carrier: str | None) -> float:
    """NR in a paired band is spaced as LTE is."""
    keys = settings.radio.own(tier)
    if carrier:
        keys = carrier_keys(settings.radio, settings.carriers, carrier)
        tier = "lte" if settings.carrier(carrier).band.downlink_share == 1 else tier
    return _OCCUPIED_SHARE[tier] * 1000 / (keys.subcarrier_khz or _SPACING_KHZ[tier])
