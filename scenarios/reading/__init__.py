"""From the tables that `files` reads to the parts of a scenario, on one plane."""
