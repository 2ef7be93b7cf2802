"""Studies: many runs of a scenario, in this process or on Dask, and their statistics."""

from adapters.studies.runner import run_study

__all__ = ["run_study"]
