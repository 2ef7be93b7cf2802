"""loko-twin from Python: every public name of its five packages, each loaded on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Choice",
    "InputError",
    "Kpis",
    "PlanningError",
    "Result",
    "Rows",
    "RunFailed",
    "Scenario",
    "Store",
    "StoreError",
    "StoreFailure",
    "budget",
    "calibrate",
    "check",
    "compare",
    "delete",
    "evaluate",
    "export",
    "init",
    "load_example",
    "load_scenario",
    "make_scenario",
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
    "simulate",
    "sites",
    "sync",
    "why",
    "write_report",
]

if TYPE_CHECKING:
    from adapters import (
        budget,
        calibrate,
        check,
        compare,
        delete,
        evaluate,
        export,
        init,
        orders,
        plan,
        radio_map,
        rank,
        replan,
        replay,
        resume,
        run,
        run_study,
        serve,
        sites,
        sync,
        why,
        write_report,
    )
    from planner import Kpis, PlanningError
    from scenarios import InputError, Scenario, load_example, load_scenario, make_scenario
    from storage import Rows, Store, StoreError, StoreFailure
    from twin import Choice, Result, RunFailed, simulate
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'loko' has no attribute {name!r}")
        packages = map(import_module, ("adapters", "planner", "scenarios", "storage", "twin"))
        return getattr(next(package for package in packages if name in package.__all__), name)

    def __dir__() -> list[str]:
        return __all__
