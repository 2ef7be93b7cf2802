"""`loko calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from adapters.cli import options
from adapters.cli.table_flags import TableFlags, with_table_flags
from adapters.cli.terminal import complain, say, show_json, show_table
from adapters.wording import CELL_HEADINGS, calibration_verdict, cell_row, turn_advice

if TYPE_CHECKING:
    from planner.arrays import Floats
    from scenarios import Scenario

_ERRORS = {"path_loss_exponent": "exponent_error", "link_gain_db": "link_gain_error_db"}


@with_table_flags
def calibrate(
    file: Annotated[
        Path, Argument(metavar="SCENARIO", help="The scenario whose sites were measured.")
    ],
    measurements: Annotated[
        Path,
        Argument(metavar="SURVEY", help="Rows of position, site or cell, and RSRP or power_dbm."),
    ],
    flags: TableFlags,
    tier: Annotated[str | None, Option(help="lte or nr, where the sites' ids do not tell.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Draw the fit and its errors, as an HTML file.")
    ] = None,
    sets: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Fit a tier's path loss to a drive test, and judge it on blocks that were held back."""
    from planner import PlanningError
    from scenarios.loading import read_scenario
    from scenarios.reading.measurements import Survey, read_survey
    from twin.air import calibrating

    spec = flags.spec(measurements)
    wanted = options.table_from(measurements, radio=tier).radio or spec.radio
    surveys: list[Survey] = []

    def measured_m(scenario: "Scenario") -> "Floats":
        surveys.append(read_survey(spec, scenario, wanted))
        return surveys[0].xy_m

    scenario = read_scenario(file, options.overrides_from(sets), also=measured_m)
    try:
        result = calibrating.calibrate(scenario, surveys[0], spec.spacing_m)
    except PlanningError as error:
        raise PlanningError(f"{measurements}: {error}") from None
    found = result.summary()
    if output:
        from adapters.report import write_calibration

        write_calibration(scenario, result, output)
    for cell in found["cells"]:
        if advice := turn_advice(cell):
            complain("warning", advice)
    if as_json:
        return show_json(found)
    _show(found, result.fit.values)
    return say(f"\nWrote {output}." if output else "\nDraw the errors with -o calibration.html.")


def _show(found: dict[str, Any], values: dict[str, float]) -> None:
    say(
        f"Fitted to {found['rows']:,} rows in {found['pixels']:,} pixels ({found['left_out']:,} "
        f"rows were left out). Paste this:\n\n[radio.{found['tier']}]"
    )
    if "margin_db" in found:
        say('path_loss = "close-in"')
    for name, value in values.items():
        digits = 3 if name == "path_loss_exponent" else 2
        if (error := found.get(_ERRORS.get(name, f"{name}_error"))) is not None:
            say(f"{name} = {value:.{digits}f}  # ± {error:.{digits}f}")
        elif name == "shadowing_db":
            say(f"{name} = {value:.2f}")
        else:
            say(f"# {name} stays at {value:g}: this survey does not determine it")
    say()
    if offset_db := found["rsrp_offset_db"]:
        say(f"RSRP is one subcarrier's power: {offset_db:.1f} dB was added for the band.")
    if margin_db := found.get("margin_db"):
        say(f"The shadowing margin puts predictions {margin_db:.1f} dB below the fitted median.")
    say(f"{calibration_verdict(found)}\n")
    show_table(CELL_HEADINGS, map(cell_row, found["cells"]))
