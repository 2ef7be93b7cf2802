"""All that faces outward: runs into a store, exports, reports, studies and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from adapters.exports import export
    from adapters.one_step import evaluate, plan
    from adapters.report import write_report
    from adapters.runs import replan, resume, run
    from adapters.studies import run_study

__all__ = ["evaluate", "export", "plan", "replan", "resume", "run", "run_study", "write_report"]

_HOMES = {
    "evaluate": "one_step",
    "plan": "one_step",
    "export": "exports",
    "write_report": "report",
    "run_study": "studies",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `loko --help` does not wait for the planner."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"adapters.{_HOMES.get(name, 'runs')}"), name)
