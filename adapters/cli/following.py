"""Commands that follow the real network."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from adapters.cli import options
from adapters.cli.running import finish_and_show
from adapters.cli.table_flags import TableFlags, with_table_flags
from adapters.cli.terminal import say, show_json, show_table
from adapters.wording import money, station_name

_MOST_SHOWN = 20


@with_table_flags
def sync(
    parent: options.Run,
    register: Annotated[Path, Argument(metavar="REGISTER", help="The sites that are on air.")],
    at: Annotated[str, Option(metavar="DATE", help="The day for which the register holds.")],
    within_m: Annotated[
        float, Option(help="How far a row may lie from a candidate with another id.")
    ] = 50,
    balance: Annotated[
        float | None, Option(help="The money left on that day, its budget included.")
    ] = None,
    *,
    flags: TableFlags,
    sets: options.Set = None,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Fork a run so that its past is what a register says was built, and plan on from there."""
    from adapters.following import begin_sync
    from scenarios import InputError
    from scenarios.limits import MOST_METRES, MOST_MONEY
    from scenarios.model.scenario import to_cents
    from storage import Store

    for flag, value, most in (
        ("--within-m", within_m, MOST_METRES),
        ("--balance", balance, MOST_MONEY),
    ):
        if not 0 <= (value or 0) <= most:
            raise InputError(f"{flag} {value:g}: must lie between 0 and {most:,.0f}")
    spec, balance_cents = flags.spec(register), None if balance is None else to_cents(balance)
    with Store(db) as store:
        pen = begin_sync(
            store,
            parent,
            spec,
            options.day_from(at),
            within_m,
            balance_cents,
            options.overrides_from(sets),
        )
        finish_and_show(store, pen, db, as_json)


def rank(
    run: options.Run,
    at: Annotated[str, Option(metavar="DATE", help="Rank as things stand on that evening.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write a .csv, .xlsx or .geojson file.")
    ] = None,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """List the sites with no agreement, the most gain for the money first."""
    from adapters.exports import write_table
    from adapters.following import ranking
    from storage import Store

    with Store(db) as store:
        rows = ranking(store, run, day := options.day_from(at))
    if output:
        write_table(rows, output, "ranking")
    if as_json:
        return show_json(rows)
    if not rows:
        return say(f"On {day}, every site has an agreement or is ordered.")
    show_table(
        ["\nSite", "\nCost", "Gain in the\nobjective", "in mean\nutility", "Agreement\nexpected"],
        (
            [
                *(station_name(row), money(row["cost"]), row["gain"], row["mean_utility_gain"]),
                row["available_from"] or ("lapsed" if row["lapsed"] else None),
            ]
            for row in rows[:_MOST_SHOWN]
        ),
    )
    say(f"\n{len(rows):,} have no agreement on {day}. Each gain is for that site alone.")
    return say(f"Wrote {output}." if output else "Write them all with -o ranking.geojson, or .csv.")
