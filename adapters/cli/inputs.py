"""Commands that read and check a user's files."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from adapters.cli import options
from adapters.cli.table_flags import TableFlags, with_table_flags
from adapters.cli.terminal import complain, say, show_json, show_table
from adapters.wording import money, outside_zones

if TYPE_CHECKING:
    from scenarios import Scenario

_MOST_SITES_SHOWN = 20


def check(
    file: options.ScenarioFile = None, sets: options.Set = None, as_json: options.Json = False
) -> None:
    """Check a scenario, and say what was understood."""
    scenario = options.scenario_from(file, sets)
    found = _understanding(scenario)
    if as_json:
        return show_json(found)
    say(f"{scenario.settings.name}: the scenario is valid.\n")
    for source in scenario.sources:
        say(f"{source.role}: {source.kept:,} from {source.file}")
        if source.columns:
            say(
                "  "
                + ", ".join(r if r == h else f"{r} from {h!r}" for r, h in source.columns.items())
            )
        for note in source.notes:
            say(f"  {note}")
    extent = found["extent"]
    around = f" around {extent['lat']:.4f}, {extent['lon']:.4f}" if "lat" in extent else ""
    size = f"{extent['width_m'] / 1000:,.1f} × {extent['height_m'] / 1000:,.1f} km"
    say(f"\nThe test points span {size}{around}, and weigh {found['weight']:,.0f} in all.")
    if found["zones"]:
        outside = outside_zones(found["points_in_no_zone"], found["people_in_no_zone"])
        say(f"They lie in {len(found['zones']):,} zones. {outside}".strip())
    if found["years"]:
        say(f"The calendar holds {found['events']:,} events, repeats included.\n")
        rows = [(str(y["year"]), money(y["money"]), y["sites"]) for y in found["years"]]
        show_table(["Year", "Money arriving", "Sites agreed"], rows)
    return None


def _understanding(scenario: "Scenario") -> dict[str, Any]:
    import numpy as np

    from adapters.runs import check_links
    from twin.agenda import scheduled
    from twin.air.network import Network
    from twin.flatness import all_money_cents, warn_if_flat
    from twin.luck import Luck
    from twin.simulation import warn_of_obstacles
    from twin.state.world import World

    check_links(scenario)
    settings, territory = scenario.settings, scenario.territory
    width_m, height_m = np.ptp([(point.x_m, point.y_m) for point in territory.points], axis=0)
    events, years = len(scenario.events), []
    if settings.start and settings.end:
        agenda = scheduled(scenario, Luck())
        events = sum(bool(happening.event.where) for happening in agenda)
        cents: Counter[int] = Counter()
        agreed: dict[str, int] = {}
        for date, _, event in agenda:
            cents[date.year] += event.amount_cents
            if event.kind == "agreement":
                agreed.setdefault(scenario.station[event.site].site_id, date.year)
        sites_by_year = Counter(agreed.values())
        span = range(settings.start.year, settings.end.year + 1)
        years = [{"year": y, "money": cents[y] / 100, "sites": sites_by_year[y]} for y in span]
        warn_of_obstacles(World(scenario, None))
    warn_if_flat(Network(scenario), all_money_cents(scenario))
    return {
        "name": settings.name,
        "test_points": len(territory.points),
        "candidates": len(territory.candidates),
        "enbs": len(territory.enbs),
        "gnbs": len(territory.gnbs),
        "buildings": sum(source.kept for source in scenario.sources if source.role == "buildings"),
        "zones": [zone.name for zone in territory.zones],
        **dict(
            zip(("points_in_no_zone", "people_in_no_zone"), territory.outside_zones(), strict=True)
        ),
        "events": events,
        "weight": sum(point.weight for point in territory.points),
        "extent": {"width_m": width_m, "height_m": height_m}
        | (vars(territory.plane) if territory.plane else {}),
        "files": [vars(source) for source in scenario.sources],
        "years": years,
    }


@with_table_flags
def sites(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table, a workbook, a map or a raster of people.")
    ],
    flags: TableFlags,
    density: Annotated[
        bool | None, Option("--density/--counts", help="A raster's people: each km², or each cell.")
    ] = None,
    no_data: Annotated[
        str | None, Option(metavar="A,B", help="A raster's codes for no data, or '' for none.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Write a clean CSV file.")] = None,
    as_json: options.Json = False,
) -> None:
    """Show or convert a file of sites or test points."""
    from adapters.files import OutputError, as_one_cell, csv_file, replacing
    from scenarios.files.places import read_places
    from scenarios.reading.layout import thin
    from storage import Rows

    codes = None if no_data is None else options.ids_from(no_data.strip("[]"))
    spec = flags.spec(file, density=density, no_data=codes)
    places = read_places(Path(), spec, "any")
    if spec.spacing_m:
        places = thin(places, spec.spacing_m, weighted="weight" in places.values)
    east, north = places.pairs.round(9).T.tolist()
    position = {"lat": north, "lon": east} if places.in_degrees else {"x": east, "y": north}
    columns = {"id": places.ids} | position | places.values
    rows = Rows(columns, zip(*columns.values(), strict=True))
    if output:
        if output.exists() and output.samefile(file):
            raise OutputError(f"{output}: is the file being read; choose another name")
        with replacing(output) as draft:
            draft.write_bytes(csv_file(rows))
    if as_json:
        for note in places.source.notes:
            complain("note", f"{file}: {note}")
        return show_json(rows)
    shown = rows[: 0 if output else _MOST_SITES_SHOWN]
    if shown:
        show_table(
            rows.columns,
            (
                [f"{v:.6f}" if k in ("lat", "lon") else as_one_cell(v) for k, v in r.items()]
                for r in shown
            ),
        )
    notes = "".join(f"; {note}" for note in places.source.notes)
    say(f"{len(rows):,} places from {places.source.rows:,} rows{notes}.")
    if used := places.source.columns:
        say("Columns: " + ", ".join(f"{role} from {name!r}" for role, name in used.items()))
    return say(f"Wrote {output}." if output else "Write them all with -o sites.csv.")
