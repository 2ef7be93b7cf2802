"""The radio model, the KPIs and the choice of sites: arrays in, a plan out."""

from planner.errors import PlanningError
from planner.evaluation import Kpis
from planner.methods import solve
from planner.problem import Plan, Problem

__all__ = ["Kpis", "Plan", "PlanningError", "Problem", "solve"]
