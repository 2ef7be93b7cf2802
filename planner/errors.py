class PlanningError(ValueError):
    """The planner refuses its input. The message says why and what to change."""
