"""What the page about the least budget shows."""

from typing import Any

from adapters import wording
from adapters.report import charts
from adapters.report.charts import GREY, Chart, Trace, plain


def budget_page(result: dict[str, Any]) -> dict[str, Any]:
    trials, obligations = result["trials"], [row for row in result["targets"] if row["by"]]
    by_unit: dict[bool, list[Trace]] = {}
    for row, style in zip(obligations, charts.line_styles(), strict=False):
        values = [trial["values"].get(row["target"]) for trial in trials]
        wanted = {"line": style | {"dash": "dot", "width": 1}, "mode": "lines", "showlegend": False}
        by_unit.setdefault(wording.is_a_share(row["target"]), []).extend(
            [
                _curve(wording.target_in_words(row["target"]), trials, values, style),
                _curve("needed", trials, [row["wanted"]] * len(trials), style) | wanted,
            ]
        )
    figures = [
        _chart(
            "Share reached on the day" if is_share else "Value on the day", data, is_share, result
        )
        for is_share, data in by_unit.items()
    ]
    if result["replicates"] > 1:
        chances = _curve("all met", trials, [t["chance"] for t in trials], {"color": charts.BLUE})
        figures.append(_chart("Futures in which all are met", [chances], True, result))
    return {
        "name": result["name"],
        "verdict": wording.budget_verdict(result),
        "obligations": list(map(wording.target_verdict, obligations)),
        "figures": figures,
    }


def _curve(name: str, trials: list[Any], values: list[Any], line: dict[str, str]) -> Trace:
    money = [trial["money"] for trial in trials]
    return {"name": plain(name), "x": money, "y": values, "mode": "lines+markers", "line": line}


def _chart(title: str, data: list[Trace], is_share: bool, result: dict[str, Any]) -> Chart:
    least = {"type": "line", "x0": result["money"], "x1": result["money"], "y0": 0, "y1": 1}
    layout = {
        "xaxis": {"title": {"text": "All budgets together"}},
        "yaxis": {"tickformat": ".0%", "hoverformat": ".1%"} if is_share else {},
        "shapes": [least | {"yref": "paper", "line": {"color": GREY}}]
        if result["feasible"]
        else [],
    }
    return Chart(title, data, layout)
