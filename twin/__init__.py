"""The calendar: SimPy processes for budgets, agreements, construction and re-planning."""

from twin.simulation import Result, simulate
from twin.world import RunFailed

__all__ = ["Result", "RunFailed", "simulate"]
