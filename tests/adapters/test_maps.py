"""Coverage maps, against `evaluate` with a weightless test point at each pixel's centre."""

import math
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from matplotlib.image import imread

from adapters import evaluate, radio_map
from scenarios import load_scenario
from storage import Store
from tests.scenarios.support import write_raster, write_shapes
from tests.support import budget, event, read_csv, scatter, write_csv, write_scenario
from tests.traffic import town_file
from twin.radio_network import scale

DAY = "2027-09-17"  # not one on which KPIs are taken
MONEY = [budget("2027-01-01", 300)]
SHARED = {"demand.active_share": 0.01, "demand.growth_per_year": 0.5, "planner.tail": 1}
SYSTEM = SHARED | {"radio.model": "3gpp", "radio.draws": False}


def without_traffic(keys):
    rng = np.random.default_rng(1)
    people = [place | {"weight": 90, "indoor": 1} for place in scatter("p", 30, rng)]
    return write_scenario(Path(), MONEY, keys, test_points=people)


def among_buildings():
    blocks = [shapely.box(x, y, x + 120, y + 90) for x in (0, 500, 1400) for y in (0, 700, 1400)]
    keys = {
        "network.buildings": write_shapes("b.json", blocks, height=[35] * 9),
        "network.terrain": write_raster(
            "g.tif", [[0, 30, 5], [40, 5, 9], [0, 9, 50]], -300, 1800, 700
        ),
    }
    return without_traffic(SYSTEM | keys)


SCENARIOS = {
    "paper": lambda: without_traffic(SHARED),
    "3gpp": lambda: without_traffic(SYSTEM),
    "short range": lambda: without_traffic(SYSTEM | {"radio.range_m": 400}),
    "buildings": among_buildings,
    "traffic": lambda: town_file(
        [*MONEY, event("2027-06-01", "spectrum", carrier="lte-800", bandwidth_mhz=5)],
        {"demand.growth_per_year": 2},
    ),
    "traffic, short range": lambda: town_file(MONEY, {"radio.range_m": 400}),
}


def probed(file, sites, x_m, y_m, indoor=False, at=DAY):
    """What `evaluate` gives at these places."""
    people = read_csv("test_points.csv")
    probes = [
        {"id": f"probe{i}", "x": x, "y": y, "weight": 1e-12, "indoor": int(indoor)}
        for i, (x, y) in enumerate(zip(x_m, y_m, strict=True))
    ]
    write_csv("probed.csv", people + probes)
    scenario = load_scenario(file, {"network.test_points": "probed.csv"})
    return evaluate(scenario, sites, at=at).points[len(people) :]


def built(run):
    return ["/".join(filter(None, (o["site"], o["equipment"]))) for o in run["deployments"]]


def centres(found):
    return (axis.ravel().tolist() for axis in np.meshgrid(found.x_m, found.y_m))


@pytest.mark.parametrize("indoor", [False, True])
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_pixel_is_what_a_phone_at_its_centre_would_get(loko, name, indoor):
    run = loko.json("run", file := SCENARIOS[name](), "--set", "planner.method=greedy")
    figures = ["rate_mbps", "peb_m", "sinr_db", "server"]
    figures += ["lte_rate_mbps", "uplink_mbps"] if "traffic" in name else []
    with Store() as store:
        maps = [radio_map(store, 1, at=DAY, figure=f, pixel_m=70, indoor=indoor) for f in figures]
    points = probed(file, built(run), *centres(maps[0]), indoor)
    assert built(run) and len(points) > 400
    for found in maps:
        wanted = [point[found.figure] for point in points]
        if found.figure == "server":
            agrees = found.to_pandas()["server"].fillna("").to_numpy() == [w or "" for w in wanted]
        else:
            wanted = np.array(wanted, float)
            agrees = np.isclose(found.values.ravel(), wanted, 0.001, 0.001, equal_nan=True)
        assert agrees.mean() >= 0.99, found.figure


def test_carriers_add_up_and_loads_and_levels_are_the_serving_cells(loko):
    run = loko.json("run", file := town_file(MONEY), "--set", "planner.method=greedy")
    with Store() as store:

        def values(figure, carrier=None):
            return radio_map(store, 1, at=DAY, figure=figure, carrier=carrier, pixel_m=150)

        carriers = "lte-800", "lte-1800", "lte-2600", "nr-700", "nr-3500"
        each = sum(values("rate_mbps", carrier).values for carrier in carriers)
        assert each == pytest.approx(values("rate_mbps").values, rel=1e-5)
        load, rsrp = values("load"), values("rsrp_dbm")
    cells = evaluate(load_scenario(file), built(run), at=DAY).cells
    loads = {(c["site"], c["carrier"], c["sector"]): c["load"] for c in cells}
    checked = 0
    points = probed(file, built(run), *centres(load))
    for point, own_load, own_dbm in zip(points, load.values.flat, rsrp.values.flat, strict=True):
        assert own_load == pytest.approx(loads[point["server"], point["carrier"], point["sector"]])
        if point["carrier"] == "nr-3500" and point["server"].startswith("m"):
            # 200 W over 3,276 subcarriers, and without the 12 dB that beams add to data.
            wanted_dbm = 10 * math.log10(200_000 / 3276) - point["coupling_loss_db"] - 12
            assert own_dbm == pytest.approx(wanted_dbm, abs=0.01)
            checked += 1
    assert checked > 10


