"""A run's whole input: a scenario, what re-plans made of it, and its stored form."""
