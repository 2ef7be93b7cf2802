"""Maps that draw links, wedges and coverage beside their sites."""

import numpy as np
import pytest
import shapely

from tests.scenarios.support import (
    FAULTS,
    column,
    file_with,
    near,
    positions,
    warnings,
    write_shapes,
)


def wedge(azimuth_deg, corners=5, lon=7.0):
    angles = np.radians(azimuth_deg + np.linspace(-25, 25, corners))
    arc = np.c_[lon + 0.002 * np.sin(angles) / np.cos(np.radians(46)), 46 + 0.002 * np.cos(angles)]
    return shapely.Polygon([*arc, (lon, 46)])


def test_a_link_between_two_masts_is_no_site(loko):
    file = FAULTS / "kml-lines-as-sites/sites.kml"
    assert column(loko.json("sites", file), "id") == ["A", "B"]
    assert "1 feature (3): lines" in warnings(loko("sites", file))


def test_wedges_stand_at_their_lat_and_lon(loko):
    file = FAULTS / "kml-sector-wedges/sectors.kml"
    (site,) = loko.json("sites", file)
    assert (positions([site]), site["azimuths_deg"]) == (near((46, 7)), [0, 120, 240])
    assert "lat from 'lat'" in loko("sites", file).out


@pytest.mark.parametrize("corners", [2, 5])
def test_wedges_without_them_stand_at_their_tips(loko, corners):
    azimuths = [10, 130, 250]
    shapes = [wedge(azimuth, corners) for azimuth in azimuths]
    file = write_shapes("s.geojson", shapes, site=["S"] * 3, azimuth=azimuths)
    assert positions(loko.json("sites", file)) == near((46, 7))
    assert "wedges" in warnings(loko("sites", file))


def test_a_sites_wedges_in_one_shape_stand_at_their_tip(loko):
    file = write_shapes("s.geojson", [shapely.MultiPolygon([wedge(0), wedge(100)])], name=["S"])
    assert positions(loko.json("sites", file)) == near((46, 7))


def test_roofs_stay_among_masts_and_drawings_go(loko):
    mast, roof = shapely.Point(7, 46), shapely.box(7.01, 46, 7.0104, 46.0002)
    shapes = [mast, roof, mast.buffer(0.02), wedge(0)]
    file = write_shapes("s.geojson", shapes, name=["mast", "roof", "coverage", "sector"])
    assert positions(loko.json("sites", file)) == near((46, 7), (46.0001, 7.0102))


def test_a_polygon_of_people_stays_at_its_centre(loko):
    file = write_shapes("p.geojson", [shapely.box(7, 46, 7.2, 46.2)], pop=[5], lat=[46], lon=[7])
    assert positions(loko.json("sites", file)) == near((46.1, 7.1))


@pytest.mark.parametrize("blank", ["N/A", "NULL", "None"])
def test_the_n_of_a_blank_is_no_hemisphere(loko, blank):
    file = file_with(f"id,lat,lon\nA,46,7\nB,{blank},{blank}\n")
    assert column(loko.json("sites", file), "id") == ["A"]
