"""All that faces outward: runs into a store, exports, reports, studies and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from adapters.build_list import orders
    from adapters.calibrating import calibrate
    from adapters.comparison import compare
    from adapters.explaining import why
    from adapters.exports import export
    from adapters.following import sync
    from adapters.maps.radio_map import radio_map
    from adapters.one_step import evaluate, plan
    from adapters.preparing import check, init, sites
    from adapters.ranking import rank
    from adapters.report import write_report
    from adapters.runs import replan, replay, resume, run
    from adapters.stored import delete
    from adapters.studies.budgeting import budget
    from adapters.studies.runner import run_study
    from adapters.workbench import serve

__all__ = [
    "budget",
    "calibrate",
    "check",
    "compare",
    "delete",
    "evaluate",
    "export",
    "init",
    "orders",
    "plan",
    "radio_map",
    "rank",
    "replan",
    "replay",
    "resume",
    "run",
    "run_study",
    "serve",
    "sites",
    "sync",
    "why",
    "write_report",
]

_HOMES = {
    "budget": "studies.budgeting",
    "calibrate": "calibrating",
    "check": "preparing",
    "compare": "comparison",
    "delete": "stored",
    "evaluate": "one_step",
    "export": "exports",
    "init": "preparing",
    "orders": "build_list",
    "plan": "one_step",
    "radio_map": "maps.radio_map",
    "rank": "ranking",
    "replan": "runs",
    "replay": "runs",
    "resume": "runs",
    "run": "runs",
    "run_study": "studies.runner",
    "serve": "workbench",
    "sites": "preparing",
    "sync": "following",
    "why": "explaining",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `loko --help` does not wait for the planner."""
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(f"adapters.{_HOMES[name]}"), name)
