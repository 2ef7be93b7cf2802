"""The methods for scenarios with traffic, under the names of `planner.methods.METHODS`."""
