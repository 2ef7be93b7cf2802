"""The radio model, the KPIs and the choice of sites: arrays in, a plan out.

`problem.py` is its seam with the twin, and `methods` holds the ways to solve a problem.
"""

from planner.errors import PlanningError
from planner.scoring.kpis import Kpis

__all__ = ["Kpis", "PlanningError"]