def test_a_large_run_draws_the_same_map_from_its_stored_users(loko, monkeypatch):
    command = "run", without_traffic(SYSTEM), "--set", "planner.method=greedy"
    loko(*command)
    monkeypatch.setattr(scale, "_MOST_PAIRS_FOR_ALL_DAYS", 0)
    loko(*command)
    with Store() as store:
        assert {row["run_id"] for row in store.query("select run_id from cell_users")} == {2}
        change = radio_map(store, 2, against=1, pixel_m=100).values
    assert (change[np.isfinite(change)] == 0).all() and np.isfinite(change).any()


def on_earth(keys=None, shift_deg=0.0):
    masts = [{"id": "m", "lon": 3.88, "lat": 43.6}, {"id": "far", "lon": 3.91, "lat": 43.62}]
    people = [{"lon": 3.87 + i / 100 + shift_deg, "lat": 43.59 + i / 100} for i in range(5)]
    return write_scenario(
        Path(), MONEY, keys, test_points=people, enbs=masts[:1], candidates=masts[1:]
    )


def test_a_geotiff_lies_in_the_right_place(loko):
    loko("run", on_earth())
    said = loko.json(
        "map", 1, "--figure", "rsrp_dbm", "--carrier", "lte", "--pixel-m", 25, "-o", "m.tif"
    )
    with rasterio.open("m.tif") as file:
        values = file.read(1)
        peak = file.xy(*np.unravel_index(np.nanargmax(values), values.shape))
        lon, lat = pyproj.Transformer.from_crs(file.crs, 4326, always_xy=True).transform(*peak)
        assert (file.res, file.units, file.shape) == (
            (25, 25),
            ("dBm",),
            (said["rows"], said["columns"]),
        )
    assert pyproj.Geod(ellps="WGS84").inv(lon, lat, 3.88, 43.6)[2] < 25


def test_bare_metres_have_no_crs_and_servers_have_names(loko):
    loko("run", write_scenario(Path(), enbs=[{"id": "only", "x": 40, "y": 90}]))
    loko("map", 1, "--figure", "server", "--area", "0,0,300,200", "--pixel-m", 100, "-o", "m.tiff")
    with rasterio.open("m.tiff") as file:
        assert (file.crs, tuple(file.bounds)) == (None, (0, 0, 300, 200))
        assert {file.tags(1)[f"site_{number:g}"] for number in file.read(1).flat} == {"only"}


def test_a_difference_is_of_the_same_places_though_the_planes_differ(loko):
    loko("run", on_earth())
    loko("run", on_earth({"rollout.budget_factor": 0}, shift_deg=0.02))
    with Store() as store:

        def values(run, **more):
            return radio_map(store, run, pixel_m=200, **more).values

        assert values(1, against=2, carrier="lte") == pytest.approx(0, abs=0.01)
        gain = values(1, against=2, carrier="nr")
        assert gain == pytest.approx(values(1, carrier="nr")) and gain.min() > 0
        assert {*values(1, against=2, figure="server").flat} == {0, 1}


@pytest.mark.slow
@pytest.mark.parametrize("more", [[], ["--figure", "tier"], ["--figure", "peb_m", "--against", 1]])
def test_a_picture_is_drawn_whatever_the_name(loko, more):
    loko("run", on_earth({"name": "$5M, 50% of $10M 東京 & <b>"}))
    loko("map", 1, "-o", "m.png", "--pixel-m", 100, *more)
    assert len(np.unique(imread("m.png")[..., :3].round(1).reshape(-1, 3), axis=0)) > 10


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--pixel-m 0.1", "the limit is 4,000,000. Try --pixel-m 1"),
        ("--pixel-m nan", "expected a size in metres"),
        ("--figure rate", "no figure 'rate'"),
        ("--figure load", "needs a [traffic]"),
        ("--carrier nr-700", "no carrier 'nr-700', only lte, nr"),
        ("--figure lte_rate_mbps --carrier nr", "a 4G phone cannot use nr"),
        ("--at 2031-01-01", "outside the run 1"),
        ("--area 5,5,1,9", "west,south,east,north in metres"),
        ("-o m.jpg", "end it in .tif or .png"),
    ],
)
def test_what_cannot_be_drawn_is_refused(loko, flags, said):
    loko("run", write_scenario(Path()))
    assert said in loko.refusal("map", 1, "-o", "m.png", *flags.split())
    assert not list(Path().glob("m.*"))
