"""Drive-test rows, as the path gains that calibration fits."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.radio import Tier
from scenarios.errors import InputError
from scenarios.files.positions import read_positions
from scenarios.files.table import read_table
from scenarios.files.vocabulary import POSITION_ROLES
from scenarios.gains import places_of
from scenarios.model import Scenario
from scenarios.settings import TableSpec
from scenarios.territory import Ground

# Subcarriers per MHz: 1,200 in 20 MHz of LTE, and 3,276 in 100 MHz of NR at 30 kHz.
_SUBCARRIERS_PER_MHZ = {"lte": 60.0, "nr": 32.76}


class Measurements(NamedTuple):
    tier: Tier
    distance_m: Floats
    height_m: Floats
    gain_db: Floats
    rsrp_offset_db: float | None  # what was added to RSRP to get the power in the whole band
    left_out: int


def read_measurements(path: Path, scenario: Scenario, tier: Tier | None) -> Measurements:
    table = read_table(
        path, TableSpec(file=path.name), (*POSITION_ROLES, "site", "rsrp_dbm", "power_dbm")
    )
    role = "rsrp_dbm" if "rsrp_dbm" in table and "power_dbm" not in table else "power_dbm"
    table.require("site", role)
    territory = scenario.territory
    tiers = {"lte": territory.enbs, "nr": (*territory.gnbs, *scenario.sites.values())}
    if tier is None:
        named = set(table.texts("site"))
        on_lte, on_nr = (len(named & {site.id for site in sites}) for sites in tiers.values())
        if on_lte == on_nr > 0:
            raise InputError(f"{path}: its sites are in both tiers; give --tier lte or --tier nr")
        tier = "lte" if on_lte > on_nr else "nr"
    radio = scenario.settings.radio.of(tier)
    sites = [tiers[tier][i] for i in places_of(table, "site", [site.id for site in tiers[tier]])]

    received_dbm = np.array(table.numbers(role), dtype=float)
    for i in np.flatnonzero((received_dbm >= 0) | (received_dbm < -200))[:1]:
        raise table.error(i, role, "is not a received power in dBm, which lies below 0")
    offset_db = None
    if role == "rsrp_dbm":
        offset_db = 10 * math.log10(_SUBCARRIERS_PER_MHZ[tier] * radio.bandwidth_mhz)
    sent_dbm = np.array([30 + 10 * math.log10(site.power_w or radio.power_w) for site in sites])
    positions = read_positions(table, scenario.settings.network.crs)
    usable = positions.known & ~np.isnan(received_dbm)
    ground = Ground.of(territory, "the test points")
    xy_m = ground.to_metres(positions.pairs[usable], positions.in_degrees, str(path))
    site_xy_m = np.array([(site.x_m, site.y_m) for site in sites]).reshape(-1, 2)
    return Measurements(
        tier,
        distance_m=np.hypot(*(xy_m - site_xy_m[usable]).T),
        height_m=np.array([site.height_m for site in sites], dtype=float)[usable],
        gain_db=(received_dbm + (offset_db or 0) - sent_dbm)[usable],
        rsrp_offset_db=offset_db,
        left_out=int((~usable).sum()),
    )
